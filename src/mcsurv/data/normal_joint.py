"""The source's covariates as saved formats 1 and 2 hold them, so that their answers stay the same.

Each continuous covariate is mapped to normal scores through a few knots. Those scores and the
categories' indicators have a mean and a covariance, so any covariate can be drawn given any others,
by linear regression. A new fit makes a `Joint` instead, which has the same methods.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import logit, ndtri

from mcsurv.arrays import Bools, Floats, Ints, equal_rows, extended, ranks
from mcsurv.data.encoding import Encoding
from mcsurv.data.joint import MADE_UP_ROWS, even_uniforms
from mcsurv.data.margin import Margin
from mcsurv.data.matching import matched

_JITTER = 1e-6
# A linear regression's probabilities are kept this far from 0 and 1.
_EDGE = 0.002
# Levels' shares are found on this many times the rows, and only then rounded to whole rows.
_FINER = 256


@dataclass
class NormalJoint:
    """`knots` has each column's values at `scores`; a binary one spans its two."""

    binary: Bools
    knots: Floats
    scores: Floats
    mean: Floats
    covariance: Floats

    def typical(self, encoding: Encoding) -> dict[str, Floats]:
        found, even = {}, (np.arange(MADE_UP_ROWS) + 0.5) / MADE_UP_ROWS
        for name, own in encoding.columns.items():
            if self.binary[own[0]]:
                values, shares = self._levels(encoding, name)
                found[name] = np.repeat(values, np.ceil(shares * MADE_UP_ROWS).astype(int))
            else:
                found[name] = self._value(own[0], ndtri(even))
        return found

    def made_up(self, encoding: Encoding, margins: Mapping[str, Margin]) -> Floats:
        empty = np.full((MADE_UP_ROWS, len(self.binary)), np.nan)
        return self._completed(empty, encoding, even_uniforms(*empty.shape), margins)

    def completed(self, X: Floats, encoding: Encoding, uniforms: Floats) -> list[Floats]:
        stacked = np.tile(X, (len(uniforms), 1))
        return np.split(
            self._completed(stacked, encoding, np.concatenate(uniforms), {}), len(uniforms)
        )

    def even_draws(self, X: Floats, encoding: Encoding, count: int) -> Floats:
        return np.repeat(even_uniforms(count, X.shape[1])[:, None], len(X), axis=1)

    def _levels(self, encoding: Encoding, name: str) -> tuple[Floats, Floats]:
        """The values of a category or a binary number, and their shares."""
        own, count = encoding.columns[name], len(encoding.levels[name] or [])
        shares = np.append(1 - self.mean[own].sum(), self.mean[own]).clip(1e-6)
        values = np.arange(count) * 1.0 if count else np.unique(self.knots[own[0], [0, -1]])
        return values, shares[: len(values)] / shares[: len(values)].sum()

    def _counts(self, encoding: Encoding, name: str, margin: Margin) -> Ints:
        """How many of the made-up rows have each column's level."""
        values, shares = self._levels(encoding, name)
        found = matched(margin, values, shares, bool(encoding.levels[name]), MADE_UP_ROWS * _FINER)
        shares = np.array([np.mean(found == each) for each in values[len(values) > 1 :]])
        return np.diff(np.rint(MADE_UP_ROWS * np.cumsum(shares)), prepend=0).astype(int)

    def _scored(self, X: Floats) -> Floats:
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

    def _value(self, j: int, scores: Floats) -> Floats:
        """A covariate that is never negative stays so."""
        values = extended(scores, self.scores, self.knots[j])
        return np.maximum(values, self.knots[j, 0] / 2) if self.knots[j, 0] >= 0 else values

    def _completed(
        self, X: Floats, encoding: Encoding, uniforms: Floats, margins: Mapping[str, Margin]
    ) -> Floats:
        """With each gap drawn given the rest of its row, by the matching cell of `uniforms`."""
        X, scored, columns = X.copy(), self._scored(X), encoding.columns
        for name in sorted(columns, key=lambda n: (n not in margins, ~self.binary[columns[n][0]])):
            own, margin = np.array(columns[name]), margins.get(name)
            if not len(rows := np.flatnonzero(np.isnan(X[:, j := own[0]]))):
                continue
            cells, (mean, spread) = np.ix_(rows, own), self._given(scored[rows], own)
            if self.binary[j]:
                counts = self._counts(encoding, name, margin) if margin else None
                scored[cells] = _drawn_levels(mean, uniforms[cells], counts)
                X[cells] = self.knots[own, 0] + scored[cells] * np.ptp(self.knots[own], axis=1)
                continue
            drawn = mean[:, 0] + spread * ndtri(uniforms[rows, j])
            X[rows, j] = self._value(j, drawn)
            if margin:
                values, people = np.unique(self.typical(encoding)[name], return_counts=True)
                X[:, j] = matched(margin, values, people / len(X), False, len(X))[ranks(drawn)]
            scored[rows, j] = self._score(j, X[rows, j])
        return X

    def _given(self, scored: Floats, own: Ints) -> tuple[Floats, Floats]:
        """The mean of these columns given each row's known ones, and the first one's spread."""
        means, spreads = np.empty((len(scored), len(own))), np.empty(len(scored))
        for known, rows in equal_rows(~np.isnan(scored)):
            among, shared = (self.covariance[known][:, each] for each in (known, own))
            slopes = np.linalg.solve(among + _JITTER * np.eye(len(among)), shared)
            means[rows] = self.mean[own] + (scored[rows][:, known] - self.mean[known]) @ slopes
            unexplained = self.covariance[own[0], own[0]] - shared[:, 0] @ slopes[:, 0]
            spreads[rows] = np.sqrt(max(unexplained, 0))
        return means, spreads


def _drawn_levels(chances: Floats, uniforms: Floats, counts: Ints | None) -> Floats:
    """Each level in turn takes its part of the rows that are left; the reference keeps the rest."""
    chosen = np.zeros_like(chances)
    left, remainder = np.ones(len(chances), bool), np.ones(len(chances))
    for k, chance in enumerate(chances.clip(0, 1).T):
        share = np.clip(chance / np.maximum(remainder, _EDGE), _EDGE, 1 - _EDGE)
        claim = np.where(left, logit(share) - logit(uniforms[:, k]), -np.inf)
        rows = claim > 0 if counts is None else np.argsort(-claim)[: counts[k]]
        chosen[rows, k], left[rows], remainder = 1, False, remainder - chance
    return chosen
