r"""One covariate's bin given the others: Goodman's log-linear model of association.

With $\phi(a)$ the contrasts of bin $a$, and $F$ those of the other covariates,

$$\log P(a \mid F) = \alpha_a + \phi(a)^\top B F + \text{offset}_a + \text{constant}.$$

Since $\alpha$ is free, any shape is kept. A normal covariate gives linear regression, with a
variance that may vary, and a category gives multinomial regression.
"""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.learners.newton import Quadratic, minimise, with_ridge

_MOST_SLOPES = 100
# Each slope needs this many people outside the commonest bin.
_PEOPLE_PER_SLOPE = 3
_INTERCEPT_PRECISION = 0.01
# A step that promises less gains a fraction of one standard error.
_TOLERANCE = 0.05
_RAKINGS = 20


@dataclass(frozen=True)
class Conditional:
    """`slopes` has a row for each of the bins' `contrasts`, and a column for each predictor.

    Their prior is normal, with this `precision`.
    """

    contrasts: Floats
    intercepts: Floats
    slopes: Floats
    precision: float

    @classmethod
    def independent(
        cls, contrasts: Floats, shares: Floats, predictors: int, precision: float = 1.0
    ) -> "Conditional":
        return cls(contrasts, np.log(shares), np.zeros((contrasts.shape[1], predictors)), precision)

    def chances(self, F: Floats, offset: Floats | float = 0) -> Floats:
        """People by bins."""
        return _softmax(self.intercepts + F @ self.slopes.T @ self.contrasts.T + offset)[0]

    def raked(self, F: Floats, shares: Floats) -> Floats:
        """The chances with the same odds ratios, whose means are these `shares`."""
        chances = np.maximum(self.chances(F), 1e-100)
        for _ in range(_RAKINGS):
            chances *= np.maximum(shares, 1e-9) / chances.mean(axis=0)
            chances /= chances.sum(axis=1, keepdims=True)
        return chances

    def fitted(
        self, F: Floats, weights: Floats, counts: Floats, sums: Floats, offset: Floats | float = 0
    ) -> "Conditional":
        """By Newton's method from this one, on the predictors that it goes with most.

        Only totals are needed: each bin's `counts`, and the `sums` of each contrast times each
        predictor. So it can be fitted to moments, on any rows `F` that are like the real ones.
        """
        bins, width = self.contrasts.shape
        if not width:
            return self
        chosen = self._strongest(F, weights, counts, sums)
        F, totals = F[:, chosen], np.append(counts, sums[:, chosen])
        precision = np.repeat([_INTERCEPT_PRECISION, self.precision], [bins, width * len(chosen)])
        prior = np.append(np.log(counts / counts.sum() + 1e-4), np.zeros(width * len(chosen)))

        def evaluate(point: Floats) -> Quadratic:
            scores = point[:bins] + F @ point[bins:].reshape(width, -1).T @ self.contrasts.T
            state = _log_partition(scores + offset, self.contrasts, F, weights)
            state = Quadratic(
                state.loss - float(point @ totals), state.gradient - totals, state.hessian
            )
            return with_ridge(state, precision, point - prior)

        start = np.append(self.intercepts, self.slopes[:, chosen])
        point, _ = minimise(evaluate, start, "The model of the covariates", _TOLERANCE)
        slopes = np.zeros_like(self.slopes)
        slopes[:, chosen] = point[bins:].reshape(width, -1)
        return Conditional(self.contrasts, point[:bins], slopes, self.precision)

    def _strongest(self, F: Floats, weights: Floats, counts: Floats, sums: Floats) -> Ints:
        mean = weights @ F / weights.sum()
        strength = np.sum((sums - np.outer(counts @ self.contrasts, mean)) ** 2, axis=0)
        strength /= np.maximum(weights @ F**2 / weights.sum() - mean**2, 1e-9)
        slopes = min((counts.sum() - counts.max()) / _PEOPLE_PER_SLOPE, _MOST_SLOPES)
        return np.argsort(-strength, kind="stable")[: max(int(slopes / len(sums)), 2)]


def places(chances: Floats, uniforms: Floats) -> Floats:
    """A drawn bin, plus how far into it the draw fell."""
    passed, rows = np.cumsum(chances, axis=1), np.arange(len(chances))
    bins = np.minimum(np.sum(passed <= uniforms[:, None], axis=1), chances.shape[1] - 1)
    left = (passed[rows, bins] - uniforms) / np.maximum(chances[rows, bins], 1e-300)
    return bins + np.clip(1 - left, 0, 1 - 1e-9)


def _softmax(scores: Floats) -> tuple[Floats, Floats]:
    """The chances, and the log of what they were divided by."""
    highest = scores.max(axis=1, keepdims=True)
    chances = np.exp(scores - highest)
    total = chances.sum(axis=1, keepdims=True)
    return chances / total, (highest + np.log(total))[:, 0]


def _log_partition(scores: Floats, contrasts: Floats, F: Floats, weights: Floats) -> Quadratic:
    """Its derivatives are the mean and the covariance of the totals that `fitted` takes."""
    chances, log_total = _softmax(scores)
    weighted, means = chances * weights[:, None], chances @ contrasts
    counts, by_bin, width = weighted.sum(axis=0), weighted.T @ F, contrasts.shape[1]
    blocks = [[np.diag(counts) - weighted.T @ chances]]
    for k in range(width):
        blocks[0].append(contrasts[:, [k]] * by_bin - weighted.T @ (means[:, [k]] * F))
        covariance = (
            weighted @ (contrasts * contrasts[:, [k]]) - (weights * means[:, k] * means.T).T
        )
        row = [each[k + 1].T for each in blocks]
        blocks.append(row + [(F.T * covariance[:, other]) @ F for other in range(k, width)])
    gradient = np.append(counts, contrasts.T @ by_bin)
    return Quadratic(float(weights @ log_total), gradient, np.block(blocks))
