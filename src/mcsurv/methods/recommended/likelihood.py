"""The likelihood of S(t | x) = Q(eta(x, t)), for three choices of Q.

An event is known to lie in an interval of the fitting grid, which makes ties and zero times
exact. Each Q has a log-concave density, so the loss is convex. Delayed entry divides by
S(entry | x), which can undo that far from the fit; the curvature is then kept at or above zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from mcsurv.arrays import Bools, Floats, Ints, chunks
from mcsurv.data.outcomes import Outcomes
from mcsurv.learners.newton import Quadratic
from mcsurv.methods.recommended.priors import MONOTONE_PRECISION
from mcsurv.methods.recommended.terms import Terms, TimeBasis

# Rows are handled in blocks of this many cells, and this many blocks stay in memory (200 MB).
_CHUNK_CELLS, _KEPT_CHUNKS = 2_000_000, 12
# With more terms the Hessian is most of the cost, and single precision, which halves it, is ample.
_MANY_TERMS = 700


def cumulative_hazard(link: str, eta: Floats) -> Floats:
    if link == "hazards":
        return np.exp(np.minimum(eta, 30))
    if link == "odds":  # several times as fast as np.logaddexp
        return np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
    return -log_ndtr(-eta)


def _density(link: str, eta: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """The log density, and its slope."""
    if link == "hazards":
        return eta - hazard, 1 - hazard
    if link == "odds":
        return eta - 2 * hazard, -np.tanh(eta / 2)
    return -(eta**2 + np.log(2 * np.pi)) / 2, -eta


@dataclass
class Intervals:
    """Each event's interval, which may be the `first`; or twice the time of censoring."""

    Z: Floats
    failed: Bools
    first: Bools
    start: Floats
    end: Floats
    entry: Floats
    weight: Floats

    @classmethod
    def of(cls, Z: Floats, outcomes: Outcomes, grid: Floats) -> "Intervals":
        time, failed = outcomes.time, outcomes.failed
        interval = np.minimum(np.searchsorted(grid, time), len(grid) - 1)
        entry = np.zeros(len(time)) if outcomes.entry is None else outcomes.entry
        first, late = failed & (interval == 0) & (entry <= 0), entry > 0
        before = np.where((interval == 0) & late, 0, grid[np.maximum(interval - 1, 0)])
        start = np.where(failed, np.maximum(before, entry), time)
        end = np.where(failed, grid[interval], time)
        rows = cls(Z, failed, first, start, end, entry, outcomes.weights)
        # Censoring before any event could happen says nothing.
        return rows[np.flatnonzero(failed | (time > entry) | ((time == grid[0]) & ~late))]

    def __getitem__(self, rows: Ints | slice) -> "Intervals":
        return Intervals(*(values[rows] for values in vars(self).values()))


@dataclass
class _Block:
    """Some rows' terms at the start of their intervals, and the timed terms' change over them."""

    rows: Intervals
    design: Floats
    change: Floats
    timed_parts: Floats


def _checkpoints(data: Intervals) -> Floats:
    """Where a curve may peak: among the events, most of all the last, and among the censored."""
    late = 1 - np.geomspace(0.9, 0.005, 12)
    return np.append(
        np.quantile(data.end[data.failed] if data.failed.any() else data.end, late),
        np.quantile(data.start, np.linspace(0.05, 0.95, 10)),
    )


