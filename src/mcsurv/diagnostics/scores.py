"""Whether someone else's predictions are what they are said to be."""

import re
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Floats
from mcsurv.data.arguments import as_numbers, refuse_rows, standing_in
from mcsurv.data.outcomes import Outcomes
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.survival.aalen_johansen import aalen_johansen
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.status import Status

# Distances outside the possible range, in units of that range. A regression on pseudo-values strays
# a little for many people and far for a few, but not far for most, and absurdly for none.
_A_LITTLE, _FAR, _ABSURD = 0.1, 0.5, 10
_A_FEW = 0.05
# In standard errors: a useless score is called backwards about once in a thousand times.
BACKWARDS = -3.0
# A mean curve that goes the wrong way by this share of its range is not noise.
_WRONG_WAY = 0.1
_TIME_IN_NAME = re.compile(r"\d+(\.\d+)?(?=\D*$)")


def read_scores(
    scores: Any, n: int, times: Floats, estimand: Estimand, name: str, kept: Bools | None = None
) -> Floats:
    """People by times, finite, and on the estimand's scale; only the rows that are `kept`.

    Columns that are named for their times may be in any order.
    """
    n, kept = (n, np.ones(n, bool)) if kept is None else (len(kept), kept)
    values = as_numbers(scores, name)
    values = values[:, None] if values.ndim == 1 else values
    if values.shape != (n, len(times)):
        raise InputError(
            f"{name} must have one row per person and one column per time, {(n, len(times))}, "
            f"not the shape {values.shape}."
        )
    values = values[standing_in(kept)][:, _column_order(scores, times)]
    outside = _outside(values, times, estimand)
    for column, distance in zip(values.T, outside.T, strict=True):
        refuse_rows(~np.isfinite(column), column, f"A value of {name}", "it must be finite")
        # Two people are too few to tell a wrong scale from an unusual person.
        if distance.max() > _ABSURD or np.sum(distance > _FAR) > max(n / 2, 2):
            span = f"from {column.min():.3g} to {column.max():.3g}"
            raise InputError(
                f"{name}: values run {private(span, 'out of range')}. {_expected(estimand)}"
            )
    return values[kept]


def review_scores(
    scores: Floats, outcomes: Outcomes, times: Floats, estimand: Estimand, name: str
) -> None:
    """Compare with the outcomes, for what the range alone does not show."""
    outcomes, bound = estimand.seen(outcomes), estimand.bound(times)
    paid = estimand.from_payoff(scores, times)
    known = [(k, s) for k, t in enumerate(times) if (s := Status.of(outcomes, t, estimand))]
    strays = np.mean(_outside(scores, times, estimand) > _A_LITTLE, axis=0).max() > _A_FEW
    means = scores.mean(axis=0)[np.argsort(times)] * (-1 if estimand.name == "survival" else 1)
    if known and np.mean([_agreement(paid[:, k], status) for k, status in known]) < BACKWARDS:
        message = f"{name}: people are ranked backwards. {_expected(estimand)}"
        if strays:
            raise InputError(message)
        warn(DataWarning, message)
    elif np.max(np.maximum.accumulate(means) - means) > _WRONG_WAY * bound.max():
        warn(
            DataWarning,
            f"{name}: the mean moves the wrong way in time. Give the columns in the order of "
            "times.",
        )
    elif (
        estimand.in_time_units
        and scores.max() <= 1 < aalen_johansen(outcomes, times, estimand).max() / 2
    ):
        warn(DataWarning, f"{name}: these look like probabilities. {_expected(estimand)}")


def _column_order(scores: Any, times: Floats) -> Any:
    """By name, where the names are the times (60, or survival_60) in any order."""
    names = [str(name) for name in getattr(scores, "column_names", getattr(scores, "columns", []))]
    found = [float(match[0]) for name in names if (match := _TIME_IN_NAME.search(name))]
    positional = found == list(range(len(times)))
    if not positional and len(set(found)) == len(times) and set(found) == set(times):
        return [found.index(t) for t in times]
    return slice(None)


def _outside(values: Floats, times: Floats, estimand: Estimand) -> Floats:
    bound = estimand.bound(times)
    return np.maximum(-values, values - bound) / np.where(bound > 0, bound, np.inf)


def _agreement(risk: Floats, status: Status) -> float:
    """The weighted covariance of risks and events, in standard errors."""
    terms = status.weights * (risk - status.mean(risk)) * (status.event - status.mean(status.event))
    return float(terms.sum() / max(np.linalg.norm(terms), 1e-12))


def _expected(estimand: Estimand) -> str:
    scale = "times between 0 and t" if estimand.in_time_units else "probabilities between 0 and 1"
    direction = "live longer" if estimand.any_cause else "have the event sooner"
    return (
        f"For {estimand.name}, give {scale} that are higher for people who {direction}; convert "
        "percentages and risk scores first."
    )
