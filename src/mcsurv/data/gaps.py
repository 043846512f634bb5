"""Filling the gaps in a target's covariates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsurv.arrays import Bools, Floats
from mcsurv.data.imputation import IMPUTATIONS, joint_of
from mcsurv.data.joint import Joint
from mcsurv.data.normal_joint import NormalJoint
from mcsurv.data.openness import left_open_by_gaps
from mcsurv.data.sample import Sample
from mcsurv.data.shape import Shape

# One person's gaps are filled this many times.
DRAWS_OF_A_ROW = 32
# With fewer observed values of a covariate, a target cannot learn its distribution.
FEWEST_OBSERVED = 50
# Observed values contradict the source at this many standard errors.
_CONTRADICTS = 3.0
_ROWS_TESTED, _REFILLS = 5000, 4


@dataclass(frozen=True)
class GapFiller:
    """Draws each gap given the rest of its row."""

    source: Joint | NormalJoint
    target: Sample | None = None

    @cached_property
    def joint(self) -> Joint | NormalJoint:
        """The source's distribution, unless the target's observed values contradict it."""
        if (target := self.target) is None:
            return self.source
        gaps = np.isnan(target.X)
        scarce = np.sum(~gaps, axis=0) < FEWEST_OBSERVED
        if not gaps[:, ~scarce].any():
            return self.source
        [once] = GapFiller(self.source).at_random(target, 1)
        if not _is_contradicted(self.source, once[:_ROWS_TESTED], gaps[:_ROWS_TESTED] | scarce):
            return self.source
        X = np.where(scarce, once.X, target.X)
        return joint_of(replace(target, X=X, known_outcomes=None, site=None))

    @property
    def is_learned(self) -> bool:
        return self.joint is not self.source

    @property
    def as_released(self) -> bool:
        """A model of an earlier format keeps its numbers: its estimates and predictions differ."""
        return isinstance(self.source, NormalJoint)

    @property
    def for_predictions(self) -> "GapFiller":
        return GapFiller(self.source) if self.as_released else self

    def evenly(self, people: Sample) -> list[Sample]:
        """For each person's mean over their gaps, which does not depend on the others' rows."""
        return self._with(people, self.joint.even_draws(people.X, people.encoding, DRAWS_OF_A_ROW))

    def at_random(self, people: Sample, count: int) -> list[Sample]:
        uniforms = np.random.default_rng(0).uniform(1e-6, 1, (count, *people.X.shape))
        return self._with(people, uniforms)

    def for_intervals(self, target: Sample) -> list[Sample]:
        """Completions that differ as the real values may, each with what the gaps leave open."""
        if not target.incomplete.any():
            return [target]
        few = len(target) < FEWEST_OBSERVED
        found = self.at_random(target, DRAWS_OF_A_ROW if few else IMPUTATIONS)
        if few or isinstance(self.joint, NormalJoint):
            return found
        gaps = np.isnan(target.encoding.positions(target.X))
        return [replace(c, openness=left_open_by_gaps(c.X, c.encoding, gaps)) for c in found]

    def _with(self, people: Sample, uniforms: Floats) -> list[Sample]:
        filled = self.joint.completed(people.X, people.encoding, uniforms)
        return [replace(people, X=X, table=None) for X in filled]


def _is_contradicted(joint: Joint | NormalJoint, complete: Sample, unseen: Bools) -> bool:
    """Each gappy covariate's observed values are hidden, drawn again, and compared with those."""
    encoding = complete.encoding
    for j, (name, columns) in enumerate(encoding.columns.items()):
        if (lacking := unseen[:, columns[0]]).all() or not lacking.any():
            continue
        seen = complete[~lacking]
        hidden = seen.X.copy()
        hidden[:, columns] = np.nan
        drawn = GapFiller(joint).at_random(replace(seen, X=hidden), _REFILLS)
        values = np.array([encoding.positions(each.X)[:, j] for each in (seen, *drawn)])
        shape = Shape.of(values.ravel(), np.ones(values.size), bool(encoding.levels[name]))
        contrasts = shape.leading[shape.bins(values)]
        gaps = seen.weights[:, None] * (contrasts[0] - contrasts[1:].mean(axis=0))
        if np.any(np.abs(gaps.sum(axis=0)) > _CONTRADICTS * np.linalg.norm(gaps, axis=0)):
            return True
    return False
