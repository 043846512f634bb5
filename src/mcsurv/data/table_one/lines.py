"""A table's lines, whether they come from a mapping, YAML or a grid of cells."""

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mcsurv.data.labels import label
from mcsurv.data.table_one.figures import proven_marks, readings
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, located, warn


@dataclass
class Line:
    """A heading has no `cell`. `number` is its place in a file."""

    label: str
    cell: Any = None
    under: list["Line"] = field(default_factory=list)
    number: int | None = None

    @property
    def has_figures(self) -> bool:
        return bool(readings(self.cell))

    @property
    def text(self) -> str:
        return self.label if self.cell is None else f"{self.label}: {self.cell}"

    @property
    def place(self) -> str:
        """A file's label is private, in case a file of people was taken for a table."""
        if self.number is None:
            return repr(self.label)
        return private(f"Line {self.number}, {self.label!r}", f"Line {self.number}")

    def located(self) -> AbstractContextManager[None]:
        return located(self.place)


@dataclass
class Page:
    """A whole table. Its `notes` are its header, titles and footnotes."""

    lines: list[Line]
    size: int | None = None
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None
    has_known: bool = False

    @property
    def marks(self) -> str:
        """The decimal marks that its cells may have."""
        proven = proven_marks(line.cell for line in every(self.lines))
        return self.decimal or (proven.pop() if len(proven) == 1 else ".,")


def every(lines: list[Line]) -> Iterator[Line]:
    for line in lines:
        yield line
        yield from every(line.under)


def lines_of(table: Mapping[Any, Any]) -> list[Line]:
    lines = []
    for key, entry in table.items():
        line = Line(label(key).strip())
        if isinstance(entry, Mapping | pd.Series):
            with about(line.label):
                _refuse_split(entry)
                line.under = lines_of(entry)
        elif not (isinstance(entry, str) and not entry.strip()):
            line.cell = entry
        lines.append(line)
    return lines


def _refuse_split(entry: Mapping[Any, Any]) -> None:
    """YAML reads `{mean: 66,5}` as a mean of 66, and a key 5 without a value."""
    for key, value in entry.items():
        if value is None and re.match(r"-?\d", str(key)):
            raise InputError(
                f"{key!r} has no value. Between braces, YAML ends a value at a comma, so put a "
                "value that holds one in quotes."
            )


@contextmanager
def about(name: str) -> Iterator[None]:
    """Say which covariate an error inside this block is about."""
    try:
        yield
    except InputError as error:
        raise InputError(_of(name, str(error))) from None


def remark(line: Line, name: str, message: str) -> None:
    warn(DataWarning, _of(name, f"{line.place}: {message}"))


def _of(name: str, message: str) -> str:
    return f"The summary of {name!r}: {message.removeprefix(f'{name!r}: ')}"
