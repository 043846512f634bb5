"""What one target's outcomes say, for estimates and predictions to be scored against."""

from dataclasses import replace

import numpy as np

from mcsurv.arrays import Bools, Floats
from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, warn
from mcsurv.methods.task import Question
from mcsurv.settings.study import Censoring, Simulation
from mcsurv.simulation.coding import decoded
from mcsurv.simulation.fates import Fates
from mcsurv.study.cohorts import TargetOutcomes
from mcsurv.study.results import Result, Yardstick
from mcsurv.survival.concordance import Concordance
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.observed import Observed
from mcsurv.survival.pseudo import censoring_refusal, pseudo_value_refusal


class Reference:
    def __init__(self, target: Sample, held_back: TargetOutcomes, question: Question) -> None:
        self.target, self.known, self.question = target, held_back.known, question
        self.followed = held_back.of(target)
        self._pairs: dict[Estimand, Concordance] = {}
        self.beyond: Bools = np.zeros(len(question.times), dtype=bool)
        if self.known.any():
            self.beyond = question.follow_up(self.followed).beyond_follow_up(question.times)
            self._report_gaps()

    @property
    def _is_plain(self) -> bool:
        return self.followed.weight is None and not self.followed.outcomes.truncated

    def _report_gaps(self) -> None:
        name = self.target.cohorts[0]
        if not self._is_plain:
            warn(
                DataWarning,
                f"{name}: the C-index takes no weights or delayed entry, so it is left out.",
            )
        if not self.known.all():
            warn(DataWarning, f"{name}: rows without an outcome are left out of the benchmark.")
        if self.beyond.any() and not self.question.carries_flat:
            first = self.question.times[self.beyond][0]
            warn(DataWarning, f"{name}: no benchmark from time {first:g}, past its follow-up.")

    def yardstick(
        self, estimand: Estimand, source: Sample, carried_flat: Bools, design: Simulation | None
    ) -> Yardstick:
        """`carried_flat` is the source's. The truth needs the `design`."""
        target, truth = self.target, None
        if design:
            fates = Fates(design, decoded(target.X, target.encoding))
            truth = target.means(fates.true_values(self.question.times, estimand))
        return Yardstick(
            target.cohorts[0],
            estimand.name,
            target.sizes,
            source.subgroups_of(target).sum(axis=1, keepdims=True),
            carried_flat | (self.beyond & self.question.carries_flat),
            self._benchmark(estimand),
            truth,
            self._observed(estimand) if self.known.any() and not design else None,
        )

    def _benchmark(self, estimand: Estimand) -> Floats | None:
        """The paper's: each subgroup's mean pseudo-value, computed from the target alone."""
        if not self.known.any():
            return None
        if pseudo_value_refusal(self.followed, self.question.censoring):
            return self._observed(estimand)
        means = self.followed.means(self.question.pseudo_values(self.followed, estimand))
        return means if self.question.carries_flat else np.where(self.beyond, np.nan, means)

    def _observed(self, estimand: Estimand) -> Floats:
        """Each subgroup's own curve, which unlike a mean of pseudo-values stays in range."""
        followed, censoring = self.followed, self.question.censoring
        censoring = Censoring() if censoring_refusal(followed, censoring) else censoring
        observed = Observed(followed, self.question.times, estimand, censoring)
        return np.array([observed.intervals(rows)[0] for rows in followed.subgroups])

    def scored(self, result: Result) -> Result:
        """With the C-index of its predictions in their place."""
        predictions, concordance = result.estimates.predictions, {}
        if predictions is not None and self.known.any() and self._is_plain:
            [estimand] = [each for each in self.question.estimands if each.name == result.estimand]
            if estimand not in self._pairs:
                seen = estimand.seen(self.followed.outcomes)
                outcomes = seen.counting(estimand.counts(seen.event))
                self._pairs[estimand] = Concordance(outcomes, self.followed.subgroups)
            scores = predictions[self.known] * (1 if estimand.any_cause else -1)
            concordance = self._pairs[estimand](scores)
        return replace(
            result,
            estimates=replace(result.estimates, predictions=None),
            concordance=concordance,
            supplements={},
        )
