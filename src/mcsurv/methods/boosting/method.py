"""Algorithm 1 as a method: split the source, train the base, and boost it at each time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.scores import review_scores
from mcsurv.learners.external import configured_model
from mcsurv.methods.bases.base import Base, Precomputed, supported_by
from mcsurv.methods.boosting.algorithm import Boosting, Calibrator, boost
from mcsurv.methods.boosting.auditors import Auditors
from mcsurv.methods.boosting.compiled import CompiledBoosting
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import Feature, Method, PredictingFit
from mcsurv.methods.regression import RegressionFit, train_on_split
from mcsurv.methods.task import Task
from mcsurv.settings.study import ForBoosting
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class BoostedFit(PredictingFit):
    """`calibrators` has one for each estimand and time."""

    base: RegressionFit
    calibrators: dict[str, list[Calibrator]]

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        scores = self.base.predict(sample, estimand)
        pairs = zip(self.calibrators[estimand.name], scores.T, strict=True)
        return np.column_stack([each.predict(sample.X, column) for each, column in pairs])

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        rounds = [each.applied for each in self.calibrators[estimand.name]]
        capped = [each.stop_reason == "max_rounds" for each in self.calibrators[estimand.name]]
        return replace(
            super().estimate(target, estimand), rounds=np.array(rounds), capped=np.array(capped)
        )


@dataclass(frozen=True)
class Boosted(Method[BoostedFit]):
    """`shares` are those of the training, calibration and validation rows.

    `corrects` names the method of a study whose scores it is given; None for a caller's own base.
    """

    base: Base
    shares: Sequence[float]
    auditors: Auditors
    settings: Boosting
    corrects: str | None = None

    @classmethod
    def of(
        cls, name: str, study: ForBoosting, base: str = "lm", auditor: str = "ridge"
    ) -> "Boosted":
        """The split is drawn again, from the same random numbers as the base's."""
        own = study.multicalibration
        model = configured_model((own.ridge if auditor == "ridge" else own.tree).model)
        kind = auditor if model is None else model
        return cls(
            name,
            Precomputed(),
            study.split,
            Auditors(kind, own.ridge.penalty, own.tree.depth, own.tree.leaf),
            Boosting(
                own.eta,
                own.alpha,
                own.max_rounds,
                own.buckets,
                own.fixed_buckets,
                own.stopping,
                own.clip,
                own.bound,
                own.whole_range,
            ),
            base,
        )

    @property
    def supports(self) -> set[Feature]:
        # The guard's tests take people as independent.
        refused = {Feature.CLUSTERS} if self.settings.stopping == "guarded" else set()
        scores = {Feature.SCORES} if isinstance(self.base, Precomputed) else set()
        return (supported_by(self.base) | scores) - refused

    def refusal(self, source: Sample, estimand: Estimand) -> str | None:
        if reason := super().refusal(source, estimand):
            return reason
        lacks_scores = self.corrects and estimand.name not in source.scores
        return f"{self.name} has no scores from {self.corrects}" if lacks_scores else None

    def _fit(self, source: Sample, task: Task) -> BoostedFit:
        source = task.with_pseudo_values(source)
        base = train_on_split(self.name, self.base, self.shares, source, task)
        rows, size = source[base.split.held_out], len(base.split.calibration)
        calibrate, calibrators = self._for_rows(rows, size, task), {}
        for estimand in task.estimands:
            scores, pseudo = base.predict(rows, estimand), rows.pseudo_values[estimand.name]
            if not (self.base.needs_training or self.corrects):
                review_scores(scores, rows.outcomes, task.times, estimand, "The base's scores")
            calibrators[estimand.name] = [
                calibrate(scores[:, k], pseudo[:, k], bound)
                for k, bound in enumerate(estimand.bound(task.times))
            ]
        return BoostedFit(base, calibrators)

    def _for_rows(
        self, rows: Sample, size: int, task: Task
    ) -> Callable[[Floats, Floats, float], Calibrator]:
        if CompiledBoosting.serves(self.auditors, self.settings, size):
            return CompiledBoosting(rows.X, rows.weights, size, self.auditors, self.settings)
        auditor = self.auditors.of(rows.X[:size], task.rng("multicalibrate"), rows[:size].weight)
        return partial(boost, rows.X, rows.weights, size, auditor, self.settings)
