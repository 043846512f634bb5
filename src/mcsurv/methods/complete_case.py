"""The recommended estimator on the complete rows alone, to be shown beside an imputed one."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.data.sample import Sample
from mcsurv.methods.estimates import ENDS, Estimates
from mcsurv.methods.method import USUAL, Feature, Fit, Method
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.task import Task
from mcsurv.settings.study import ForRecommended
from mcsurv.survival.estimands import Estimand

_FEWEST_EVENTS = 5


@dataclass(frozen=True)
class CompleteCaseFit(Fit):
    fit: RecommendedFit

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        # The target's own site may have no complete rows.
        if target.incomplete.all() or not set(target.sites) <= set(self.fit.sites.names):
            shape = len(target.subgroups), len(self.fit.support.at_risk)
            return Estimates(np.full(shape, np.nan))
        found = self.fit.estimate(target[~target.incomplete], estimand)
        return Estimates(**{name: getattr(found, name) for name in ENDS})


@dataclass(frozen=True)
class CompleteCase(Method[CompleteCaseFit]):
    heterogeneity: float | None = None

    @classmethod
    def of(cls, name: str, study: ForRecommended) -> "CompleteCase":
        return cls(name, study.heterogeneity)

    @property
    def supports(self) -> set[Feature]:
        return {*USUAL, Feature.DELAYED_ENTRY, Feature.MISSING}

    def refusal(self, source: Sample, estimand: Estimand) -> str | None:
        events = estimand.counts(source.outcomes.event[~source.incomplete]).sum()
        few = events < _FEWEST_EVENTS
        return f"{self.name} has too few events" if few else super().refusal(source, estimand)

    def _fit(self, source: Sample, task: Task) -> CompleteCaseFit:
        complete = replace(source[~source.incomplete], imputes=False)
        # The whole source reaches the times, though its complete rows may not.
        task = replace(task, carries_flat=True)
        method = Recommended(self.name, heterogeneity=self.heterogeneity)
        return CompleteCaseFit(method.fit(complete, task))
