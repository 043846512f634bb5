"""How good predicted risks are in one group at one time. Each measure has a 95% interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from mcsurv.arrays import Floats, group_sums, head_sums
from mcsurv.survival.intervals import Interval
from mcsurv.survival.status import Status

# A time between 0 and t seldom has more than this share of the largest possible variance.
_TIME_VARIANCE_SHARE = 0.5


def observed_over_expected(risk: Floats, status: Status) -> Interval:
    """Above 1, the predictions are too low. The interval is symmetric on the log scale."""
    observed, (expected, of_expected) = status.risk, status.expected(risk)
    if expected <= 0:
        return Interval()
    if not status.cases or not status.controls:
        return Interval(*np.array(observed) / expected)
    half_width = status.half_width(
        status.event_influence / observed.estimate - of_expected / expected
    )
    return Interval(*np.exp(Interval.around(np.log(observed.estimate / expected), half_width)))


def calibration_gap(risk: Floats, status: Status) -> tuple[float, Floats]:
    """Observed less expected, and its influence function."""
    expected, of_expected = status.expected(risk)
    return status.risk.estimate - expected, status.event_influence - of_expected


class CalibrationTest(NamedTuple):
    gap: float = np.nan
    half_width: float = np.nan
    p: float = np.nan


def calibration_test(risk: Floats, status: Status, in_time_units: bool) -> CalibrationTest:
    """The one test of whether a group's observed risk is the expected one, by Student's t.

    A group that happens to have few events shows little spread. So the variance is at least what
    the predicted risks p imply: the mean of p (1 - p), over the group's effective size.
    """
    (gap, influence), p = calibration_gap(risk, status), risk.clip(0, 1)
    implied = status.population @ (p * (1 - p)) / status.effective_size
    implied *= _TIME_VARIANCE_SHARE if in_time_units else 1
    quantile = status.survey.quantile
    half_width = np.maximum(status.half_width(influence), quantile * np.sqrt(implied))
    t = quantile * abs(gap) / np.maximum(half_width, 1e-9)
    return CalibrationTest(gap, half_width, 2 * stdtr(status.survey.degrees_of_freedom, -t))


def brier_score(risk: Floats, status: Status) -> Interval:
    score, influence = brier_with_influence(risk, status)
    found = Interval.around(score, status.half_width(influence))
    return found._replace(lower=np.maximum(found.lower, 0))


def brier_with_influence(risk: Floats, status: Status) -> tuple[float, Floats]:
    """The mean over everyone of the censoring weight times the squared error."""
    squares, sampling = (status.event - risk) ** 2, status.outcomes.weights
    score = float(np.average(status.ipc_weights * squares, weights=sampling))
    if status.curve:
        return score, status.influence(squares)
    return score, sampling * (status.ipc_weights * squares - score) / sampling.sum()


def auc(risk: Floats, status: Status) -> Interval:
    area, influence = auc_with_influence(risk, status)
    half_width = status.half_width(influence)
    return Interval.of_proportion(area, half_width, min(status.cases, status.controls))


def auc_with_influence(risk: Floats, status: Status) -> tuple[float, Floats]:
    """The chance that someone with the event by then has a higher risk than someone without.

    Those with a competing event count as without, and a tie earns half.
    """
    rank = np.unique(risk, return_inverse=True)[1]

    def share_below(people: Floats) -> Floats:
        mass = group_sums(rank, status.weights * people)
        return ((head_sums(mass)[:-1] + mass / 2) / mass.sum())[rank]

    cases, controls = status.event, 1 - status.event
    outranked = share_below(controls)
    area = status.mean(cases * outranked) / status.mean(cases)
    terms = cases * (outranked - area) / status.mean(cases)
    terms += controls * (1 - share_below(cases) - area) / status.mean(controls)
    return area, status.influence(terms)


def net_benefit(risk: Floats, status: Status, threshold: float) -> Interval:
    """True positives less false ones times the threshold's odds, for each person.

    Everyone whose risk is at least the threshold is treated.
    """
    gains = (risk >= threshold) * gain_if_treated(status, threshold)
    return Interval.around(status.mean(gains), status.half_width(status.influence(gains)))


def gain_if_treated(status: Status, threshold: float) -> Floats:
    return status.event - (1 - status.event) * threshold / (1 - threshold)
