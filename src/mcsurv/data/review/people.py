"""Rows that are not one person each: repeats, and totals."""

import numpy as np
import pandas as pd

from mcsurv.data.outcomes import Outcomes
from mcsurv.data.review.findings import finding, remedy
from mcsurv.data.survey import Survey

_ENOUGH_ROWS = 20
# Repeats are reported when they are this many times what chance gives, and not just a handful.
_BEYOND_CHANCE, _FEWEST_REPEATS, _SMALLEST_SHARE = 5, 3, 0.005
_LAST_ROWS = 3
_ROWS_OF_A_PERSON = 5


def _counts(*codes: np.ndarray) -> np.ndarray:
    return pd.DataFrame(dict(enumerate(codes))).value_counts(sort=False).to_numpy(float)


def _pairs(counts: np.ndarray) -> float:
    return float(counts @ (counts - 1)) / 2


def _hashes(frame: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(frame, index=False).to_numpy()


def has_repeats(frame: pd.DataFrame, outcomes: Outcomes | None) -> bool:
    """Every row is there several times; or more people with an event share all than chance allows.

    By chance, a pair with the same covariates shares its outcome about as often as any pair does.
    """
    if np.diff(np.sort(rows := _hashes(frame))).all():
        return False
    whole = _counts(rows, outcomes.time, outcomes.event) if outcomes else _counts(rows)
    if len(whole) >= _ENOUGH_ROWS and np.gcd.reduce(whole.astype(int)) > 1:
        # A balanced design repeats every combination of a few levels.
        return bool(outcomes) or len(whole) < np.prod(frame.nunique().to_numpy(float))
    if not outcomes or (n := int(outcomes.failed.sum())) < 2:
        return False
    rows, time = rows[outcomes.failed], outcomes.time[outcomes.failed]
    by_chance = _pairs(_counts(rows)) * _pairs(_counts(time)) / (n * (n - 1) / 2)
    least = max(_FEWEST_REPEATS, _SMALLEST_SHARE * n)
    return _pairs(_counts(rows, time)) >= _BEYOND_CHANCE * by_chance + least


def review_repeats(
    frame: pd.DataFrame, outcomes: Outcomes | None, survey: Survey | None, cohort: str
) -> None:
    """Where each cluster is one person, as with two eyes, its rows may rightly be alike."""
    if survey and survey.clustered:
        first = np.unique(survey.unit, return_index=True)[1]
        if len(frame) <= _ROWS_OF_A_PERSON * len(first):
            frame, outcomes = frame.iloc[first], outcomes[first] if outcomes else None
    if has_repeats(frame, outcomes):
        report_repeats("More rows are exact copies than chance explains", cohort)


def report_repeats(evidence: str, cohort: str) -> None:
    message = (
        f"{evidence}, so some people may count twice and the intervals be too narrow. Keep one "
        f"row for each person{remedy(', and name their identifier as id', '')}; or else give the "
        "identifier as cluster."
    )
    finding("repeated", "rows", message, cohort)


def review_totals(frame: pd.DataFrame, cohort: str, stops: bool = False) -> None:
    """A row at either end that holds the sums of the others, in two columns or more."""
    values = frame.select_dtypes("number").to_numpy(float, na_value=np.nan)
    if len(values) < _ENOUGH_ROWS:
        return
    totals = np.nansum(values, axis=0)
    for row in (0, *range(-_LAST_ROWS, 0)):
        if (halves := np.isclose(2 * values[row], totals, rtol=1e-3)).sum() < 2:
            continue
        sums = values[:, halves]
        if np.sum(sums[row] > np.nan_to_num(np.delete(sums, row, axis=0)).max(axis=0)) >= 2:
            message = f"Row {frame.index[row]} holds the totals of the other rows. Remove it."
            finding("totals", "rows", message, cohort, stops)
            return
