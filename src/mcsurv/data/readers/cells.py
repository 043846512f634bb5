"""Text cells as numbers, words or missing values.

Nothing here fails: a cell that is unclear stays text, and is refused only if a study uses it.
"""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.labels import labels
from mcsurv.data.readers.notes import IN_DAYS, with_notes
from mcsurv.data.readers.options import MAX_COLUMNS, MAX_ROWS, ReadOptions, folded
from mcsurv.errors import DataWarning, InputError, warn

MISSING = {"", ".", "?", "na", "n/a", "n.a.", "nan", "null", "missing"}
MISSING |= {"#n/a", "<na>", "\\n"}  # as Excel, pandas and MySQL export it
# A spreadsheet's error in any language, such as #DIV/0! or #WERT!, or a cell too narrow to show.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#{3,}|err:\d{3}")
# A currency before a number, or a unit after it. Signs such as < and + make a band or a grade.
_MEASURE = re.compile(r"([$€£¥]?) ?([+-]?[.,]?\d(?:[\d.,' ]*\d)?) ?((?:[^\W\d_]|[%‰°/]).*|[$€£¥]|)")
# Among words these can be real categories, as in +/- or none/some/many.
MISSING_AMONG_NUMBERS = {"none", "nil", "unknown", "-", "--", "\u2013", "\u2014", "nd", "..", "nat"}

_TRUTHS = {"yes", "no", "y", "n", "true", "false"}
_DIGITS = str.maketrans({"\u2212": "-", "\u2019": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})


def _pattern(decimal: str) -> re.Pattern[str]:
    point, grouping = re.escape(decimal), "," if decimal == "." else "."
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{grouping} '][0-9]{{3}})+|[0-9]{{1,15}})"
    return re.compile(rf"[+-]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?")


_NUMBERS = {decimal: _pattern(decimal) for decimal in ".,"}


def number_in(text: str, decimal: str) -> float | None:
    if not _NUMBERS[decimal].fullmatch(text):
        return None
    if decimal == "." and not any(sign in text for sign in ", '"):
        return float(text)
    return float(re.sub("[, ']" if decimal == "." else "[. ']", "", text).replace(",", "."))


def number_and_unit(text: str) -> tuple[str, str]:
    """The unit is empty for any other text."""
    found = _MEASURE.fullmatch(text)
    unit = found[1] + found[3] if found else ""
    return (found[2], unit) if found and unit else (text, "")


def _trimmed(text: str) -> str:
    text = text.strip().strip("\ufeff\u200b\x1a")
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from converting
        text = text[2:-1]
    return text if text.isascii() or re.search(r"[^\W\d]{2}", text) else text.translate(_DIGITS)


def _marks(values: Iterable[object]) -> set[str]:
    """The decimal marks that some value proves: 1,5 proves the comma, but 1,500 proves nothing."""
    marks = set()
    for text in values:
        if isinstance(text, str) and ("." in text or "," in text):
            readable = [mark for mark in _NUMBERS if _NUMBERS[mark].fullmatch(_trimmed(text))]
            marks |= set(readable) if len(readable) == 1 else set()
    return marks


def listed_numbers(listed: Iterable[str]) -> list[float]:
    return [number for text in listed if (number := number_in(text, ".")) is not None]


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise InputError(
            f"The file has {rows:,} rows and {columns:,} columns; the limits are {MAX_ROWS:,} and "
            f"{MAX_COLUMNS:,}. Take a random sample, or keep only the columns you need."
        )


