"""A table's file, and how to tell it from a file with a row for each person."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from mcsurv.data.readers.grids import SEARCHED_ROWS
from mcsurv.data.readers.options import ReadOptions, name_key
from mcsurv.data.table_one.covariate import Covariate
from mcsurv.data.table_one.figures import readings
from mcsurv.data.table_one.grid import page_of, rows_in
from mcsurv.data.table_one.lines import Page
from mcsurv.data.table_one.words import UNREPORTED, bare, plain, without_roles, without_units
from mcsurv.data.table_one.yaml_file import yaml_page
from mcsurv.errors import InputError, recorded_warnings

_MOST_BYTES, _MOST_LINES = 500_000, 2 * SEARCHED_ROWS


def read_page(path: Path, options: ReadOptions) -> Page:
    if path.suffix.lower() in (".yaml", ".yml"):
        return yaml_page(path, options)
    return page_of(rows_in(path, options), options.decimal)


def holds_table(path: Path, options: ReadOptions) -> bool:
    """Whether the expected columns are named down its first column, and not across a header."""
    rows = []
    with suppress(InputError, OSError), recorded_warnings():  # its reader will say the same
        if path.stat().st_size <= _MOST_BYTES:
            rows = [[cell for cell in row if str(cell).strip()] for row in rows_in(path, options)]
    rows = [row for row in rows if row]
    if len(rows) > _MOST_LINES:
        return False
    names = set(map(name_key, options.expected_columns))
    stated = [k for k, row in enumerate(rows) if any(map(readings, row[1:]))]
    if any(_is_header(row, names) for row in rows[: max(stated, default=0)]):
        return False
    patterns = [Covariate(name, None, np.zeros(0)).pattern for name in options.expected_columns]
    naming = [
        k for k, row in enumerate(rows) if any(p.search(plain(str(row[0]))) for p in patterns)
    ]
    # A name has its figures beside it, or beside the next label. A title or a header has neither.
    labelled = {k for k in stated if not readings(rows[k][0])}
    return any(k in stated or (k + 1 in stated and labelled) for k in naming)


def _is_header(row: list[object], names: set[str]) -> bool:
    """Unlike a covariate's heading, which has at most `n (%)` or `NR` beside it."""
    if any(map(readings, row)) or not names & set(map(name_key, row)):
        return False
    beside = [plain(str(cell)) for cell in row[1:]]
    return any(name_key(each) in names or not _says_nothing(each) for each in beside)


def _says_nothing(text: str) -> bool:
    return text in UNREPORTED or not bare(without_units(without_roles(text)))
