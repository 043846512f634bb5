"""A table in two columns, of labels and of figures, from text or a spreadsheet."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mcsurv.data.labels import label
from mcsurv.data.readers.containers import content_of
from mcsurv.data.readers.delimited import decoded
from mcsurv.data.readers.grids import chosen_table
from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.readers.tables import WORKBOOK, sheets_of
from mcsurv.data.table_one.figures import readings, whole_number
from mcsurv.data.table_one.lines import Line, Page
from mcsurv.data.table_one.words import UNREPORTED, bare, plain
from mcsurv.errors import InputError

Rows = Sequence[Sequence[object]]

_STATED_SIZE = re.compile(r"(?<!\w)n ?= ?(\d{1,3}(?:[,. ']\d{3})+|\d+)(?!\d)")
_SIZE = re.compile(
    r"(?:(?:total|all|overall),? ?)?(?:\(?n|no|(?:sample )?size|number|"
    r"(?:(?:n|no\.?|number) of )?(?:patients|participants|people|subjects))?(?:, ?n| \(n)?"
)
_BULLET = re.compile(r"^\s*(?:[-\u2013\u2014•·]\s+)?")


def rows_in(path: Path, options: ReadOptions) -> Rows:
    raw, _ = content_of(path)
    if not raw.startswith(WORKBOOK):
        return rows_of(decoded(raw, options.encoding), options.delimiter)
    try:
        sheets = sheets_of(raw, options)
    except InputError:
        raise
    except Exception:  # the reading library has errors of its own
        raise InputError("It cannot be read as a spreadsheet. Save it again, or as CSV.") from None
    return sheets[chosen_table(sheets, options)] if sheets else []


def rows_of(text: str, delimiter: str | None = None) -> Rows:
    """Split by the delimiter that sets most figures apart, since labels hold commas too."""
    text = re.sub("\r+\n|\r", "\n", text)
    if hint := re.match(r'"?sep=(.)"?(?=\n)', text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]

    def split(by: str) -> list[list[str]]:
        source = re.sub(r"(?<=\S) {2,}", "\t", text) if by == " " else text
        by = "\t" if by in (" ", "tab", "\\t") else by
        source = re.sub(rf'(?<={re.escape(by)}) +(?=")', "", source)
        try:
            return [_rejoined(row, by) for row in csv.reader(io.StringIO(source), delimiter=by)]
        except csv.Error:
            raise InputError("A row cannot be read. Check its quotes.") from None

    def merit(rows: Rows) -> int:
        return sum(any(map(readings, row[1:])) for row in rows)

    return max(map(split, [delimiter] if delimiter else "\t;|, "), key=merit)


def _rejoined(row: list[str], delimiter: str) -> list[str]:
    """A delimiter between brackets belongs to the cell, quoted or not."""
    cells = row[:1]
    for cell in row[1:]:
        is_open = sum(map(cells[-1].count, "([")) > sum(map(cells[-1].count, ")]"))
        cells.append(cells.pop() + delimiter + cell if is_open and delimiter != "\t" else cell)
    return cells


def frame_rows(table: pd.DataFrame | pd.Series) -> Rows:
    frame = pd.DataFrame(table)
    frame = frame.reset_index() if frame.shape[1] == 1 else frame
    header = [name if isinstance(name, str) else "" for name in frame]
    return [header, *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]


def page_of(rows: Rows, decimal: str | None = None) -> Page:
    placed = [each for number, row in enumerate(rows, start=1) if (each := _line(row, number))]
    lines = [line for _, line in placed]
    stated = [k for k, line in enumerate(lines) if line.has_figures and not _size_in(line.text)]
    if not stated:
        raise InputError("It has no figures. Give a column of labels, and one of their figures.")
    above, below = lines[: stated[0]], lines[stated[-1] + 1 :]
    sizes = {size for line in above for size in _size_in(line.text)}
    spent = [line for line in above if _size_in(line.text)]
    for k in dict.fromkeys((stated[0], stated[-1])):
        # After Y, an N is a level.
        is_level = k > 0 and plain(lines[k - 1].label) == "y"
        at_edge = placed[k][0] <= min(placed[k - 1][0], placed[stated[0]][0]) or k == stated[0]
        if at_edge and not is_level and not sizes and (size := _size_line(lines[k])):
            sizes.add(size)
            spent.append(lines[k])
    if len(sizes) > 1:
        raise InputError("It gives several sizes. Keep the column and the N of the target alone.")
    # Neither the first figures' own heading nor a line such as `CRP, mean | NR` is a note.
    heads = above[:-1] if above and above[-1].cell is None else above
    noted = [line for line in heads + below if plain(str(line.cell)) not in UNREPORTED]
    texts = [str(each) for line in noted for each in (line.text, line.cell) if each]
    notes, spent = [_STATED_SIZE.sub(" ", plain(each)) for each in texts], spent + below
    kept = [each for each in placed if not any(each[1] is line for line in spent)]
    return Page(_nested(kept), min(sizes, default=None), notes, decimal)


def _line(row: Sequence[object], number: int) -> tuple[tuple[int, int], Line] | None:
    """With its depth: the empty cells before it, then its spaces."""
    filled = [(k, cell) for k, cell in enumerate(row) if str(cell).strip()]
    if not filled:
        return None
    (column, first), rest = filled[0], [cell for _, cell in filled[1:]]
    text = label(first)
    indent = _BULLET.match(text)
    depth = column, indent.end() if indent else 0
    start = next((k for k, cell in enumerate(rest) if readings(cell)), max(len(rest) - 1, 0))
    name = ", ".join(label(each).strip() for each in (text[depth[1] :], *rest[:start]))
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in rest[start:]]
    line = Line(name, cells[0] if cells else None, number=number)
    if sum(bool(readings(cell)) and not _size_in(str(cell)) for cell in cells) > 1:
        raise InputError(
            f"{line.place} has figures in several columns. Keep the target's alone, in one column, "
            "and quote any cell that holds the delimiter."
        )
    if len(cells) > 1 and _size_in(str(cells[0])):
        line.cell = ", ".join(map(str, cells))
    return depth, line


def _size_in(text: str) -> list[int]:
    return [size for each in _STATED_SIZE.findall(plain(text)) if (size := whole_number(each))]


def _size_line(line: Line) -> int | None:
    name = bare(plain(line.label).replace("(%)", ""))
    return whole_number(line.cell) if name and _SIZE.fullmatch(name) else None


def _nested(placed: list[tuple[tuple[int, int], Line]]) -> list[Line]:
    top: list[Line] = []
    parents: list[tuple[tuple[int, int], Line]] = []
    for depth, line in placed:
        while parents and parents[-1][0] >= depth:
            parents.pop()
        (parents[-1][1].under if parents else top).append(line)
        parents.append((depth, line))
    return top
