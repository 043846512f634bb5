"""The source's covariates as a distribution, which holds nobody's row.

Each continuous covariate is mapped to normal scores through a few knots. Those scores and the
categories' indicators have a mean and a covariance, so any covariate can be drawn given any others,
by linear regression. That fills the gaps in a person's row, and makes up rows for a table.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import logit, ndtri

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.data.encoding import Encoding

# A knot is the mean of at least this many people, and there are at most this many.
_PEOPLE_PER_KNOT, _MOST_KNOTS = 11, 20
_JITTER = 1e-6
# A linear regression's probabilities are kept this far from 0 and 1.
_EDGE = 0.002


class Margin(Protocol):
    """What a table says of one covariate."""

    def counts(self, rows: int) -> Ints:
        """Of a category: how many of the rows have each column's level."""

    def values(self, as_in_source: Floats) -> Floats:
        """Of a continuous one: values that are distributed as in the source, moved to match."""


@dataclass
class Joint:
    """`knots` has each column's values at `scores`; a binary one spans its two."""

    binary: Bools
    knots: Floats
    scores: Floats
    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, X: Floats, encoding: Encoding) -> "Joint":
        """Where values are missing, each pair of columns uses the rows that have both."""
        seen = ~np.isnan(X)
        fewest = seen.sum(axis=0).min(initial=len(X))
        count = int(np.clip(fewest // _PEOPLE_PER_KNOT, 2, _MOST_KNOTS))
        binary, knots = np.empty(X.shape[1], dtype=bool), np.empty((X.shape[1], count))
        for j, name in enumerate(encoding.column_covariates):
            own = np.sort(X[seen[:, j], j])
            binary[j] = np.isin(own, own[[0, -1]]).all() or encoding.levels[name] is not None
            low, high = (0, 1) if encoding.levels[name] else own[[0, -1]]
            knots[j] = np.linspace(low, high, count) if binary[j] else _block_means(own, count)
        scores = _block_means(ndtri((np.arange(100 * count) + 0.5) / (100 * count)), count)
        joint = cls(binary, knots, scores, np.zeros(0), np.zeros(0))
        scored, both = joint.scored(X), seen * 1.0
        joint.mean = np.nanmean(scored, axis=0)
        centred = np.nan_to_num(scored - joint.mean)
        spreads, axes = np.linalg.eigh(centred.T @ centred / np.maximum(both.T @ both, 1))
        joint.covariance = (axes * np.maximum(spreads, 0)) @ axes.T
        return joint

    def scored(self, X: Floats) -> Floats:
        """Normal scores, and 0 or 1 in a binary column."""
        scored = np.empty_like(X)
        for j in range(X.shape[1]):
            scored[:, j] = self._score(j, X[:, j])
        return scored

    def _score(self, j: int, values: Floats) -> Floats:
        if self.binary[j]:
            return (values - self.knots[j, 0]) / (np.ptp(self.knots[j]) or 1)
        knots, tie = np.unique(self.knots[j], return_inverse=True)
        scores = np.bincount(tie, self.scores) / np.bincount(tie)
        return extended(values, knots, scores).clip(-5, 5)

    def value(self, j: int, scores: Floats) -> Floats:
        """A covariate that is never negative stays so."""
        values = extended(scores, self.scores, self.knots[j])
        return np.maximum(values, self.knots[j, 0] / 2) if self.knots[j, 0] >= 0 else values

    def completed(
        self,
        X: Floats,
        encoding: Encoding,
        uniforms: Floats,
        margins: Mapping[str, Margin] | None = None,
    ) -> Floats:
        """With each gap drawn given the rest of its row, by the matching cell of `uniforms`."""
        X, scored, margins = X.copy(), self.scored(X), margins or {}
        behind = np.array(encoding.column_covariates)
        columns = {name: np.flatnonzero(behind == name) for name in encoding.levels}
        for name in sorted(columns, key=lambda n: (n not in margins, ~self.binary[columns[n][0]])):
            own, margin = columns[name], margins.get(name)
            if not len(rows := np.flatnonzero(np.isnan(X[:, j := own[0]]))):
                continue
            cells, (mean, spread) = np.ix_(rows, own), self._given(scored[rows], own)
            if self.binary[j]:
                scored[cells] = _levels(mean, uniforms[cells], margin)
                X[cells] = self.knots[own, 0] + scored[cells] * np.ptp(self.knots[own], axis=1)
                continue
            drawn = mean[:, 0] + spread * ndtri(uniforms[rows, j])
            if margin:
                drawn = ndtri((np.argsort(np.argsort(drawn)) + 0.5) / len(drawn))
            X[rows, j] = margin.values(self.value(j, drawn)) if margin else self.value(j, drawn)
            scored[rows, j] = self._score(j, X[rows, j])
        return X

    def _given(self, scored: Floats, own: Ints) -> tuple[Floats, Floats]:
        """The mean of these columns given each row's known ones, and the first one's spread."""
        means, spreads = np.empty((len(scored), len(own))), np.empty(len(scored))
        patterns, pattern = np.unique(~np.isnan(scored), axis=0, return_inverse=True)
        order = np.argsort(pattern.ravel(), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(pattern.ravel()))[:-1])
        for known, rows in zip(patterns, groups, strict=True):
            among, shared = (self.covariance[known][:, each] for each in (known, own))
            slopes = np.linalg.solve(among + _JITTER * np.eye(len(among)), shared)
            means[rows] = self.mean[own] + (scored[rows][:, known] - self.mean[known]) @ slopes
            unexplained = self.covariance[own[0], own[0]] - shared[:, 0] @ slopes[:, 0]
            spreads[rows] = np.sqrt(max(unexplained, 0))
        return means, spreads


def _block_means(ordered: Floats, count: int) -> Floats:
    return np.array([block.mean() for block in np.array_split(ordered, count)])


def extended(x: Floats, knots: Floats, values: Floats) -> Floats:
    """Straight between the knots, and on past the ends."""
    if len(knots) < 2:
        return 0 * x + values[0]
    first, last = (np.diff(values) / np.diff(knots))[[0, -1]]
    beyond = first * np.minimum(x - knots[0], 0) + last * np.maximum(x - knots[-1], 0)
    return np.interp(x, knots, values) + beyond


def _levels(chances: Floats, uniforms: Floats, margin: Margin | None) -> Floats:
    """Each level in turn takes its part of the rows that are left; the reference keeps the rest."""
    chosen = np.zeros_like(chances)
    left, remainder = np.ones(len(chances), bool), np.ones(len(chances))
    for k, chance in enumerate(chances.clip(0, 1).T):
        share = np.clip(chance / np.maximum(remainder, _EDGE), _EDGE, 1 - _EDGE)
        claim = np.where(left, logit(share) - logit(uniforms[:, k]), -np.inf)
        rows = np.argsort(-claim)[: margin.counts(len(claim))[k]] if margin else claim > 0
        chosen[rows, k], left[rows], remainder = 1, False, remainder - chance
    return chosen


def even_uniforms(rows: int, columns: int) -> Floats:
    """The same every time, and spread more evenly than random ones. `rows` is a power of 2."""
    from scipy.stats.qmc import Sobol  # slow to import

    return Sobol(columns, seed=0).random(rows).clip(1e-6, 1 - 1e-6)
