"""CSV and its relatives, in whatever encoding and with whatever delimiter they were saved."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice, pairwise

import pandas as pd

from mcsurv.data.readers.cells import typed
from mcsurv.data.readers.grids import SEARCHED_ROWS, below_header, expected_in, header_position
from mcsurv.data.readers.options import MAX_COLUMNS, MAX_ROWS, ReadOptions
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_SPARE_CELLS = 8
_SAMPLED = 2_000_000


def decoded(raw: bytes, encoding: str | None = None) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or shift_jis."
        ) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(
                f"Line {line} is not {encoding} text. Set the right encoding."
            ) from None
        text = _western(raw, line)
    if (position := (text := text.rstrip("\0\x1a")).find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(
            f"Line {line} holds a zero byte, which text never does. Remove it, give the file the "
            "extension of its real format, or set encoding."
        )
    return text


def _western(raw: bytes, line: int) -> str:
    """What is not UTF-8, as Windows-1252. That shows as lone odd bytes; other scripts, as runs."""
    text = raw.decode("utf-8", "surrogateescape")
    runs = [run for run in re.findall(r"[^\0-\x7f]+", text) if _UNDECODED.search(run)]
    if sum(len(run.encode("utf-8", "surrogateescape")) > 2 for run in runs) > len(runs) / 4:
        raise InputError(
            f"Line {line} is neither UTF-8 nor Western European text. Set encoding, for example to "
            "gbk, shift_jis, cp949 or cp1251."
        )
    warn(
        DataWarning,
        f"Line {line} is not UTF-8, and is read as Windows-1252. If names look wrong, set "
        "encoding.",
    )
    return _UNDECODED.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
    )


def _sample(text: str, delimiter: str, trimmed: bool = True) -> list[list[str]]:
    start = io.StringIO(text[:_SAMPLED])
    reader = csv.reader(start, delimiter=delimiter, skipinitialspace=trimmed)
    limit = csv.field_size_limit(_SAMPLED)
    try:
        return list(islice(reader, SEARCHED_ROWS))
    except csv.Error:
        return [[text[:100]]]
    finally:
        csv.field_size_limit(limit)


def _delimiter(text: str, options: ReadOptions) -> str:
    """The one that reveals most expected columns, or else splits the header like the rows."""

    def merit(delimiter: str) -> tuple[int, bool, int]:
        rows = [row for row in _sample(text, delimiter) if row] or [[""]]
        width, agreeing = Counter(map(len, rows)).most_common(1)[0]
        revealed = max(expected_in(row, options) for row in rows)
        return revealed, width > 1 and delimiter != " ", agreeing * (width > 1)

    return max("\t;,| ", key=merit) if re.search("[\t;,| ]", text[:100_000]) else ","


def read_delimited(raw: bytes, options: ReadOptions) -> pd.DataFrame:
    text = re.sub("\r+\n|\r", "\n", decoded(raw, options.encoding))
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"The file has more than {MAX_ROWS:,} rows. Take a random sample.")
    delimiter = {"tab": "\t", "\\t": "\t"}.get(options.delimiter or "", options.delimiter)
    if hint := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's own way to name the delimiter
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = delimiter or _delimiter(text, options)
    text = _with_stray_quotes_escaped(text, delimiter, options) if '"' in text else text
    rows = _sample(text, delimiter)
    position = header_position(rows, options)
    header, first_rows = rows[position], [row for row in rows[position + 1 :] if row]
    if len(header) > MAX_COLUMNS:
        raise InputError(f"The file has more than {MAX_COLUMNS:,} columns. Keep those you need.")
    if first_rows and _has_row_names(header, first_rows):
        header = ["", *header]
    elif first_rows and max(map(len, first_rows)) < len(header) - (not header[-1]):
        header = _rejoined(text, delimiter, position, max(map(len, first_rows)))
    width = max(map(len, rows)) + _SPARE_CELLS
    try:
        grid = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            index_col=False,
        )
    except pd.errors.ParserError as error:
        raise InputError(
            f"A row cannot be read ({private(str(error).split('C error: ')[-1].strip())}). Check "
            "its quotes, or set delimiter."
        ) from None
    grid.index += 1
    body = below_header(header, grid.iloc[position + 1 :])
    if len(grid) < text.count("\n") + (not text.endswith("\n")):
        _refuse_swallowed_rows(body, delimiter)
    return typed(body, options, usual_decimal=None if delimiter == ";" else ".")


def _with_stray_quotes_escaped(text: str, delimiter: str, options: ReadOptions) -> str:
    """In an unused column, a quote that a whole row leaves open is a character, as a ditto mark is.

    Where a quoted cell does run over several lines, some of them are only a part of a row.
    """
    lines = text.split("\n")
    counts = Counter(line.count(delimiter) for line in lines[:SEARCHED_ROWS] if line)
    usual = max(counts, key=counts.__getitem__, default=0)
    dittos = f'{delimiter}"{delimiter}'
    stray = [k for k, line in enumerate(lines) if line.count('"') % 2 or dittos in line]
    if not stray or usual < 2 or any(lines[k].count(delimiter) < usual for k in stray):
        return text
    header = max(_sample(text, delimiter), key=lambda row: expected_in(row, options))
    used = {place for place, name in enumerate(header) if expected_in([name], options)}
    for k in stray:
        if len(cells := lines[k].split(delimiter)) == usual + 1:
            lines[k] = delimiter.join(
                '"' + cell.replace('"', '""') + '"'
                if cell.count('"') % 2 and place not in used
                else cell
                for place, cell in enumerate(cells)
            )
    return "\n".join(lines)


def _rejoined(text: str, delimiter: str, position: int, width: int) -> list[str]:
    """A header that is longer than every row, as when `weight, kg` is not quoted."""
    pieces = _sample(text, delimiter, trimmed=False)[position]
    names = pieces[:1]
    for piece in pieces[1:]:
        names += [names.pop() + delimiter + piece if piece.startswith(" ") else piece]
    if len(names) == width:
        return names
    warn(
        DataWarning,
        "The header has more names than the rows have cells. If a name holds the delimiter, quote "
        "it: the columns after it are misread.",
    )
    return _sample(text, delimiter)[position]


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table numbers the rows, and gives that column no name."""
    if not all(len(row) == len(header) + 1 and row[0].isdecimal() for row in rows):
        return False
    rising = all(int(a[0]) < int(b[0]) for a, b in pairwise(rows))
    return rising and len(rows) > 2 and any(row[-1] for row in rows)


def _refuse_swallowed_rows(body: pd.DataFrame, delimiter: str) -> None:
    """A stray quote joins the rows up to the next one into a single cell."""
    per_row = max(body.shape[1] - 1, 2)
    for name, column in body.items():
        for row, cell in column[column.str.contains("\n", regex=False)].items():
            if cell.count(delimiter) >= per_row * cell.count("\n"):
                raise InputError(
                    f"Column {private(repr(name))}, row {row}, opens a quote that runs on into "
                    "other rows. Remove it."
                )
