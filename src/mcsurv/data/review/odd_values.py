"""Values that stand apart from the rest of their column, as codes for missing do."""

import re
from datetime import date

import numpy as np

from mcsurv.arrays import Floats

# As in 9, 99, 998, 8888, 999.9 and 9999999.
_CODE = re.compile(r"9+[5-9]?|8{2,}|7{2,}|6{3,}|5{4,}|1{4,}")
_MOST_CODES = 5
# How many ranges of the other values lie between them and a value that stands apart: a code of
# three digits, a shorter one that repeats, one that does not, and any value that repeats or not.
_LONG_CODE, _REPEATED_CODE, _LONE_CODE, _REPEATED, _LONE = 0.25, 0.5, 2, 3, 6
_REPEATS = 3
# The range of fewer distinct values than this says little about what else is possible.
_SOME_VALUES = 7
# -1 stands apart if no other value comes within this share of the largest to zero.
_NEAR_ZERO = 1 / 20
# A long code inside the range is a spike if it is this many times as common as its neighbours.
_SPIKE, _NEIGHBOURS = 5, 5
# Codes for missing are at most this share of a column.
_RARE = 0.2
# A rare one among a few codes stands apart if this many of their ranges lie between.
_FAR_CODE = 20
# Two units leave a gap of this factor at least, and of this many interquartile ranges of the logs.
_UNIT_GAP, _UNIT_SPREADS = 2.5, 2
# Day 0 of spreadsheets, SAS and Stata, Unix, and SPSS.
_EPOCHS = ("1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01", "1582-10-14")
_YEAR = 365


def _code_digits(value: float) -> int:
    """0 if it does not look like a code."""
    digits = f"{abs(value):.10g}".replace(".", "")
    return len(digits) if _CODE.fullmatch(digits) else 0


def _ranges_needed(value: float, count: int, others: int, any_value: bool) -> float:
    digits, repeats = _code_digits(value) * (value > 0), count >= _REPEATS
    if digits >= 3 and value > 99:
        return _LONG_CODE
    if digits >= 2 and (value >= 99 or (others > 1 and value > 10)):
        return _REPEATED_CODE if repeats and others >= _SOME_VALUES else _LONE_CODE
    if value == 9 and 1 < others < _SOME_VALUES:
        return _LONE_CODE
    if others < _SOME_VALUES:
        return np.inf
    return (_REPEATED if repeats else _LONE) if any_value else 2 * _LONE


def _far_above(distinct: Floats, counts: np.ndarray, any_value: bool) -> list[float]:
    """The most of the top few values that stand apart together, so that none hides another."""
    for first in range(max(len(distinct) - _MOST_CODES, 1), len(distinct)):
        highest, span = distinct[first - 1], distinct[first - 1] - distinct[0]
        needed = [
            _ranges_needed(value, count, first, any_value)
            for value, count in zip(distinct[first:], counts[first:], strict=True)
        ]
        gaps = distinct[first:] - highest
        if np.isfinite(needed).all() and np.all(gaps > np.array(needed) * span):
            return list(distinct[first:])
    return []


def _is_under_a_scale(distinct: Floats, counts: np.ndarray, first: int) -> bool:
    """Whether those from `first` on are a scale from 0 or 1, which the others are not on."""
    scale, below = distinct[first:], counts[:first]
    if len(scale) < 2 or scale[0] > 1 or below.sum() > _RARE * counts.sum():
        return False
    if len(scale) >= _SOME_VALUES and np.mean(scale % 1 != 0) > 0.5:
        return bool(below.sum() >= _REPEATS)  # a measurement would have negative fractions too
    # A scale that runs through 0 thins out towards its end, and has no gap where many people are.
    starts_full = counts[first] >= max(counts.max() / 2, _REPEATS * below.max())
    if np.diff(distinct[: first + 1]).max() >= 2 * (scale[1] - scale[0]):
        return bool(starts_full or below[0] >= _SPIKE)
    return bool(starts_full and scale[-1] > -distinct[0] and below.sum() < counts[first + 1] / 2)


