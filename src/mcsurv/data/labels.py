"""The names of categories, however they were stored."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.errors import InputError

# More levels than this are an identifier or a measurement, not a category.
MAX_LEVELS = 200
# The level that stands for all those that too few people have.
POOLED = "(rare)"


def label(value: Any) -> str:
    """A category's name, the same for 1, 1.0 and '1', and for composed and decomposed accents."""
    if isinstance(value, Decimal | Fraction):
        value = float(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value))


def labels(column: pd.Series) -> pd.Series:
    """`label` for each value; missing values stay missing."""
    codes, distinct = pd.factorize(column)
    names = np.array([*map(label, distinct), None], dtype=object)
    return pd.Series(names[codes], index=column.index, name=column.name, dtype=object)


def levels_of(column: pd.Series) -> list[str]:
    """The labels that occur: numbers and bands by size, then words alphabetically."""
    found = labels(column).dropna().unique()
    if len(found) > MAX_LEVELS:
        raise InputError(
            f"Column {column.name!r} has {len(found)} distinct values, and a category may have "
            f"{MAX_LEVELS}. Group it into bands, or leave it out if it is an identifier."
        )
    return in_natural_order(found)


def in_natural_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=_natural_order)


def _natural_order(name: str) -> tuple[float, bool, str]:
    number = re.match(r"[<>= ]*(-?\d+\.?\d*)", name)
    return float(number[1]) if number else np.inf, not name.startswith("<"), name.casefold()
