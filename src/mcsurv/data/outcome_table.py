"""The argument `y`: which of its columns is the time, and which the event."""

import re
from collections.abc import Collection, Sized
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools
from mcsurv.data.arguments import standing_in
from mcsurv.data.outcomes import MAX_CAUSES, Outcomes
from mcsurv.data.table import Table, require_columns
from mcsurv.errors import DataWarning, InputError, located, warn

_TIME_WORDS = re.compile("time|days|weeks|months|years|duration|follow|^t$")
_EVENT_WORDS = re.compile("event|status|stat$|dead|death|died|cause|cens|^[de]$")
# Columns that would change the analysis, and the argument by which each is known.
_DESIGN_COLUMNS = {
    "sample_weight": re.compile(r"(sampl\w*|survey|case|freq\w*)?[ _.]?(weights?|wt|wgt|w)"),
    "delayed_entry": re.compile(
        r"((delayed|left)[ _.]?)?(entry|enter|t?start|truncation)([ _.]?(time|age))?"
    ),
    "cluster": re.compile("clusters?|psu"),
    "strata": re.compile("strat(a|um)"),
}


def read_outcome_table(
    y: Any, covariates: Collection[str], passed: Collection[str], kept: Bools, beside: str
) -> Outcomes:
    """From a table with `time` and `event`, or a structured array of two fields by any names.

    `passed` names the arguments that the caller gave besides, and `beside` the table that goes
    with `y`. Only the `kept` rows are read.
    """
    if isinstance(y, Outcomes):
        _check_length(y, kept, beside)
        return y
    table = None if y is None else Table.read(y, "y")
    if table is None or table.form.labels is None:
        raise InputError(
            "y must be a data frame with columns 'time' and 'event', or a structured array of "
            "(event, time) as scikit-survival makes."
        )
    _check_length(table, kept, beside)
    frame = table.frame.iloc[standing_in(kept)].infer_objects()
    if table.form.container == "records" and frame.shape[1] == 2:
        event, time = _roles(frame)
        return Outcomes.checked(frame[time], frame[event])
    with located("y"):
        require_columns(frame, ["time", "event"])
    for name in frame.columns.difference(list(covariates)):
        for argument, pattern in _DESIGN_COLUMNS.items():
            if argument not in passed and pattern.fullmatch(name.casefold()):
                warn(
                    DataWarning,
                    f"Column {name!r} of y is not used: only time and event are read. Pass it "
                    f"as {argument}, or remove it.",
                )
    return Outcomes.checked(frame["time"], frame["event"])


def _check_length(y: Sized, kept: Bools, beside: str) -> None:
    if len(y) != len(kept):
        raise InputError(f"{beside} has {len(kept)} rows, but there are {len(y)} outcomes.")


def _roles(frame: pd.DataFrame) -> tuple[str, str]:
    """The event's field, then the time's: by the first test that tells them apart."""

    def holds_codes(column: pd.Series, largest: int) -> bool:
        return column.dtype.kind in "biuf" and bool(np.isin(column, range(largest + 1)).all())

    tests = (
        lambda column: (column.name == "event") - (column.name == "time"),
        lambda column: column.dtype.kind == "b",
        lambda column: holds_codes(column, MAX_CAUSES),
        lambda column: not _TIME_WORDS.search(column.name.casefold()),
        lambda column: bool(_EVENT_WORDS.search(column.name.casefold())),
        lambda column: holds_codes(column, 1),
    )
    first, second = frame.columns
    for is_event in tests:
        if lead := int(is_event(frame[first])) - int(is_event(frame[second])):
            event, time = (first, second) if lead > 0 else (second, first)
            if "censored" in event.casefold():
                warn(
                    DataWarning,
                    f"The field {event!r} of y is read as true for an event. If it is true for "
                    "the censored, invert it; else name it 'event'.",
                )
            return event, time
    raise InputError(
        f"It is unclear which of y's fields {first!r} and {second!r} is the event. Name them "
        "'time' and 'event'."
    )