def _far_below(distinct: Floats, counts: np.ndarray) -> list[float]:
    negative, rest = distinct[distinct < 0], distinct[distinct >= 0]
    codes = 0 < len(negative) <= _MOST_CODES and len(rest) > 0 and np.all(negative % 1 == 0)
    # -1 and 1 are a common pair of codes, and a scale may run from -2 to 2.
    if codes and not np.all(np.abs(distinct) == 1):
        bounded = rest[0] > _NEAR_ZERO * rest[-1] and rest[0] > 1
        if bounded or negative[-1] <= -7 or (negative[0] <= -9 and len(rest) >= _SOME_VALUES):
            return list(negative)
        if _is_under_a_scale(distinct, counts, len(negative)):
            return list(negative)
    few_codes = 2 < len(distinct) < _SOME_VALUES and counts[0] <= _RARE * counts.sum()
    if few_codes and distinct[0] == 0 and distinct[1] > _FAR_CODE * np.ptp(distinct[1:]):
        return [0.0]
    if len(distinct) > 3 * _SOME_VALUES and distinct[0] == 0 and distinct[1] > np.ptp(distinct[1:]):
        return [0.0]
    mirrored = _far_above(-distinct[::-1], counts[::-1], any_value=True)
    return [-value for value in mirrored if len(distinct) - len(mirrored) >= _SOME_VALUES]


def _spikes(distinct: Floats, counts: np.ndarray) -> list[float]:
    found = []
    for k in np.flatnonzero((counts >= _SPIKE) & (np.abs(distinct) > 99)):
        near = np.append(counts[:k][-_NEIGHBOURS:], counts[k + 1 :][:_NEIGHBOURS])
        enough = len(distinct) > 3 * _SOME_VALUES
        if enough and _code_digits(distinct[k]) >= 3 and counts[k] >= _SPIKE * near.max():
            found.append(distinct[k])
    return found


def odd_numbers(values: Floats, is_follow_up: bool = False) -> list[float]:
    """In follow-up, many people may rightly share the day on which the study closed."""
    distinct, counts = np.unique(values, return_counts=True)
    above = _far_above(distinct, counts, any_value=not is_follow_up)
    rest = slice(len(distinct) - len(above))
    below = [] if is_follow_up else _far_below(distinct[rest], counts[rest])
    if below and not above:
        above = _far_above(distinct[len(below) :], counts[len(below) :], any_value=True)
    return sorted({*below, *_spikes(distinct, counts), *above})


def odd_codes(values: Floats) -> list[float]:
    """Only those that look like codes, of values that may rightly lie far apart."""
    return [code for code in odd_numbers(values) if code < 0 or _code_digits(code) > 1]


def unit_ratio(values: Floats) -> float | None:
    """If they fall into two groups that are far apart and alike in shape, that of their medians."""
    logs = np.log(np.sort(values[values > 0]))
    if values.min() < 0 or len(steps := np.flatnonzero(np.diff(logs)) + 1) <= 2 * _MOST_CODES:
        return None
    inner = steps[_MOST_CODES - 1 : 1 - _MOST_CODES]
    at = inner[np.argmax(logs[inner] - logs[inner - 1])]
    low, high = (np.quantile(part, [0.25, 0.5, 0.75]) for part in (logs[:at], logs[at:]))
    narrow, wide = sorted([np.ptp(low), np.ptp(high)])
    apart = logs[at] - logs[at - 1] > max(np.log(_UNIT_GAP), _UNIT_SPREADS * wide)
    return float(np.exp(high[1] - low[1])) if apart and wide < 4 * narrow else None


def odd_days(days: Floats) -> list[float]:
    """Of dates, as `date.toordinal` counts them."""
    distinct = np.unique(np.floor(days))
    if not len(distinct):
        return []
    # The dates that belong together: those within ten years of each other.
    runs = np.split(distinct, np.flatnonzero(np.diff(distinct) > 10 * _YEAR) + 1)
    main = max(runs, key=lambda run: (len(run), np.isin(np.floor(days), run).sum()))
    epochs = [date.fromisoformat(each).toordinal() for each in _EPOCHS]
    # A few dates of entry may rightly be waves of recruitment, but not a generation apart.
    nearest = 10 * _YEAR if len(main) > _MOST_CODES else 30 * _YEAR
    few = (day for run in runs if len(run) <= _MOST_CODES for day in run)
    odd = [day for day in few if np.abs(main - day).min() > nearest]
    if main[0] in epochs and len(main) > _MOST_CODES and main[1] - main[0] > _YEAR:
        odd.append(main[0])
    return sorted(odd)
