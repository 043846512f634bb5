"""A caller's table, from any data-frame library or an array."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from mcsurv.arrays import Rows
from mcsurv.data.arguments import check_paired
from mcsurv.errors import InputError, suggestion


@dataclass(frozen=True)
class Form:
    """How a table came: its `container`, and its own column labels if it has any."""

    container: str
    labels: list[Hashable] | None


@dataclass(frozen=True)
class Table:
    """`frame` has text for column names; those of an array are x0, x1, ..."""

    frame: pd.DataFrame
    form: Form

    @classmethod
    def read(cls, given: Any, name: str) -> "Table":
        frame, form = _as_frame(given, name)
        names = [f"x{k}" for k in range(frame.shape[1])] if form.labels is None else form.labels
        frame = frame.infer_objects().set_axis([*map(str, names)], axis=1)
        if frame.columns.has_duplicates:
            twice = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"Two columns of {name} are named {twice!r}. Rename or remove one.")
        if not len(frame):
            raise InputError(f"{name} has no rows.")
        return cls(frame, form)

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, rows: Rows) -> "Table":
        return replace(self, frame=self.frame.iloc[rows])

    def select(self, names: Sequence[str]) -> "Table":
        return Table(self.frame[list(names)], replace(self.form, labels=list(names)))

    def labelled(self) -> pd.DataFrame:
        """As a pandas frame with the caller's own column labels, or else positions."""
        labels = self.form.labels
        return self.frame.set_axis(range(self.frame.shape[1]) if labels is None else labels, axis=1)

    def native(self) -> Any:
        """In the caller's own kind of container."""
        match self.form.container:
            case "pandas":
                return self.labelled()
            case "series":
                return self.labelled().iloc[:, 0]
            case "array":
                return self.frame.to_numpy()
            case "vector":
                return self.frame.to_numpy()[:, 0]
            case "records":
                return self.frame.to_records(index=False)
        arrow = nw.from_native(self.frame.reset_index(drop=True)).to_arrow()
        return nw.from_arrow(arrow, backend=self.form.container).to_native()  # type: ignore[arg-type]


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in frame:
            raise InputError(f"There is no column {name!r}. {suggestion(name, frame.columns)}")


def _as_frame(given: Any, name: str) -> tuple[pd.DataFrame, Form]:
    if isinstance(given, pd.Series):
        return given.to_frame(), Form("series", None if given.name is None else [given.name])
    if isinstance(given, dict) and not hasattr(given, "toarray"):  # one sparse format is a dict
        check_paired({f"{name}[{key!r}]": values for key, values in given.items()})
        given = _frame_of({key: np.asarray(values) for key, values in given.items()}, name)
    elif isinstance(given, list) and given and isinstance(given[0], dict):
        given = _frame_of(given, name)
    if isinstance(given, pd.DataFrame):
        return given, Form("pandas", list(given.columns))
    wrapped = nw.from_native(given, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, nw.DataFrame):
        container = wrapped.implementation.name.lower()
        return wrapped.to_pandas(), Form(container, list(wrapped.columns))
    if getattr(getattr(given, "dtype", None), "names", None):
        return _frame_of(given, name), Form("records", list(given.dtype.names))
    given = given.toarray() if hasattr(given, "toarray") else given
    try:
        axes = np.asarray(given).ndim
    except ValueError:
        axes = 0
    if axes not in (1, 2):
        raise InputError(f"{name} must be a data frame, or an array with a row for each person.")
    rows = given if isinstance(given, list | np.ndarray) else np.asarray(given)
    return _frame_of(rows, name), Form("array" if axes == 2 else "vector", None)


def _frame_of(content: Any, name: str) -> pd.DataFrame:
    try:
        return pd.DataFrame(content)
    except ValueError as error:
        raise InputError(f"{name} is not a table with a row for each person ({error}).") from None
