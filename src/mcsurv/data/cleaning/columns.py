"""Finding a column, and reading it as numbers or labels, with errors that name the row."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.data.labels import label, labels
from mcsurv.data.readers.cells import MISSING_AMONG_NUMBERS, number_and_unit, typed
from mcsurv.data.readers.options import ReadOptions, folded, name_key
from mcsurv.discretion import private
from mcsurv.errors import InputError, suggestion

_YES, _NO = ("yes", "y", "true", "t"), ("no", "n", "false", "f")
TRUTH_WORDS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


class MissingColumn(InputError):
    pass


def find_column(frame: pd.DataFrame, name: str) -> str:
    """The frame's own spelling of `name`, which may differ in case and spacing."""
    found = [own for own in frame if own == name]
    found = found or [own for own in frame if name_key(own) == name_key(name)]
    if len(found) > 1:
        raise InputError(
            f"The columns {found} all match {name!r}. Rename or remove the extra ones."
        )
    if not found:
        # In a file without a header, the names are someone's values.
        others = private(suggestion(name, frame.columns), "Check the file's header.")
        raise MissingColumn(f"There is no column {name!r}. {others}")
    return found[0]


def has_column(frame: pd.DataFrame, name: str) -> bool:
    return any(name_key(own) == name_key(name) for own in frame)


def column(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[find_column(frame, name)]


def with_column(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    frame = frame.drop(columns=[own for own in frame if name_key(own) == name_key(name)])
    frame[name] = values
    return frame


def refuse(values: pd.Series, bad: pd.Series, problem: str) -> None:
    if bad.any():
        first = int(np.argmax(bad.to_numpy()))
        others = f" (and {bad.sum() - 1} more)" if bad.sum() > 1 else ""
        raise InputError(
            f"Column {values.name!r}, row {values.index[first]}{others}: "
            f"{private(repr(label(values.iloc[first])[:40]), 'the value')} {problem}"
        )


def folded_labels(values: pd.Series) -> pd.Series:
    names = labels(values)
    return names.map({name: folded(name) for name in names.dropna().unique()}).astype(object)


def comparable(keys: Sequence[pd.Series]) -> list[pd.Series]:
    """007 is 7, unless a file holds both; so 1.1 and 1.10 stay two people."""
    spelled = [folded_labels(each) for each in keys]
    numbers = [labels(pd.to_numeric(each, errors="coerce")).fillna(each) for each in spelled]
    merges = any(a.nunique() != b.nunique() for a, b in zip(spelled, numbers, strict=True))
    return spelled if merges else numbers


def merge_as_numbers(levels: Collection[object]) -> bool:
    """Whether only their spelling tells some of them apart, as it does 250.1 and 250.10."""
    found = pd.to_numeric(pd.Series(list(levels), dtype=object), errors="coerce").dropna()
    return bool(found.duplicated().any())


def parsed_numbers(values: pd.Series) -> pd.Series:
    """Numbers, and NaN for words. In a column of 0 and 1, no and yes are those too."""
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float)
    if values.dtype.kind == "M":
        return pd.Series(np.nan, values.index, name=values.name)
    words = folded_labels(values)
    # The reader has converted what is clearly a number; "1.500" still as text is ambiguous.
    unclear = [name for name in values.unique() if isinstance(name, str) and "." in name]
    parsed = pd.to_numeric(words.mask(words.isin(unclear)), errors="coerce").astype(float)
    is_binary = parsed.dropna().isin([0, 1]).all()
    return parsed.fillna(words.map(TRUTH_WORDS).astype(float)) if is_binary else parsed


def unit_of(values: pd.Series) -> str:
    """The one unit that all its values have, as in 0.9 mg/dL; or else nothing."""
    units = set()
    for cell in values.dropna().unique() if values.dtype.kind == "O" else []:
        if (text := folded(str(cell))) not in MISSING_AMONG_NUMBERS:
            units.add(number_and_unit(text)[1])
        if len(units) > 1:
            return ""
    return units.pop() if units else ""


def _without_unit(values: pd.Series) -> pd.Series:
    bare = {cell: number_and_unit(folded(cell))[0] for cell in values.dropna().unique()}
    table = typed(values.astype(object).map(bare).to_frame(), ReadOptions())
    return table[values.name].reindex(values.index)


def numbers(values: pd.Series, remedy: str = "") -> pd.Series:
    values = _without_unit(values) if unit_of(values) else values
    parsed = parsed_numbers(values)
    words = labels(values[parsed.isna()]).dropna()
    problem = "has an unclear decimal mark. Correct it, or set decimal to . or , for this file."
    refuse(words, words.str.fullmatch(r"[+-]?\d+([.,]\d+)+").astype(bool), problem)
    problem = f"is not a finite number. Correct it, or list it under missing_values{remedy}."
    refuse(values, ~np.isfinite(parsed) & values.notna(), problem)
    return parsed


def matches(values: pd.Series, wanted: Any) -> pd.Series:
    """Where the values equal `wanted` as labels. True, yes and 1 match, as do false, no and 0."""
    key = folded(label(wanted))
    if key in ("true", "false"):
        return parsed_numbers(values) == TRUTH_WORDS[key]
    if key in ("0", "1"):
        return parsed_numbers(values) == int(key)
    keys = {key, label(float(key))} if re.fullmatch(r"-?\d+\.?\d*", key) else {key}
    return folded_labels(values).isin(keys)