def numbered(table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """`typed`, for a format that has no header row."""
    check_size(*table.shape)
    table = table.rename(columns=lambda name: str(name).strip()).set_axis(range(1, len(table) + 1))
    return typed(table, options)


def typed(
    table: pd.DataFrame, options: ReadOptions, usual_decimal: str | None = "."
) -> pd.DataFrame:
    """`usual_decimal` settles a value such as 1.500 if no other cell does."""
    columns = [column for _, column in table.items()]
    samples: list[Any] = [own.unique()[:2000] if own.dtype.kind == "O" else [] for own in columns]
    proven = [_marks(sample) for sample in samples]
    in_file = set().union(*proven)
    converted, notes = {}, {}
    for position, (column, sample, own) in enumerate(zip(columns, samples, proven, strict=True)):
        marks = own or (set(_NUMBERS) if _is_doubtful(sample, in_file) else in_file)
        if column.dtype.kind == "m" or any(isinstance(cell, timedelta) for cell in sample[:20]):
            column, notes[str(column.name)] = _in_days(column), IN_DAYS
        marks = {options.decimal} if options.decimal else marks
        values = _column(column, marks, usual_decimal, options)
        if options.is_key(column.name) or (
            options.is_category(column.name) and _merges_codes(column, values)
        ):
            values = _as_key(column, values)
        converted[position] = values
    result = pd.DataFrame(converted, index=table.index).set_axis(table.columns, axis=1)
    return with_notes(result.dropna(how="all"), notes)


def _is_doubtful(values: Iterable[object], in_file: set[str]) -> bool:
    """Whether a column's whole numbers speak against the file's decimal mark.

    Among numbers such as 327, 2.157 is no fraction; and among 1 and 2, 1,821 is no thousand.
    """
    texts = [text.strip().lstrip("-") for text in values if isinstance(text, str)]
    whole = [int(text) for text in texts if re.fullmatch("[0-9]{1,15}", text)]
    marked = [text for text in texts if re.fullmatch("[0-9]{1,3}[.,][0-9]{3}", text)]
    if not whole or max(whole) >= 1000:
        return False
    pointed = [int(text[:-4]) for text in marked if "." in text]
    grouped = [int(text[:-4]) for text in marked if in_file and text[-4] not in in_file]
    return bool(
        (pointed and np.median(whole) > np.median(pointed) * 3)
        or (grouped and 0 < max(whole) <= min(max(grouped) + 1, 99))
    )


def _in_days(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "m":
        return column.dt.total_seconds() / timedelta(1).total_seconds()
    return column.map(lambda cell: cell / timedelta(1) if isinstance(cell, timedelta) else cell)


def _as_key(column: pd.Series, values: Any) -> Any:
    """As it is spelled, where a number would lose something: 1.10, 007, or the 17th digit."""
    known = ~pd.isna(values)
    if column.dtype.kind in "fM" or not known.any():
        return values
    spelled = labels(column.mask(~known)).str.strip().to_numpy()
    as_read = labels(pd.Series(np.asarray(values)[known])).to_numpy()
    return values if np.array_equal(spelled[known], as_read) else spelled


def _merges_codes(column: pd.Series, values: Any) -> bool:
    """Whether two codes are one number, as 250.1 and 250.10 are. Among whole codes, 1.0 is 1."""
    first = np.flatnonzero(~column.duplicated())
    pairs = zip(column.iloc[first], np.asarray(values, object)[first], strict=True)
    read = {
        _trimmed(text): number
        for text, number in pairs
        if isinstance(text, str) and isinstance(number, float) and np.isfinite(number)
    }
    if any(number % 1 for number in read.values()):
        return len(set(read.values())) < len(read)
    if len(set(read.values())) < len({re.sub("[.,]0*$", "", text) for text in read}):
        warn(
            DataWarning,
            f"Column {column.name!r} has codes that differ only by leading zeros, and are read as "
            "one level. If they are two, put a letter before every code.",
        )
    return False


def _shortest_decimals(values: Floats) -> Floats:
    """Single precision holds 1.2 as 1.20000005, which a comparison with 1.2 would tell apart."""
    fractions = np.isfinite(values) & (values != np.round(values))
    with np.errstate(over="ignore"):
        single = values[fractions].astype(np.float32)
    if np.array_equal(single, values[fractions]):
        distinct, position = np.unique(single, return_inverse=True)
        values = values.copy()
        values[fractions] = distinct.astype(str).astype(float)[position]
    return values


def _column(column: pd.Series, marks: set[str], usual: str | None, options: ReadOptions) -> Any:
    listed = options.missing_in(column.name)
    numbers = listed_numbers(listed)
    if column.dtype.kind == "M":
        return (column.mask(column.astype(str).str[:10].isin(listed)) if listed else column).array
    if column.dtype.kind in "fiub":
        values = _shortest_decimals(column.to_numpy(float, na_value=np.nan))
        return np.where(np.isin(values, numbers), np.nan, values)
    codes, distinct = pd.factorize(column)
    cells: list[object] = []
    missing = MISSING | listed
    for value in distinct.to_numpy(object):
        if isinstance(value, bytes):
            value = value.decode(options.encoding or "utf-8", "replace")
        if isinstance(value, str):
            value = _read(_trimmed(value), marks, usual, missing)
            if numbers and isinstance(value, str):
                value = np.nan if number_in(number_and_unit(value)[0], ".") in numbers else value
        elif isinstance(value, int | np.number | np.bool_ | Decimal):
            value = float(value)
        is_listed = str(value)[:10] in listed if isinstance(value, date) else value in numbers
        cells.append(np.nan if is_listed else value)
    cells = [*_without_placeholders(cells), np.nan]  # the last is for the code -1
    all_numbers = all(isinstance(cell, float) for cell in cells)
    by_code = _shortest_decimals(np.array(cells)) if all_numbers else np.array(cells, object)
    values = by_code[codes]
    return pd.Categorical(values) if isinstance(column.dtype, pd.CategoricalDtype) else values


def _without_placeholders(cells: list[object]) -> list[object]:
    keys = [folded(cell) if isinstance(cell, str) else None for cell in cells]
    words = set(keys) - {None}
    if words - MISSING_AMONG_NUMBERS <= _TRUTHS:
        placeholders = MISSING_AMONG_NUMBERS
    else:
        placeholders = set() if "+" in words else {"-", "--"}
    return [np.nan if key in placeholders else cell for cell, key in zip(cells, keys, strict=True)]


def _read(text: str, marks: set[str], usual: str | None, missing: set[str]) -> object:
    if len(marks) == 1:
        number = number_in(text, *marks)
    else:
        readings = {each for mark in ".," if (each := number_in(text, mark)) is not None}
        settled = len(readings) == 1 or (usual == "." and "," not in text and not marks)
        number = min(readings, key=abs) if readings and settled else None
    if number is not None:
        return number
    return np.nan if (key := folded(text)) in missing or _ERROR.fullmatch(key) else text
