"""Columns that behave as people's identifiers, whatever they are called."""

import re

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats, Ints

# An identifier has at least this many values, and on average at most this many rows for each.
_FEWEST_VALUES, _MOST_ROWS = 10, 20
# With a larger share of distinct values than this, a column names no groups.
_MOSTLY_DISTINCT = 2 / 3
# A trait is a person's own if this share of their repeats agree, and chance seldom gives that.
_AGREEING, _CHANCE = 0.9, 0.01
# Numbers are serial if they repeat this many times less than numbers drawn at random would.
_RARER, _FEWEST_EXPECTED = 4, 12
# So many rows settle each question.
_ENOUGH = 5000
_DATE = re.compile(r"\d{1,2}[-/. ](\d{1,2}|[^\W\d]{3,})[-/. ]\d{2,4}\b|\d{4}-\d\d-\d\d\b")


def repeats_people(values: pd.Series, traits: pd.DataFrame) -> bool:
    """Whether it is an identifier, with repeats. `traits` describe each row's person."""
    if not _could_identify(values.iloc[:_ENOUGH].dropna()):
        return False
    codes, distinct = pd.factorize(values)
    rows = np.flatnonzero(codes >= 0)
    if not len(distinct) < len(rows) <= _MOST_ROWS * len(distinct):
        return False
    if _is_serial(distinct, len(rows)):
        return True
    first = rows[np.unique(codes[rows], return_index=True)[1]]
    later = rows[first[codes[rows]] != rows][:_ENOUGH]
    shared = [
        trait
        for _, trait in traits.items()
        if _is_shared(trait, later, first[codes[later]])
        and not _follows(trait.iloc[first[:_ENOUGH]], distinct[:_ENOUGH])
    ]
    # The people of a family or an area share a trait too, but seldom two.
    return len(shared) >= (1 if len(distinct) > _MOSTLY_DISTINCT * len(rows) else 2)


def _could_identify(values: pd.Series) -> bool:
    """Many whole numbers, or many texts that are no dates."""
    if values.dtype.kind in "mM" or values.nunique() < max(
        _FEWEST_VALUES, len(values) / _MOST_ROWS
    ):
        return False
    if values.dtype.kind != "O":
        return bool((values % 1 == 0).all())
    return not _DATE.match(str(values.iloc[0]))


def _is_serial(distinct: pd.Index, rows: int) -> bool:
    """No measurement fills its range as evenly as numbers that were given out in turn."""
    if distinct.dtype.kind == "O":
        parts = distinct.astype(str).str.extract(r"^(.*?)(\d{1,15})(?:\.0)?$")
        if parts[1].isna().any():
            return False
        ends = parts[1].astype(float).groupby(parts[0]).agg(["min", "max"])
        span = float((ends["max"] - ends["min"] + 1).sum())
    else:
        span = float(distinct.max() - distinct.min() + 1)
    expected = rows + span * np.expm1(-rows / span)
    return bool(expected >= max(_FEWEST_EXPECTED, _RARER * (rows - len(distinct))))


def _chance_of_agreeing(trait: pd.Series) -> float:
    shares: Floats = trait.iloc[:_ENOUGH].value_counts(normalize=True).to_numpy()
    return float(shares @ shares)


def _is_shared(trait: pd.Series, later: Ints, first: Ints) -> bool:
    ours, theirs = (trait.iloc[rows].to_numpy(object) for rows in (later, first))
    known = ~(pd.isna(ours) | pd.isna(theirs))
    agree, chance = ours[known] == theirs[known], _chance_of_agreeing(trait)
    # A trait that nearly all people have must agree more often still.
    needed = 1 - (1 - _AGREEING) * (1 - chance)
    return bool(chance ** agree.sum() < _CHANCE and agree.mean() >= needed)


def _follows(trait: pd.Series, values: pd.Index) -> bool:
    """Whether it changes little from one value to the next, as age does along the days of birth."""
    order = np.argsort(values.astype(str) if values.dtype.kind == "O" else values)
    codes = pd.factorize(trait)[0][order]
    if np.mean(np.diff(codes) != 0) < (1 - _chance_of_agreeing(trait)) / 2:
        return True
    if trait.dtype.kind != "f":
        return False
    steps = np.diff(trait.iloc[order].dropna())
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > _AGREEING)
