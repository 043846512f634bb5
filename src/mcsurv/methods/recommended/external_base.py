"""Someone else's model as the base of the recommended estimator."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.scores import review_scores
from mcsurv.learners.splitting import random_folds
from mcsurv.methods.bases.base import Base, Scorer
from mcsurv.methods.recommended.score_curves import baseline_shape
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.recommended.training import Borrowed, BorrowedHazards
from mcsurv.methods.task import Task
from mcsurv.survival.estimands import Estimand

# A multiplier can move neither an infinite hazard nor one of zero. So survival is kept above this,
# and where a curve stands still or rises, it gets this much hazard.
_LEAST = 0.005
ONE_CURVE = "A base gives one curve, so use it for survival or rmst, or use a Score or MCBoost."


@dataclass(frozen=True)
class ExternalBase:
    """A model that was handed in fitted, or else one copy trained without each fold.

    It gives survival at the requested times; `spread` carries the hazard there to the whole grid.
    """

    scorers: list[Scorer]
    spread: Floats

    @classmethod
    def fit(
        cls, base: Base, source: Sample, task: Task, timeline: Timeline
    ) -> tuple["ExternalBase", Borrowed]:
        """Also returns the source's hazards, none from a model that saw the row."""
        survival, rng = Estimand(), task.rng("base")
        scores: Floats
        if base.needs_training:
            source = replace(task, estimands=[survival]).with_pseudo_values(source)
            scorers, scores = [], np.empty((len(source), len(task.times)))
            for held_out in random_folds(len(source), rng):
                scorers.append(base.train(source[~held_out], task.times, survival, rng))
                scores[held_out] = scorers[-1](source[held_out])
        else:
            scorers = [base.train(source, task.times, survival, rng)]
            scores = scorers[0](source)
            review_scores(scores, source.outcomes, task.times, survival, "The base's scores")
        hazard = _cumulative_hazards(scores, timeline)
        fitted = cls(scorers, _spread(hazard[:, -1], source.outcomes, timeline))
        return fitted, Borrowed(lambda _, rows: hazard[rows] @ fitted.spread, [1], [1])

    def hazards(self, sample: Sample, timeline: Timeline) -> BorrowedHazards:
        survival = np.mean([each(sample) for each in self.scorers], axis=0)
        hazard = _cumulative_hazards(survival, timeline)
        return lambda _, rows: hazard[rows] @ self.spread


def _cumulative_hazards(survival: Floats, timeline: Timeline) -> Floats:
    """At the distinct requested times, in order."""
    first = np.unique(timeline.fitted_times, return_index=True)[1]
    falling = np.minimum.accumulate(np.clip(survival[:, first], _LEAST, 1), axis=1)
    steps = np.diff(-np.log(falling), prepend=0)
    return np.cumsum(np.where(steps > 0, steps, _LEAST), axis=1)


def _spread(ratios: Floats, outcomes: Outcomes, timeline: Timeline) -> Floats:
    """Between the requested times, hazards rise as the local outcomes do."""
    times = np.unique(timeline.times)
    if not outcomes.failed.any():
        return timeline.spread_from(times)
    grid = np.union1d(timeline.grid, times)
    clock = baseline_shape(ratios, outcomes, grid, timeline)
    on_clock = replace(timeline, grid=clock[np.searchsorted(grid, timeline.grid)])
    return on_clock.spread_from(clock[np.searchsorted(grid, times)])
