"""The recommended estimator on the complete rows alone, to be shown beside an imputed one."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.data.sample import Sample
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import USUAL, Feature, Fit, Method
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.task import Task
from mcsurv.survival.estimands import Estimand

_FEWEST_EVENTS = 5


@dataclass(frozen=True)
class CompleteCaseFit(Fit):
    fit: RecommendedFit

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        if target.incomplete.all():
            shape = len(target.subgroups), len(self.fit.support.at_risk)
            return Estimates(np.full(shape, np.nan))
        found = self.fit.estimate(target[~target.incomplete], estimand)
        return Estimates(found.estimate, found.lower, found.upper)


class CompleteCase(Method[CompleteCaseFit]):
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
        return CompleteCaseFit(Recommended(self.name).fit(complete, task))
