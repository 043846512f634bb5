"""Finding the table in a grid of cells: below any title, and without empty rows or notes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.files.options import ReadOptions, folded, name_key

SEARCHED_ROWS = 200
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


def expected_in(row: Sequence[object], options: ReadOptions) -> int:
    return len({name_key(name) for name in options.expected_columns} & set(map(name_key, row)))


def header_position(rows: Sequence[Sequence[object]], options: ReadOptions) -> int:
    """The first row that names the most expected columns, or else the first that is nearly full."""
    if options.header_row:
        if options.header_row > len(rows):
            raise InputError(
                f"There is no row {options.header_row} to be the header. Correct header_row."
            )
        return options.header_row - 1
    known = [expected_in(row, options) for row in rows]
    filled = np.array([sum(bool(str(cell).strip()) for cell in row) for row in rows])
    if not filled.any():
        raise InputError("The file is empty. It needs a header and a row for each person.")
    if max(known) >= 2:
        return int(np.argmax(known))
    return int(np.argmax(filled >= 0.7 * np.median(filled[filled > 0])))


def below_header(header: Sequence[object], body: pd.DataFrame) -> pd.DataFrame:
    """`body` has "" for an empty cell, and the rows' numbers as its index."""
    names = [" ".join(str(name).replace("\ufeff", "").split()) for name in header]
    filled = body.ne("").to_numpy()
    count, notes = filled.sum(axis=1), []
    kept = count > 0
    for row in {*np.flatnonzero(kept & (count <= 2)), *np.flatnonzero(kept)[-3:]}:
        cells = [text for cell in body.iloc[row] if (text := folded(str(cell)))]
        lone_text = (
            len(cells) == 1
            and filled[row, 0]
            and len(names) > 2
            and not cells[0].lstrip("-")[:1].isdigit()
        )
        is_note = bool(cells) and (
            lone_text or cells[0].startswith("# ") or cells[0].rstrip(":") in _TOTALS
        )
        kept[row] = bool(cells) and not is_note
        notes += [body.index[row]] * is_note
    for row in np.flatnonzero(
        body.iloc[:, -1 if len(names) < 2 else 1].eq(header[-1 if len(names) < 2 else 1]).to_numpy()
        & kept
    ):
        if list(body.iloc[row, : len(header)]) == list(header):
            kept[row] = False
            notes.append(body.index[row])
    if notes:
        listed = ", ".join(map(str, sorted(notes)[:5])) + ", ..." * (len(notes) > 5)
        warn(DataWarning, f"Notes, totals or repeated headers are skipped, in rows {listed}.")
    if (beyond := filled[:, len(names) :].any(axis=1) & kept).any():
        raise InputError(
            f"Row {body.index[np.argmax(beyond)]} has more cells than the header has names. Quote "
            "any cell that holds the delimiter, or set delimiter or header_row."
        )
    named = [name or f"column {number}" for number, name in enumerate(names, start=1)]
    return body.iloc[kept, : len(names)].set_axis(named, axis=1)
