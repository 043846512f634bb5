"""Cox and Aalen models of censoring: the fit, its refit without a row, and its derivative.

`influence(weighted, outlasted)` is the derivative, in each row's weight in the censoring fit,
of the column totals of the weighted outcomes.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from mcsurv.arrays import Floats, Ints, chunks, head_sums, tail_sums
from mcsurv.errors import ConvergenceWarning, warn
from mcsurv.learners.cox import (
    LOWEST_SCORE,
    RiskSets,
    coefficient_influence,
    cox_state,
    fit_cox,
    martingale_integrals,
)
from mcsurv.learners.newton import TINY_PENALTY, minimise
from mcsurv.survival.cox_refits import refits

# Bounds the memory of the stacked Gram matrices, at 16 MB.
_BLOCK_CELLS = 2_000_000
# Refits are made together up to this size, at which their arrays stay in the processor's cache.
_REFIT_CELLS = 30_000
# Where less of the risk set is censored at once, 1 - hazard is taken as 1.
_LARGE_SHARE = 0.003
# Directions with less than this share of the largest spread are rounding error.
_RANK_TOLERANCE = 1e-11
# A leverage this near 1 is 1.
_LEVERAGE_TOLERANCE = 1e-8


def _large_steps(
    outlasted: Ints, model: "CoxCensoring | AalenCensoring"
) -> Iterator[tuple[int, slice, Floats]]:
    """Where a good share of those at risk is censored at once, and so 1 / (1 - hazard) matters.

    Each comes with its rows at risk, and that factor for those who had to outlast it.
    """
    sets, n = model.sets, len(outlasted)
    share = sets.step_failures / (n - sets.first_at_risk)
    for step in np.flatnonzero(share[: outlasted.max()] > _LARGE_SHARE).tolist():
        rows = slice(sets.first_at_risk[step], None)
        uncensored = np.maximum(1 - model.loadings[rows] @ model.increments[step], 1 / n)
        yield step, rows, (outlasted[rows] > step) / uncensored


def _still_weighted(
    values: Floats, outlasted: Ints, model: "CoxCensoring | AalenCensoring"
) -> Floats:
    """For each step, the sum of values / (1 - hazard) over the rows that had to outlast it."""
    steps = len(model.increments)
    sums = tail_sums(np.column_stack([np.bincount(outlasted, v, steps + 1)[1:] for v in values.T]))
    for step, rows, factors in _large_steps(outlasted, model):
        sums[step] = factors @ values[rows]
    return sums


class CoxCensoring:
    def __init__(self, X: Floats, sets: RiskSets) -> None:
        self.X, self.sets = X, sets
        self.penalty = np.full(X.shape[1], TINY_PENALTY)
        self.coefficients, self.state = fit_cox(X, sets, self.penalty)
        self.loadings, self.increments = self.state.risk[:, None], self.state.hazard[:, None]
        self.shifts = coefficient_influence(X, sets, self.state)
        # The likelihood then has no maximum, and each refit would search for one in vain.
        self.is_separated = np.ptp(X @ self.coefficients) > -LOWEST_SCORE
        if self.is_separated:
            warn(
                ConvergenceWarning,
                "The covariates all but determine who is censored when, as a date of entry does in "
                "a study that closed on one day. Leave that one out of censoring_covariates.",
            )

    def without_each(self) -> Iterator[tuple[Floats, Floats]]:
        """The loadings and increments without each row in turn."""
        n, width = self.X.shape
        starts = self.coefficients - np.clip(self.shifts, -1, 1)
        if not width or self.is_separated:
            yield from map(self._without, range(n), starts)
            return
        for part in chunks(n, max(_REFIT_CELLS // max(n, width**2), 1)):
            rows = np.arange(n)[part]
            found = refits(self.X, self.sets, self.penalty, rows, starts[part])
            for row, risk, hazard, settled in zip(rows, *found, strict=True):
                refit = risk[:, None], hazard[:, None]
                yield refit if settled else self._without(row, starts[row])

    def _without(self, row: int, start: Floats) -> tuple[Floats, Floats]:
        """With step halving, for a row that moves the fit far."""
        sets = self.sets
        failures = sets.step_failures.copy()
        failures[sets.steps_at_risk[row] - 1] -= sets.failed[row]
        kept = failures > 0
        others = np.delete(np.arange(len(self.X)), row)
        rest = RiskSets(
            sets.failed[others],
            sets.step_time[kept],
            failures[kept],
            (sets.first_at_risk - (sets.first_at_risk > row))[kept],
            head_sums(kept).astype(int)[sets.steps_at_risk[others]],
        )
        state_at = partial(cox_state, self.X[others], rest, penalty=self.penalty)
        if self.is_separated:
            state = state_at(self.coefficients)
        else:
            _, state = minimise(state_at, start, "The Cox model of censoring")
        loadings, increments = np.zeros_like(self.loadings), np.zeros_like(self.increments)
        loadings[others, 0], increments[kept, 0] = state.risk, state.hazard
        return loadings, increments

    def influence(self, weighted: Floats, outlasted: Ints) -> Floats:
        state, result = self.state, np.empty_like(weighted)
        for column in range(weighted.shape[1]):
            exposed = (weighted[:, column] * state.risk)[:, None]
            mass = _still_weighted(exposed, outlasted[:, column], self)
            integrand = mass / state.risk_total[:, None]
            result[:, column] = martingale_integrals(self.sets, state, integrand)[:, 0]
            if self.X.shape[1]:
                moment = (exposed[:, 0] * self._lived(outlasted[:, column])) @ self.X
                slope = moment - (state.hazard * mass[:, 0]) @ state.risk_mean
                result[:, column] += self.shifts @ slope
        return result

    def _lived(self, outlasted: Ints) -> Floats:
        """For each row, the sum of baseline hazard / (1 - its own hazard) over those steps."""
        hazard = self.state.hazard
        lived = head_sums(hazard)[outlasted]
        for step, rows, factors in _large_steps(outlasted, self):
            lived[rows] += hazard[step] * (factors - (factors > 0))
        return lived


class AalenCensoring:
    def __init__(self, X: Floats, sets: RiskSets) -> None:
        self.sets = sets
        self.loadings = np.column_stack([np.ones(len(X)), X])
        censored_sums = np.zeros((len(sets.step_time), self.loadings.shape[1]))
        np.add.at(censored_sums, sets.steps_at_risk[sets.failed] - 1, self.loadings[sets.failed])
        self.increments = self._regress(censored_sums[:, :, None])[:, :, 0]

    def _inverse_grams(self) -> Iterator[tuple[slice, Floats]]:
        """Pseudo-inverses of Z'Z over each risk set, in blocks from the last step back."""
        Z, width = self.loadings, self.loadings.shape[1]
        edges = np.append(self.sets.first_at_risk, len(Z))
        later = np.zeros((width, width))
        block = max(_BLOCK_CELLS // width**2, 1)
        for stop in range(len(edges) - 1, 0, -block):
            start = max(stop - block, 0)
            parts = [Z[edges[step] : edges[step + 1]] for step in range(start, stop)]
            grams = later + tail_sums(np.array([part.T @ part for part in parts]))
            later = grams[0]
            yield slice(start, stop), np.linalg.pinv(grams, rcond=_RANK_TOLERANCE, hermitian=True)

    def _regress(self, sums: Floats) -> Floats:
        solved = np.empty_like(sums)
        for steps, inverse in self._inverse_grams():
            solved[steps] = inverse @ sums[steps]
        return solved

    @cached_property
    def _inverses(self) -> Floats:
        return np.concatenate([inverse for _, inverse in self._inverse_grams()][::-1])

    def without_each(self) -> Iterator[tuple[Floats, Floats]]:
        return map(self._without, range(len(self.loadings)))

    def _without(self, row: int) -> tuple[Floats, Floats]:
        """Least squares without one row, by the Sherman-Morrison identity."""
        z, steps = self.loadings[row], self.sets.steps_at_risk[row]
        direction = self._inverses[:steps] @ z
        residual = -self.increments[:steps] @ z
        residual[steps - 1 :] += self.sets.failed[row]
        # A row of leverage 1 is fitted by a direction of its own, which moves nobody else.
        unexplained = 1 - direction @ z
        shift = residual / np.where(unexplained > _LEVERAGE_TOLERANCE, unexplained, np.inf)
        increments = self.increments.copy()
        increments[:steps] -= direction * shift[:, None]
        return self.loadings, increments

    def influence(self, weighted: Floats, outlasted: Ints) -> Floats:
        Z, sets = self.loadings, self.sets
        moments = [
            _still_weighted(column[:, None] * Z, steps, self)
            for column, steps in zip(weighted.T, outlasted.T, strict=True)
        ]
        solved = self._regress(np.stack(moments, axis=2))
        result = np.zeros_like(weighted)
        own = solved[sets.steps_at_risk[sets.failed] - 1]
        result[sets.failed] = np.einsum("ip,ipt->it", Z[sets.failed], own)
        for column in range(weighted.shape[1]):
            for feature, z in enumerate(Z.T):
                expected = head_sums(solved[:, :, column] * self.increments[:, [feature]])
                result[:, column] -= z * np.einsum("ip,ip->i", Z, expected[sets.steps_at_risk])
        return result
