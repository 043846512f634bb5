"""What a method is: `Method.fit(source, task)` gives a `Fit`, which estimates for any target."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, TypeVar

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.errors import InputError
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.task import Task
from mcsurv.survival.estimands import Estimand


class Feature(Enum):
    """Something in a sample or an estimand that a method must honour, or else refuse."""

    COMPETING_RISKS = "one cause among competing ones"
    SCORES = "precomputed scores"
    WEIGHTS = "sampling weights"
    CLUSTERS = "clusters"
    DELAYED_ENTRY = "delayed entry"
    MISSING = "missing covariates"


# Honoured by a method whose means, fits and errors use the sample's weights and survey.
USUAL = frozenset({Feature.COMPETING_RISKS, Feature.WEIGHTS, Feature.CLUSTERS})


def features_of(source: Sample, estimand: Estimand) -> set[Feature]:
    event = source.outcomes.event
    present = {
        Feature.COMPETING_RISKS: not estimand.any_cause
        and np.any((event > 0) & (event != estimand.cause)),
        Feature.SCORES: bool(source.scores),
        Feature.WEIGHTS: source.weight is not None,
        Feature.CLUSTERS: source.survey and source.survey.clustered,
        Feature.DELAYED_ENTRY: source.outcomes.truncated,
        Feature.MISSING: source.imputes,
    }
    return {feature for feature, found in present.items() if found}


# Tables, by name and column.
Supplements = dict[str, dict[str, list]]


class Fit(ABC):
    @abstractmethod
    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        """For each of the target's subgroups, at the task's times."""

    def uncalibrated(self) -> "PredictingFit | None":
        """The same fit without its calibration step, where no other method is that."""
        return None

    def prediction_note(self, target: Sample, estimand: Estimand) -> str:
        """What the prediction interval rests on, if there is one."""
        return ""

    def supplements(self, target: Sample, estimands: Sequence[Estimand]) -> list[Supplements]:
        """For each estimand, further tables for a real study's report."""
        return [{} for _ in estimands]


class PredictingFit(Fit):
    """A fit that predicts for each person, and estimates by averaging."""

    @abstractmethod
    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        """People by times."""

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        return Estimates.averaging(self.predict(target, estimand), target)


Fitted = TypeVar("Fitted", bound=Fit, covariant=True)


@dataclass(frozen=True)
class Method(ABC, Generic[Fitted]):
    """A subclass holds its settings as fields, implements `_fit`, and is listed in `catalogue`."""

    name: str

    # What to do about a refusal.
    remedy = "Use MulticalibratedSurvival, which takes any predictions of yours as a Score"

    @classmethod
    def of(cls, name: str, study: Any) -> "Method":
        """As a study configures it. An override's annotation names the slice that it reads."""
        return cls(name)

    @property
    def supports(self) -> set[Feature]:
        return set(USUAL)

    def refusal(self, source: Sample, estimand: Estimand) -> str | None:
        """Why this method cannot give this estimand from this source, if it cannot."""
        if lacking := features_of(source, estimand) - self.supports:
            features = " or ".join(sorted(feature.value for feature in lacking))
            return f"{self.name} cannot honour {features}"
        return None

    def check(self, source: Sample, task: Task) -> None:
        """Give the errors that need no fit."""
        for estimand in task.estimands:
            if reason := self.refusal(source, estimand):
                raise InputError(f"{reason}. {self.remedy}.")
        self._check(source, task)

    def fit(self, source: Sample, task: Task) -> Fitted:
        self.check(source, task)
        return self._fit(source, task)

    def _check(self, source: Sample, task: Task) -> None:
        """That the follow-up reaches the times."""
        task.check(source)

    @abstractmethod
    def _fit(self, source: Sample, task: Task) -> Fitted: ...
