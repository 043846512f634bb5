"""One type and one spelling for each variable, across all the cohorts of a study."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.cleaning.columns import (
    TRUTH_WORDS,
    folded_labels,
    numbers,
    parsed_numbers,
    unit_of,
)
from mcsurv.data.labels import labels, levels_of
from mcsurv.data.readers.options import folded
from mcsurv.data.review.covariates import looks_like_identifier
from mcsurv.data.review.findings import column_of, finding
from mcsurv.data.review.twins import review_spellings
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, located, warn
from mcsurv.settings.study import ForCleaning

# A column with no more distinct values than this may well be codes.
_FEW_VALUES = 6
# A column is numeric, with mistakes, if this share of its values or of its cells are numbers.
_MOST_VALUES, _MOST_CELLS = 0.5, 0.8
# The nearest units of time, days and weeks, differ by more than this factor.
_OTHER_UNIT = 6
_NUMBER = r"[-+]?[\d.,' ]*\d[\d.,]*(?:e[-+]?\d+)?"
_MEASUREMENT = r"[<>=~$ ]*-?[\d.,]+ ?\D*"


def harmonise(cohorts: list[Cohort], study: ForCleaning, only: Sequence[str] | None = None) -> None:
    """Give every cohort's variables as floats or as labels."""
    first = cohorts[0]
    for name in list(first.variables) if only is None else only:
        columns = [cohort.variables[name].dropna() for cohort in cohorts]
        with located(first.origin):
            numeric = name not in study.categorical and _is_numeric(columns)
            levels = None if numeric else _spellings(columns[0])
        if numeric:
            _compare_units(name, cohorts)
        for cohort in cohorts:
            conform(cohort, name, levels)
            if levels:
                review_spellings(cohort.variables[name], cohort.name)
    for cohort in cohorts[1:]:
        ratio = cohort.outcomes["time"].max() / (first.outcomes["time"].max() or np.nan)
        if ratio > _OTHER_UNIT or ratio < 1 / _OTHER_UNIT:
            message = (
                f"Follow-up in {cohort.name} and {first.name} seems to be in different units. If "
                "so, add a convert_time step."
            )
            finding("other_unit", column_of("time"), message, cohort.name)


def _compare_units(name: str, cohorts: list[Cohort]) -> None:
    stated = [(each.name, unit) for each in cohorts if (unit := unit_of(each.variables[name]))]
    for (first, ours), (other, theirs) in pairwise(stated):
        if ours != theirs:
            message = (
                f"{name!r} is in {private(repr(ours), 'one unit')} in {first}, and in "
                f"{private(repr(theirs), 'another')} in {other}. Convert one."
            )
            finding("other_unit", name, message, other)


def conform(cohort: Cohort, name: str, levels: Sequence[str] | None) -> None:
    """Make a variable numeric, or spell its categories as `levels` does."""
    values = cohort.variables[name]
    with located(cohort.origin):
        if levels is None:
            values = numbers(values, "; for a category, list the column under categorical")
        else:
            values = _respelled(values, levels)
    cohort.variables = cohort.variables.copy()
    cohort.variables[name] = values


def _is_numeric(columns: list[pd.Series]) -> bool:
    """A few words among numbers are mistakes, not categories."""
    values = columns[0]
    if pd.api.types.is_numeric_dtype(values):
        return True
    if values.dtype.kind in "mM" or isinstance(values.iloc[0], date):
        raise InputError(f"Column {values.name!r} holds dates. Use a number, such as the year.")
    words = folded_labels(values)
    if words.isin(TRUTH_WORDS).all():
        return any(pd.api.types.is_numeric_dtype(other) for other in columns)
    counts = words.value_counts()
    # A few values with a unit, such as three doses, are as well a category.
    if len(counts) > _FEW_VALUES and unit_of(values):
        return True
    like_number = counts.index.str.fullmatch(_NUMBER)
    # R makes a factor of a number with a stray word, so a declared category is not proof.
    declared = isinstance(values.dtype, pd.CategoricalDtype)
    if declared and (like_number.all() or like_number.sum() <= _FEW_VALUES):
        return False
    most_cells = counts[like_number].sum() > _MOST_CELLS * len(words)
    mostly_numbers = most_cells or like_number.mean() > _MOST_VALUES
    with_units = counts.index.str.fullmatch(_MEASUREMENT).sum() > 2 * _FEW_VALUES
    if mostly_numbers or with_units or parsed_numbers(values.drop_duplicates()).notna().all():
        return True
    if like_number.any():
        warn(
            DataWarning,
            f"Column {values.name!r} mixes numbers and words, and is read as a category. List it "
            "under categorical to confirm.",
        )
    return False


def _spellings(values: pd.Series) -> list[str]:
    """The commonest spelling of each category."""
    counts = labels(values).value_counts().sort_index().sort_values(kind="stable")
    by_key: dict[Any, str] = {folded(name): " ".join(name.split()) for name in counts.index}
    if by_key.keys() <= TRUTH_WORDS.keys():
        by_key = {TRUTH_WORDS[key]: name for key, name in by_key.items()}
    spellings = list(by_key.values())
    if looks_like_identifier(len(spellings), len(values)):
        raise InputError(
            f"Column {values.name!r} is different in every row, like an identifier. Leave it out."
        )
    return levels_of(pd.Series(spellings, name=values.name))


def _respelled(values: pd.Series, levels: Sequence[str]) -> pd.Series:
    spelling = {folded(level): level for level in levels}
    if len(spelling) == 2 and spelling.keys() <= TRUTH_WORDS.keys():
        meaning = {TRUTH_WORDS[word]: level for word, level in spelling.items()}
        truths = TRUTH_WORDS | {"1": 1, "0": 0}
        synonyms = {word: meaning[truth] for word, truth in truths.items() if truth in meaning}
        spelling = synonyms | spelling
    own = {folded(name): name for name in labels(values).dropna().unique()}
    return folded_labels(values).map(own | spelling).astype(object)
