"""A table's covariates as a matrix. One test of a column's type serves source and target."""

from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Complex, Real

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.labels import POOLED, label, labels, levels_of
from mcsurv.discretion import private
from mcsurv.errors import InputError, OverlapWarning, warn

# The fits hold matrices of this size squared, and more.
MAX_WIDTH = 1000
_TEMPORAL = (date, time, timedelta, np.datetime64, np.timedelta64, pd.Period)
_NUMERIC = (Real, Decimal, np.bool_)


def learn_encoding(frame: pd.DataFrame) -> Encoding:
    levels = {name: None if holds_numbers(own) else levels_of(own) for name, own in frame.items()}
    encoding = Encoding(levels)
    if (width := len(encoding.column_names)) > MAX_WIDTH:
        raise InputError(
            f"The covariates make {width} columns, and the limit is {MAX_WIDTH}. Use fewer, or "
            "merge categories."
        )
    return encoding


def encode(frame: pd.DataFrame, encoding: Encoding, incomplete: bool = False) -> Floats:
    """Where `incomplete` rows are allowed, a missing covariate is NaN in all its columns."""
    blocks = [np.empty((len(frame), 0))]
    for name, levels in encoding.levels.items():
        seen = frame[name].notna().to_numpy() | (not incomplete)
        column = frame[name] if seen.all() else frame[name][seen]
        refuse_missing(name, column.isna().to_numpy())
        values = _numbers(column)[:, None] if levels is None else _indicators(column, levels)
        blocks.append(np.full((len(frame), values.shape[1]), np.nan))
        blocks[-1][seen] = values
    return np.ascontiguousarray(np.hstack(blocks))


def decode(X: Floats, encoding: Encoding) -> pd.DataFrame:
    """The covariates behind a matrix. A category that the source lacked comes back as missing."""
    covariates, columns = np.array(encoding.column_covariates), {}
    for name, levels in encoding.levels.items():
        block = X[:, covariates == name]
        if levels is None:
            columns[name] = block[:, 0]
            continue
        if len(levels) > 1:
            block = np.column_stack([1 - block.sum(axis=1), block])
        codes = np.where(block.max(axis=1) == 1, block.argmax(axis=1), -1)
        columns[name] = np.array([*levels, None], dtype=object)[codes]
    return pd.DataFrame(columns)


def holds_numbers(column: pd.Series) -> bool:
    """Any exact or nullable type counts, but a declared category does not.

    Raises for what is neither a number nor a category.
    """
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    kind = "O" if declared else column.dtype.kind
    if kind in "biuf":
        return True
    types = set() if kind in "mM" else set(map(type, column.dropna().astype(object)))
    if kind in "mM" or (not declared and any(issubclass(each, _TEMPORAL) for each in types)):
        raise InputError(
            f"Column {column.name!r} holds dates or durations. Convert it to a number, in the "
            "same unit in every cohort."
        )
    for each in types:
        if each.__hash__ is None or (issubclass(each, Complex) and not issubclass(each, Real)):
            raise InputError(
                f"Column {column.name!r} holds {each.__name__} values. Give one number or one "
                "category in each cell."
            )
    return not declared and all(issubclass(each, _NUMERIC) for each in types)


def refuse_missing(name: str, missing: Bools) -> None:
    if missing.any():
        raise InputError(
            f"Column {name!r} is missing or infinite in row {np.argmax(missing)} (counted from 0; "
            f"{missing.sum()} such rows). Remove those rows, or set missing to impute in the "
            "recommended estimator or the audit."
        )


def _numbers(column: pd.Series) -> Floats:
    if holds_numbers(column):
        numbers = column.to_numpy().astype(float)
    else:
        numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)
        if (words := np.isnan(numbers)).any():
            row = int(np.argmax(words))
            raise InputError(
                f"Column {column.name!r} was numeric in the source, but row {row} (counted from 0) "
                f"holds {private(repr(column.iloc[row]))}. Code it the same way in both."
            )
    refuse_missing(column.name, ~np.isfinite(numbers))
    return numbers


def _indicators(column: pd.Series, levels: list[str]) -> Floats:
    holds_numbers(column)
    names = labels(column)
    positions = {label(level): position for position, level in enumerate(levels)}
    codes = names.map(positions).fillna(-1).to_numpy(int)
    matrix = np.eye(len(levels))[codes]
    if (unseen := codes < 0).any():
        pooled = POOLED in levels
        matrix[unseen] = np.array(levels) == POOLED if pooled else 1 / max(len(levels), 2)
        warn(
            OverlapWarning,
            f"Column {column.name!r} has categories that the source lacks: "
            f"{private(', '.join(map(repr, sorted(names[unseen].unique())[:5])))}. They are "
            f"treated as {'its rare ones' if pooled else 'an even mix of its own'}; recode them if "
            "they mean one of the source's.",
        )
    return matrix[:, 1:] if len(levels) > 1 else matrix
