"""The plain Cox baseline: linear cause-specific models, combined as Aalen and Johansen do."""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats, chunks, head_sums
from mcsurv.data.outcomes import Outcomes
from mcsurv.learners.cox import CoxState, RiskSets, fit_cox
from mcsurv.survival.estimands import Estimand

# Curves are evaluated on at most this many event times, which bounds the cost of a prediction.
_MAX_STEPS = 200
# A hazard this far above the source's highest ends a life at once; more would overflow.
_HIGHEST_LOG_RATIO = 50
# Too small to move an estimable coefficient; it keeps those of a rare category finite.
_PENALTY = 0.01
# Prior standard deviations from 3 down to 0.02, for standardised covariates.
_RIDGE_PENALTIES = np.geomspace(0.1, 2500, 40)


@dataclass
class _Cause:
    coefficients: Floats
    highest_score: float
    hazard: Floats


def _fit_ridge(Z: Floats, sets: RiskSets) -> tuple[Floats, CoxState]:
    """The penalty maximises the Laplace approximation of the marginal likelihood."""
    width = Z.shape[1]
    beta, state = fit_cox(Z, sets, np.ones(width))
    curvature, axes = np.linalg.eigh(state.hessian - np.eye(width))
    signal, total = (state.hessian @ beta @ axes) ** 2, curvature + _RIDGE_PENALTIES[:, None]
    evidence = np.sum(signal / total + np.log(_RIDGE_PENALTIES[:, None] / total), axis=1)
    return fit_cox(Z, sets, np.full(width, _RIDGE_PENALTIES[evidence.argmax()]))


class CoxCurves:
    def __init__(self, X: Floats, outcomes: Outcomes, times: Floats, ridge: bool = False) -> None:
        """With `ridge`, each cause's penalty is the one that its data make likeliest."""
        self.times, self.centre = times, X.mean(axis=0)
        self.spread = np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), np.inf)
        order = np.argsort(outcomes.time, kind="stable")
        Z, outcomes = ((X - self.centre) / self.spread)[order], outcomes[order]
        steps = np.unique(outcomes.time[outcomes.failed & (outcomes.time <= times.max())])
        self.grid = np.union1d(steps[:: len(steps) // _MAX_STEPS + 1], times)
        # Where event times are thinned, a step's events are put at their mean time.
        step = np.searchsorted(self.grid, steps)
        count = np.bincount(step, minlength=len(self.grid))
        mean_time = np.bincount(step, steps, len(self.grid)) / np.maximum(count, 1)
        self.event_times = np.where(count, mean_time, self.grid)
        self.causes, penalty = {}, np.full(Z.shape[1], _PENALTY)
        for code in outcomes.causes:
            sets = RiskSets.of_sorted(outcomes.counting(outcomes.event == code))
            beta, state = _fit_ridge(Z, sets) if ridge else fit_cox(Z, sets, penalty)
            reached = np.searchsorted(sets.step_time, self.grid, "right")
            cumulative = head_sums(state.hazard)[reached]
            self.causes[code] = _Cause(beta, (Z @ beta).max(), np.diff(cumulative, prepend=0))

    def predict(self, X: Floats, estimand: Estimand) -> Floats:
        event_times = self.event_times if estimand.in_time_units else self.grid
        payoffs = np.column_stack([estimand.payoff(event_times, t) for t in self.times])
        parts = []
        for rows in chunks(len(X)):
            Z = (X[rows] - self.centre) / self.spread
            total, counted = np.zeros((2, len(Z), len(self.grid)))
            for code, cause in self.causes.items():
                log_ratio = Z @ cause.coefficients - cause.highest_score
                hazard = np.outer(np.exp(np.minimum(log_ratio, _HIGHEST_LOG_RATIO)), cause.hazard)
                total += hazard
                counted += hazard * estimand.counts(code)
            drop = -np.diff(np.exp(-np.cumsum(total, axis=1)), prepend=1)
            parts.append(drop * counted / np.maximum(total, 1e-300) @ payoffs)
        return estimand.from_payoff(np.vstack(parts), self.times)
