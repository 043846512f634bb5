"""A Cox model refitted without each of many rows, all at once.

Arrays have a column for each row that is left out. That row stays in place with no risk, so all
the refits share their risk sets.
"""

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, head_sums
from mcsurv.learners.cox import LOWEST_SCORE, RiskSets
from mcsurv.learners.newton import TOLERANCE

# A refit that starts near its answer takes one or two full steps.
_STEPS = 4


class _States:
    """`cox_state`, for coefficients `points[k]` without the row `left_out[k]`."""

    def __init__(
        self, X: Floats, sets: RiskSets, points: Floats, left_out: Ints, penalty: Floats
    ) -> None:
        self.X, self.sets, self.penalty = X, sets, penalty
        each, failed = np.arange(len(left_out)), sets.failed[left_out]
        score = X @ points.T
        score[left_out, each] = -np.inf
        score -= score.max(axis=0)
        self.risk = np.exp(np.maximum(score, LOWEST_SCORE, out=score), out=score)
        self.risk[left_out, each] = 0
        self.failures = np.repeat(sets.step_failures[:, None], len(each), axis=1)
        self.failures[sets.steps_at_risk[left_out] - 1, each] -= failed
        self.total = np.maximum(sets.sums(self.risk), np.finfo(float).tiny)
        self.hazard = self.failures / self.total
        self.expected = head_sums(self.hazard)[sets.steps_at_risk]
        self.expected *= self.risk
        observed = sets.failed @ X - failed[:, None] * X[left_out]
        self.gradient = self.expected.T @ X - observed + penalty * points

    def hessians(self, kept: Bools) -> Floats:
        X, risk = self.X, self.risk[:, kept]
        scale = np.sqrt(self.failures[:, kept]) / self.total[:, kept]
        means = np.stack([(self.sets.sums(risk * x[:, None]) * scale).T for x in X.T], axis=1)
        squares = np.stack([self.expected.T[kept] @ (X * x[:, None]) for x in X.T], axis=1)
        return squares - means @ means.transpose(0, 2, 1) + np.diag(self.penalty)


def refits(
    X: Floats, sets: RiskSets, penalty: Floats, left_out: Ints, starts: Floats
) -> tuple[Floats, Floats, Bools]:
    """Each refit's risks and hazards as a row, and whether full Newton steps settled it."""
    risks, hazards = np.empty((len(starts), len(X))), np.empty((len(starts), len(sets.step_time)))
    settled, going = np.zeros(len(starts), dtype=bool), np.arange(len(starts))
    points, hessians = starts, None
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            states = _States(X, sets, points, left_out[going], penalty)
            # The last step's curvature is near enough to tell that nothing is left to gain.
            if is_first := hessians is None:
                hessians = states.hessians(np.ones(len(going), dtype=bool))
            promised = np.sum(_solved(hessians, states.gradient) * states.gradient, axis=1)
            done = (promised >= 0) & (promised < TOLERANCE)
            settled[going[done]] = True
            risks[going[done]], hazards[going[done]] = states.risk.T[done], states.hazard.T[done]
            if done.all():
                break
            hessians = hessians[~done] if is_first else states.hessians(~done)
            points, going = points[~done] - _solved(hessians, states.gradient[~done]), going[~done]
    return risks, hazards, settled


def _solved(hessians: Floats, gradients: Floats) -> Floats:
    try:
        return np.linalg.solve(hessians, gradients[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return np.full_like(gradients, np.nan)
