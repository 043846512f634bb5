"""A base model alone, trained on the training part of the source."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.errors import InputError
from mcsurv.learners.external import configured_model
from mcsurv.learners.splitting import Split, split_rows
from mcsurv.methods.bases.base import Base, Scorer, supported_by
from mcsurv.methods.bases.builtin import Forest, LeastSquares
from mcsurv.methods.method import Feature, Method, PredictingFit
from mcsurv.methods.task import Task
from mcsurv.settings.study import ForBaseModels
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class RegressionFit(PredictingFit):
    split: Split
    scorers: dict[str, Scorer]

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        return self.scorers[estimand.name](sample)


@dataclass(frozen=True)
class Regression(Method[RegressionFit]):
    """`shares` are those of the training, calibration and validation rows."""

    base: Base
    shares: Sequence[float]

    @classmethod
    def of(cls, name: str, study: ForBaseModels) -> "Regression":
        return cls(name, _configured_base(name, study), study.split)

    @property
    def supports(self) -> set[Feature]:
        return supported_by(self.base) - (
            {Feature.COMPETING_RISKS} if self.base.is_one_curve else set()
        )

    def _fit(self, source: Sample, task: Task) -> RegressionFit:
        return train_on_split(
            self.name, self.base, self.shares, task.with_pseudo_values(source), task
        )


def _configured_base(name: str, study: ForBaseModels) -> Base:
    forest = study.base_model.rf
    if spec := (forest if name == "rf" else study.base_model.lm).model:
        from mcsurv.methods.bases.external import external_base  # loads scikit-learn

        return external_base(configured_model(spec))
    return (
        Forest(forest.trees, forest.features, forest.min_split) if name == "rf" else LeastSquares()
    )


def train_on_split(
    name: str, base: Base, shares: Sequence[float], source: Sample, task: Task
) -> RegressionFit:
    """`source` holds its pseudo-values. A base's `name` picks its random numbers."""
    split = split_rows(len(source), shares, task.rng("split"))
    if base.needs_training and not len(split.training):
        raise InputError("The base model needs training rows: make the first share positive.")
    rows = source[split.training] if base.needs_training else source
    scorers = {
        each.name: base.train(rows, task.times, each, task.rng(f"{name} {each.name}"))
        for each in task.estimands
    }
    return RegressionFit(split, scorers)
