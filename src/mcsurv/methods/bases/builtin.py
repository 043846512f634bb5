"""The paper's two base models, each a regression of the pseudo-values at every time."""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.learners.trees import TreeGrower
from mcsurv.methods.bases.base import Base, Scorer
from mcsurv.survival.estimands import Estimand

# Directions with less than this share of the largest spread are collinearity, not signal.
_RANK_TOLERANCE = 1e-10


class LeastSquares(Base):
    def train(
        self, rows: Sample, times: Floats, estimand: Estimand, rng: np.random.Generator
    ) -> Scorer:
        X, pseudo = rows.X, rows.pseudo_values[estimand.name]
        weight, root = rows.weight, np.sqrt(rows.weights)
        centre = np.average(X, axis=0, weights=weight)
        scale = np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
        solver = np.linalg.pinv((X - centre) / scale * root[:, None], rcond=_RANK_TOLERANCE)
        means = (float(np.average(y, weights=weight)) for y in pseudo.T)
        lines = [(m, solver @ ((y - m) * root)) for y, m in zip(pseudo.T, means, strict=True)]
        return _Lines(centre, scale, lines)


@dataclass(frozen=True)
class _Lines:
    centre: Floats
    scale: Floats
    intercepts_and_slopes: list[tuple[float, Floats]]

    def __call__(self, sample: Sample) -> Floats:
        Z = (sample.X - self.centre) / self.scale
        return np.column_stack([mean + Z @ slopes for mean, slopes in self.intercepts_and_slopes])


@dataclass(frozen=True)
class Forest(Base):
    trees: int
    features: float
    min_split: int

    def train(
        self, rows: Sample, times: Floats, estimand: Estimand, rng: np.random.Generator
    ) -> Scorer:
        # One seed for all times, so that adding a time changes no other forest.
        seed = int(rng.integers(2**63))
        grower = TreeGrower(rows.X, rows.weight)
        return _Forests(self, grower, rows.pseudo_values[estimand.name], seed)


@dataclass(frozen=True)
class _Forests:
    """No tree is kept: each call grows the same ones again, so ask for all rows at once."""

    shape: Forest
    grower: TreeGrower
    pseudo: Floats
    seed: int

    def __call__(self, sample: Sample) -> Floats:
        shape = self.shape.trees, self.shape.features, self.shape.min_split
        return np.column_stack(
            [self.grower.forest(y, sample.X, *shape, self.seed) for y in self.pseudo.T]
        )
