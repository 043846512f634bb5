"""A linear Cox model for each cause, averaged over the target."""

from dataclasses import dataclass

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.methods.method import USUAL, Feature, Method, PredictingFit
from mcsurv.methods.task import Endpoint, Task
from mcsurv.settings.study import ForFits
from mcsurv.survival.cox_curves import CoxCurves
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class CoxFit(PredictingFit):
    curves: dict[Endpoint, CoxCurves]

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        return self.curves[Endpoint.of(estimand)].predict(sample.X, estimand)


@dataclass(frozen=True)
class Cox(Method[CoxFit]):
    ridge: bool = False

    @classmethod
    def of(cls, name: str, study: ForFits, ridge: bool = False) -> "Cox":
        return cls(name, ridge)

    @property
    def supports(self) -> set[Feature]:
        return {*USUAL, Feature.DELAYED_ENTRY}

    def _fit(self, source: Sample, task: Task) -> CoxFit:
        return fit_cox_curves(source, task, self.ridge)


def fit_cox_curves(source: Sample, task: Task, ridge: bool = False) -> CoxFit:
    curves = {
        endpoint: CoxCurves(source.X, estimand.seen(source.outcomes), task.times, ridge)
        for endpoint, estimand in task.endpoints().items()
    }
    return CoxFit(curves)