class Likelihood:
    def __init__(self, data: Intervals, basis: TimeBasis, terms: Terms) -> None:
        self.data, self.basis, self.terms = data, basis, terms
        self.timed = slice(int(np.sum(terms.time == 0)), None)
        self.checkpoints = _checkpoints(data)
        self.chunk = max(_CHUNK_CELLS // len(terms), 1)
        self._kept = list(self._blocks()) if len(data.Z) <= _KEPT_CHUNKS * self.chunk else None

    def __call__(self, link: str, beta: Floats) -> Quadratic:
        """The negative log-likelihood; infinite if some event has no probability."""
        state = Quadratic(0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta))))
        for block in self._kept or self._blocks():
            self._add_outcomes(state, block, link, beta)
            if state.loss == np.inf:
                break
            self._add_monotonicity(state, block, beta[self.timed])
            self._add_entries(state, block, link, beta)
        if self.data.entry.any() and np.isfinite(state.loss):
            curvatures, axes = np.linalg.eigh(state.hessian)
            state.hessian = (axes * np.abs(curvatures)) @ axes.T
        return state

    def _functions(self, t: Floats) -> Floats:
        return self.basis(t)[:, self.terms.time[self.timed]]

    def _blocks(self) -> Iterator[_Block]:
        for part in chunks(len(self.data.Z), self.chunk):
            rows = self.data[part]
            design, start = self.terms.covariate_part(rows.Z), self._functions(rows.start)
            parts = design[:, self.timed].copy()
            design[:, self.timed] *= start
            yield _Block(rows, design, parts * (self._functions(rows.end) - start), parts)

    def _add_outcomes(self, state: Quadratic, block: _Block, link: str, beta: Floats) -> None:
        design, change, timed, rows = block.design, block.change, self.timed, block.rows
        eta, rise = design @ beta, change @ beta[timed]
        before, after = cumulative_hazard(link, eta), cumulative_hazard(link, eta + rise)
        reached = np.where(rows.first, 0, before)
        gap = np.where(rows.failed, after - reached, np.inf)
        if not np.all(gap > 0):
            state.loss = np.inf
            return
        log_p = np.log(-np.expm1(-gap)) - reached
        log_a, slope_a = _density(link, eta, before)
        log_b, slope_b = _density(link, eta + rise, after)
        # The densities at the interval's two ends, over its probability.
        a = np.exp(np.where(rows.first, -np.inf, log_a - log_p))
        b = np.exp(np.where(rows.failed, log_b - log_p, -np.inf))
        w = rows.weight
        state.loss -= (w * log_p).sum()
        state.gradient += (w * (a - b)) @ design
        state.gradient[timed] -= (w * b) @ change
        curvature = np.maximum(a * slope_a - b * slope_b + (a - b) ** 2, 0)
        weighted = design * np.sqrt(w * curvature)[:, None]
        if len(beta) > _MANY_TERMS and not rows.entry.any():
            weighted = weighted.astype(np.float32)
        state.hessian += weighted.T @ weighted
        cross = design.T @ (change * (w * b * (b - a - slope_b))[:, None])
        state.hessian[:, timed] += cross
        state.hessian[timed] += cross.T
        state.hessian[timed, timed] += (change.T * (w * b * (b - slope_b))) @ change

    def _add_entries(self, state: Quadratic, block: _Block, link: str, beta: Floats) -> None:
        """Gives back the hazard before entry; no more than there was by the row's end."""
        if not (late := block.rows.entry > 0).any():
            return
        rows, at_end = block.rows[np.flatnonzero(late)], block.design[late]
        design = at_end.copy()
        design[:, self.timed] = block.timed_parts[late] * self._functions(rows.entry)
        design = np.where((design @ beta <= at_end @ beta)[:, None], design, at_end)
        hazard = cumulative_hazard(link, eta := design @ beta)
        log_density, slope = _density(link, eta, hazard)
        rate = np.exp(np.minimum(log_density + hazard, 30))
        curvature = rate if link == "hazards" else rate * np.maximum(slope + rate, 0)
        state.loss -= float(rows.weight @ hazard)
        state.gradient -= (rows.weight * rate) @ design
        state.hessian -= (design.T * (rows.weight * curvature)) @ design

    def _add_monotonicity(self, state: Quadratic, block: _Block, beta: Floats) -> None:
        """Where events are scarce, a survival curve that rose again would flatter the censored."""
        functions, now = self._functions(self.checkpoints), block.design[:, self.timed]
        falls = block.timed_parts @ (functions * beta).T - (now @ beta)[:, None]
        falls[self.checkpoints >= block.rows.start[:, None]] = 0
        for point in np.flatnonzero((falls > 0).any(axis=0)):
            fallen = falls[:, point] > 0
            fall = falls[fallen, point]
            direction = block.timed_parts[fallen] * functions[point] - now[fallen]
            state.loss += MONOTONE_PRECISION * float(fall @ fall) / 2
            state.gradient[self.timed] += MONOTONE_PRECISION * fall @ direction
            state.hessian[self.timed, self.timed] += MONOTONE_PRECISION * (direction.T @ direction)
