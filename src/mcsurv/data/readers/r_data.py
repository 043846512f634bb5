"""R's data frames, saved by saveRDS() or save()."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.readers.cells import numbered
from mcsurv.data.readers.formats import DAY, moments
from mcsurv.data.readers.grids import chosen_table
from mcsurv.data.readers.notes import Note, pass_over, with_notes
from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.readers.value_labels import labelled
from mcsurv.errors import InputError

_1970 = np.datetime64("1970-01-01", "s")
_DAYS = {"secs": 1 / DAY, "mins": 1 / 1440, "hours": 1 / 24, "days": 1.0, "weeks": 7.0}


@dataclass
class _Frame:
    columns: Mapping[str, Any]


@dataclass
class _Noted:
    values: Any
    note: Note


def read_r(raw: bytes, options: ReadOptions) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings():
        # Such as that a tibble is read as a data frame, or that some unused text is undecodable.
        warnings.simplefilter("ignore", UserWarning)
        content = rdata.conversion.convert(
            rdata.parser.parse_data(raw, extension=".rda" if raw.startswith(b"RD") else ".rds"),
            constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **_CONSTRUCTORS},
            default_encoding=options.encoding or "utf-8",
        )
    objects = content if isinstance(content, dict) else {"": content}
    frames = {str(name): each for name, each in objects.items() if isinstance(each, _Frame)}
    if not frames:
        raise InputError("The file holds no data frame. Save one with saveRDS().")
    name = chosen_table({name: [list(each.columns)] for name, each in frames.items()}, options)
    return _table(frames[name], options)


def _table(frame: _Frame, options: ReadOptions) -> pd.DataFrame:
    columns = {}
    notes: dict[str, Note] = {}
    for name, values in zip(map(str, frame.columns), frame.columns.values(), strict=True):
        values, note = (
            (values.values, values.note) if isinstance(values, _Noted) else (values, None)
        )
        if (column := _vector(values)) is None:
            pass_over(name, "holds a matrix or a list", options)
            continue
        if note and note.labels:
            column, note = labelled(column, name, note.labels, options)  # type: ignore[arg-type]
        columns[name] = column
        notes |= {name: note} if note else {}
    return with_notes(numbered(pd.DataFrame(columns), options), notes)


def _vector(values: Any) -> pd.Series | None:
    """None for what has several values for each person. scale() gives a matrix of one column."""
    if isinstance(values, pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    if not hasattr(values, "shape") or np.prod(values.shape[1:]) != 1:
        return None
    if np.ma.isMA(values):
        return pd.Series(_floats(values).ravel())
    return pd.Series(np.asarray(values).ravel()) if values.dtype.kind != "c" else None


def _floats(values: Any) -> Floats:
    return np.asarray(np.ma.filled(values.astype(float), np.nan))


def _integer64(values: Any, _: Any) -> Any:
    """The bits of a double hold the integer, and the smallest is NA."""
    whole = np.ascontiguousarray(values, float).view(np.int64)
    return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)


def _haven_labelled(values: Any, about: Mapping[str, Any]) -> Any:
    if np.asarray(values).dtype.kind not in "iuf":
        return values
    numbers, (low, high) = _floats(values), about.get("na_range", (np.inf, np.inf))
    unknown = np.isin(numbers, about.get("na_values", [])) | ((low <= numbers) & (numbers <= high))
    meanings = {}
    if (codes := about.get("labels")) is not None:
        [words] = codes.coords.values()
        meanings = dict(zip(_floats(codes).tolist(), map(str, words.to_numpy()), strict=True))
    return _Noted(np.where(unknown, np.nan, numbers), Note(labels=meanings))


_CONSTRUCTORS: dict[Any, Callable[[Any, Any], Any]] = {
    "data.frame": lambda columns, _: _Frame(columns),
    "Date": lambda values, _: moments(_floats(values) * DAY, _1970),
    "POSIXct": lambda values, _: moments(_floats(values), _1970),
    "difftime": lambda values, about: _Noted(values, Note(days=_DAYS[about["units"][0]])),
    "integer64": _integer64,
    "haven_labelled": _haven_labelled,
}
