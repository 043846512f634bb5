"""Checks on the arrays that callers pass, which need no data-frame library."""

from numbers import Real
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, warn


def as_numbers(values: Any, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":  # numpy would turn its own durations into counts
            array = np.array(array.tolist())
        if array.dtype.kind in "mM":
            raise TypeError("these are dates or durations; divide by a unit of time")
        if array.dtype.kind == "c":
            raise TypeError("these are complex")
        return np.where(np.ma.isMA(values) and np.ma.getmask(values), np.nan, array.astype(float))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold numbers, with none missing ({private(error)})."
        ) from None


def refuse_rows(bad: Bools, values: Floats, name: str, rule: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{name} is {private(format(values[row], 'g'))} in row {row} (counted from 0; "
            f"{bad.sum()} such rows): {rule}. Correct or remove those rows."
        )


def standing_in(kept: Bools) -> Ints:
    """Each row's own position if it is `kept`, and else that of the last row that is."""
    return np.where(kept, np.arange(len(kept)), np.flatnonzero(kept)[-1])


def read_start(start: Any) -> Any:
    if not (start is None or (isinstance(start, Real) and 0 <= float(start) < np.inf)):
        raise InputError(f"start must be a time, 0 or later, not {start!r}.")
    return start


def read_times(times: Any) -> Floats:
    times = np.atleast_1d(as_numbers(times, "times"))
    if times.ndim != 1 or not len(times) or not np.all(np.isfinite(times) & (times >= 0)):
        raise InputError(f"times must be a list of finite times, 0 or later, not {times.tolist()}.")
    return times


def row_labels(values: Any) -> Any:
    """The index of a pandas object, or None."""
    if isinstance(values, dict):
        indexes = map(row_labels, values.values())
        return next((index for index in indexes if index is not None), None)
    return values.index if hasattr(values, "iloc") else None


def is_counted(index: Any) -> bool:
    """Whether labels are 0, 1, 2, ..., as pandas gives rows that nobody has labelled."""
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def check_paired(arguments: dict[str, Any]) -> None:
    """Rows are paired by position, so labelled ones must be in the same order.

    Aligning them would be a guess: after `reset_index` on one side, the positions are right.
    """
    indexes = {name: row_labels(values) for name, values in arguments.items()}
    labelled = [(name, index) for name, index in indexes.items() if index is not None]
    for position, (name, index) in enumerate(labelled):
        for first, ours in labelled[:position]:
            if len(index) != len(ours) or index.equals(ours):
                continue
            if index.isin(ours).all() and ours.isin(index).all():
                raise InputError(
                    f"{name} has the row labels of {first} in another order. Pass "
                    f"{name}.loc[{first}.index] to pair the rows by label, or reset both indexes "
                    "to pair them by position."
                )
            if not (is_counted(index) or is_counted(ours)):
                warn(
                    DataWarning,
                    f"{name} and {first} have different row labels, and are paired by position. "
                    "If that is right, reset both indexes.",
                )
