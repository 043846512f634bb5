"""Finding a column, and reading it as numbers or labels, with errors that name the row."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.core.encoding import label, labels
from mcsurv.errors import InputError, suggestion

_YES, _NO = ("yes", "y", "true", "t"), ("no", "n", "false", "f")
TRUTH_WORDS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


class MissingColumn(InputError):
    pass


def folded(value: Any) -> str:
    """What two spellings of one label share: no case, and single inner spaces."""
    return " ".join(unicodedata.normalize("NFKC", label(value)).casefold().split())


def _name_key(name: str) -> str:
    return re.sub(r"[ _-]+", "_", folded(name))


def find_column(frame: pd.DataFrame, name: str) -> str:
    """The frame's own spelling of `name`, which may differ in case and spacing."""
    found = [own for own in frame if own == name]
    found = found or [own for own in frame if _name_key(own) == _name_key(name)]
    if len(found) > 1:
        raise InputError(
            f"The columns {found} all match {name!r}. Rename or remove the extra ones."
        )
    if not found:
        raise MissingColumn(f"There is no column {name!r}. {suggestion(name, frame.columns)}")
    return found[0]


def has_column(frame: pd.DataFrame, name: str) -> bool:
    return any(_name_key(own) == _name_key(name) for own in frame)


def column(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[find_column(frame, name)]


def with_column(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    frame = frame.drop(columns=[own for own in frame if _name_key(own) == _name_key(name)])
    frame[name] = values
    return frame


def refuse(values: pd.Series, bad: pd.Series, problem: str) -> None:
    if bad.any():
        first = int(np.argmax(bad.to_numpy()))
        others = f" (and {bad.sum() - 1} more)" if bad.sum() > 1 else ""
        raise InputError(
            f"Column {values.name!r}, row {values.index[first]}{others}: "
            f"{label(values.iloc[first])[:40]!r} {problem}"
        )


def folded_labels(values: pd.Series) -> pd.Series:
    names = labels(values)
    return names.map({name: folded(name) for name in names.dropna().unique()}).astype(object)


def parsed_numbers(values: pd.Series) -> pd.Series:
    """Numbers, with yes and no as 1 and 0, and NaN for any other word."""
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float)
    words = folded_labels(values)
    truths = words.map(TRUTH_WORDS).astype(float)
    return pd.to_numeric(words, errors="coerce").astype(float).fillna(truths)


def numbers(values: pd.Series, remedy: str = "") -> pd.Series:
    parsed = parsed_numbers(values)
    refuse(
        values,
        ~np.isfinite(parsed) & values.notna(),
        f"is not a finite number. Correct it, or list it under missing_values{remedy}.",
    )
    return parsed


def matches(values: pd.Series, wanted: Any) -> pd.Series:
    """Where the values equal `wanted` as labels. YAML's true and false match yes/no and 1/0."""
    if (key := folded(wanted)) in ("true", "false"):
        return parsed_numbers(values) == TRUTH_WORDS[key]
    return folded_labels(values) == key
