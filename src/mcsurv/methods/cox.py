"""A linear Cox model for each cause, averaged over the target."""

from dataclasses import dataclass

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.methods.method import USUAL, Feature, Method, PredictingFit
from mcsurv.methods.task import Task
from mcsurv.settings.study import ForFits
from mcsurv.survival.cox_curves import CoxCurves
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class CoxFit(PredictingFit):
    """A model for each reading of the outcomes; see `Task.readings`."""

    curves: dict[bool, CoxCurves]

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        return self.curves[estimand.ignores_other_causes].predict(sample.X, estimand)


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
    readings = task.readings(source).items()
    return CoxFit(
        {key: CoxCurves(source.X, outcomes, task.times, ridge) for key, outcomes in readings}
    )
