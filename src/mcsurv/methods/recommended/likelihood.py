"""The likelihood of S(t | x) = Q(eta(x, t)), for three choices of Q.

An event is known to lie in an interval of the fitting grid, which makes ties and zero times
exact. Each Q has a log-concave density, so the loss is convex. Delayed entry divides by
S(entry | x), which can undo that far from the fit; the curvature is then kept at or above zero.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from mcsurv.arrays import Bools, Floats, Ints, chunks, effective_size
from mcsurv.data.outcomes import Outcomes
from mcsurv.learners.newton import Quadratic
from mcsurv.methods.recommended.priors import MONOTONE_PRECISION
from mcsurv.methods.recommended.terms import Terms, TimeBasis
from mcsurv.threads import each_block

# Rows are handled in blocks of this many cells. Up to so many blocks all stay in memory (100 MB).
_CHUNK_CELLS, _KEPT_CHUNKS = 700_000, 12
# With more terms the Hessian is most of the cost, and single precision, which halves it, is ample.
_MANY_TERMS = 700
# A pilot is taken only from so many times its size.
_PILOT_PAYS = 1.5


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

    def pilot(self, size: int, rng: np.random.Generator) -> "Intervals":
        """About `size` rows that stand for all, with weights that claim no more than they know.

        Events, heavy weights, rare levels and extreme values say most, so they are likelier.
        """
        if len(self.Z) <= _PILOT_PAYS * size:
            return self
        squares = np.einsum("ij,ij->j", self.Z, self.Z)
        leverage = np.einsum("ij,ij,j->i", self.Z, self.Z, 1 / np.maximum(squares, 1e-300))
        like = np.where(self.failed, self.weight @ self.failed, self.weight @ ~self.failed)
        importance = self.weight / like * (1 + leverage / max(leverage.mean(), 1e-300))
        chance = np.minimum(size * importance / importance.sum(), 1)
        taken = np.flatnonzero(rng.random(len(chance)) < chance)
        weight = self.weight[taken] / chance[taken]
        # The events carry the information, so those drawn set the weights' scale.
        of_events = weight[self.failed[taken]]
        return replace(self[taken], weight=weight * effective_size(of_events) / of_events.sum())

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
        self._at_checkpoints = self._functions(self.checkpoints)
        self._parts = list(chunks(len(data.Z), max(_CHUNK_CELLS // len(terms), 1)))
        # Not in threads, whose memory would stay theirs once it is freed.
        self._kept = [*map(self._block, self._parts)] if len(self._parts) <= _KEPT_CHUNKS else []

    def __call__(self, link: str, beta: Floats, curved: bool = True) -> Quadratic:
        """The negative log-likelihood; infinite if some event has no probability.

        Unless it is to be `curved`, its Hessian is only that of the penalty on a rising curve.
        """

        def of_block(number: int) -> tuple[Quadratic, Floats]:
            block = self._kept[number] if self._kept else self._block(self._parts[number])
            state = Quadratic(0.0, np.zeros(len(beta)), np.zeros((0, 0)))
            self._add_outcomes(state, block, link, beta, curved)
            self._add_entries(state, block, link, beta)
            return state, self._add_monotonicity(state, block, beta[self.timed])

        total = Quadratic(0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta))))
        for state, of_timed in each_block(of_block, range(len(self._parts))):
            total.loss += state.loss
            total.gradient += state.gradient
            if len(state.hessian):
                total.hessian += state.hessian
            total.hessian[self.timed, self.timed] += of_timed
        if curved and self.data.entry.any() and np.isfinite(total.loss):
            curvatures, axes = np.linalg.eigh(total.hessian)
            total.hessian = (axes * np.abs(curvatures)) @ axes.T
        return total

    def _functions(self, t: Floats) -> Floats:
        """Rows by timed terms. In memory the terms come first, as in the design."""
        return np.ascontiguousarray(self.basis(t).T)[self.terms.time[self.timed]].T

    def _block(self, part: slice) -> _Block:
        rows = self.data[part]
        design, start = self.terms.covariate_part(rows.Z), self._functions(rows.start)
        parts = design[:, self.timed].copy(order="F")
        design[:, self.timed] *= start
        change = parts * (self._functions(rows.end) - start)
        return _Block(rows, design, change, parts)

    def _add_outcomes(
        self, state: Quadratic, block: _Block, link: str, beta: Floats, curved: bool
    ) -> None:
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
        if not curved:
            return
        # Each row's curvature in (eta, rise) is a sum of two squares, by Cholesky.
        root = np.sqrt(np.maximum(a * slope_a - b * slope_b + (a - b) ** 2, 0))
        of_rise = np.maximum(b * (b - slope_b), 0)
        shared = b * (b - a - slope_b) / np.maximum(root, 1e-100)
        shared = np.sign(shared) * np.minimum(np.abs(shared), np.sqrt(of_rise))
        rest = np.sqrt(np.maximum(of_rise - shared**2, 0))
        root, shared, rest = (np.sqrt(w) * [root, shared, rest])[:, :, None]
        single = len(beta) > _MANY_TERMS and not rows.entry.any()
        first = np.empty(design.shape, np.float32 if single else float, order="F")
        np.multiply(design, root, out=first, casting="same_kind")
        first[:, timed] += change * shared
        second = change * rest
        state.hessian = first.T @ first
        state.hessian[timed, timed] += second.T @ second

    def _add_entries(self, state: Quadratic, block: _Block, link: str, beta: Floats) -> None:
        """Gives back the hazard before entry; no more than there was by the row's end."""
        if state.loss == np.inf or not (late := block.rows.entry > 0).any():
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
        if len(state.hessian):
            state.hessian -= (design.T * (rows.weight * curvature)) @ design

    def _add_monotonicity(self, state: Quadratic, block: _Block, beta: Floats) -> Floats:
        """Where events are scarce, a survival curve that rose again would flatter the censored.

        Its curvature is returned, for the timed terms alone.
        """
        functions, now = self._at_checkpoints, block.design[:, self.timed]
        falls = block.timed_parts @ (functions * beta).T - (now @ beta)[:, None]
        falls[self.checkpoints >= block.rows.start[:, None]] = 0
        row, point = np.nonzero(falls > 0)
        fall, direction = falls[row, point], block.timed_parts[row] * functions[point] - now[row]
        state.loss += MONOTONE_PRECISION * float(fall @ fall) / 2
        state.gradient[self.timed] += MONOTONE_PRECISION * fall @ direction
        return MONOTONE_PRECISION * (direction.T @ direction)
