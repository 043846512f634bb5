"""Penalised Cox regression with Breslow's ties, for callers that fit it thousands of times."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, head_sums, tail_sums
from mcsurv.learners.newton import Quadratic, minimise

# Keeps a risk set's total above zero, so that it can divide.
LOWEST_SCORE = -300


class FollowUp(Protocol):
    @property
    def time(self) -> Floats: ...
    @property
    def failed(self) -> Bools: ...
    @property
    def entry(self) -> Floats | None: ...
    @property
    def weight(self) -> Floats | None: ...


@dataclass
class RiskSets:
    """Rows sorted by follow-up, and the steps (distinct times) at which some of them fail.

    Under delayed entry, a row is at risk only after its `steps_missed`.
    """

    failed: Bools
    step_time: Floats
    step_failures: Floats
    first_at_risk: Ints
    steps_at_risk: Ints
    weight: Floats | None = None
    steps_missed: Ints | None = None

    @classmethod
    def of(cls, time: Floats, failed: Bools, leaves_first: Bools | None = None) -> "RiskSets":
        """`leaves_first` marks rows not at risk at their own time; they sort first in a tie."""
        step_time, failures = np.unique(time[failed], return_counts=True)
        steps_at_risk = np.searchsorted(step_time, time, side="right")
        if leaves_first is not None:
            steps_at_risk[leaves_first] = np.searchsorted(step_time, time[leaves_first])
        first = np.searchsorted(steps_at_risk, np.arange(len(step_time)), side="right")
        return cls(failed, step_time, failures.astype(float), first, steps_at_risk)

    @classmethod
    def of_sorted(cls, outcomes: FollowUp) -> "RiskSets":
        """With their weights and entry."""
        failed, weight, entry = outcomes.failed, outcomes.weight, outcomes.entry
        sets = cls.of(outcomes.time, failed)
        if weight is not None:
            sets.weight = weight
            sets.step_failures = np.bincount(sets.steps_at_risk[failed] - 1, weight[failed]) * 1.0
        if entry is not None:
            sets.steps_missed = np.searchsorted(sets.step_time, entry, side="right")
        return sets

    def sums(self, values: Floats) -> Floats:
        """The sum of `values` over those at risk, for each step."""
        if not len(self.step_time):
            return values[:0]
        sums = tail_sums(np.add.reduceat(values, self.first_at_risk, axis=0))
        if self.steps_missed is None:
            return sums
        waiting = np.zeros((len(sums) + 1, *values.shape[1:]))
        np.add.at(waiting, self.steps_missed, values)
        return sums - tail_sums(waiting)[1:]


@dataclass
class CoxState(Quadratic):
    """The partial likelihood at some coefficients. `risk` and `hazard` share an unknown scale."""

    risk: Floats
    hazard: Floats
    risk_total: Floats
    risk_mean: Floats
    expected: Floats


def cox_state(X: Floats, sets: RiskSets, coefficients: Floats, penalty: Floats) -> CoxState:
    score = X @ coefficients
    score = np.maximum(score - score.max(), LOWEST_SCORE)
    risk, failed = np.exp(score), sets.failed * 1.0
    if sets.weight is not None:
        risk, failed = risk * sets.weight, failed * sets.weight
    total = np.maximum(sets.sums(risk), np.finfo(float).tiny)
    mean = sets.sums(risk[:, None] * X) / total[:, None]
    hazard = sets.step_failures / total
    cumulative = head_sums(hazard)
    missed = 0 if sets.steps_missed is None else cumulative[sets.steps_missed]
    expected = risk * (cumulative[sets.steps_at_risk] - missed)
    return CoxState(
        loss=sets.step_failures @ np.log(total)
        - (score * failed)[sets.failed].sum()
        + penalty @ coefficients**2 / 2,
        gradient=(expected - failed) @ X + penalty * coefficients,
        hessian=(X.T * expected) @ X - (mean.T * sets.step_failures) @ mean + np.diag(penalty),
        risk=risk,
        hazard=hazard,
        risk_total=total,
        risk_mean=mean,
        expected=expected,
    )


def fit_cox(X: Floats, sets: RiskSets, penalty: Floats) -> tuple[Floats, CoxState]:
    """Coefficients and the state there. `penalty` is a ridge weight for each column."""
    return minimise(
        lambda beta: cox_state(X, sets, beta, penalty), np.zeros(X.shape[1]), "A Cox model"
    )


def martingale_integrals(sets: RiskSets, state: CoxState, integrand: Floats) -> Floats:
    """For each row, the sum over steps of `integrand` times (failures - expected failures)."""
    cumulative = head_sums(integrand * state.hazard[:, None])
    integrals = -state.risk[:, None] * cumulative[sets.steps_at_risk]
    integrals[sets.failed] += integrand[sets.steps_at_risk[sets.failed] - 1]
    return integrals


def coefficient_influence(X: Floats, sets: RiskSets, state: CoxState) -> Floats:
    """How the coefficients move with each row's weight."""
    residual = martingale_integrals(sets, state, np.ones((len(sets.step_time), 1)))
    scores = X * residual - martingale_integrals(sets, state, state.risk_mean)
    return scores @ np.linalg.inv(state.hessian)
