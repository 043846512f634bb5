"""Reading a cohort file of any supported format. A table's index is each row's number there."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from mcsurv.data.readers.cells import check_size, numbered, typed
from mcsurv.data.readers.containers import content_of
from mcsurv.data.readers.delimited import read_delimited
from mcsurv.data.readers.grids import SEARCHED_ROWS, below_header, chosen_table, header_position
from mcsurv.data.readers.notes import pass_over
from mcsurv.data.readers.options import ReadOptions, name_key
from mcsurv.data.readers.r_data import read_r
from mcsurv.data.readers.statistical import read_statistical
from mcsurv.discretion import private
from mcsurv.errors import InputError, suggestion
from mcsurv.storage.writing import AnyPath

Reader = Callable[[bytes, ReadOptions], pd.DataFrame]
WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: AnyPath, options: ReadOptions | None = None) -> pd.DataFrame:
    """What the file says of its columns comes along; see `notes`."""
    (raw, suffix), options = content_of(Path(path)), options or ReadOptions()
    by_content = (reader for start, reader in _BY_START.items() if raw.startswith(start))
    reader = next(by_content, None) or _BY_SUFFIX.get(suffix, read_delimited)
    try:
        table = reader(raw, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each reading library has errors of its own
        raise InputError(
            f"It cannot be read as a {suffix} file ({private(error)}). Save it again, or as CSV."
        ) from None
    if not len(table):
        raise InputError("The file has a header but no rows.")
    known = set(map(name_key, [*table, *options.expected_columns]))
    for name in options.columns_with_codes:
        if name_key(name) not in known:
            raise InputError(
                f"missing_values names a column {name!r} that the file lacks. "
                f"{private(suggestion(name, table), 'Correct it.')}"
            )
    return table


def _read_parquet(raw: bytes, options: ReadOptions) -> pd.DataFrame:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(raw))
    check_size(file.metadata.num_rows, file.metadata.num_columns)
    content, columns = file.read(use_threads=False), []
    for name, values in zip(content.column_names, content.columns, strict=True):
        try:
            if pa.types.is_nested(values.type):
                raise TypeError
            columns.append(values.to_pandas(integer_object_nulls=True).rename(name))
        except (TypeError, ValueError, OverflowError, pa.ArrowException):
            pass_over(name, "holds lists, or values out of range", options)
    return numbered(pd.concat(columns, axis=1), options)


def sheets_of(raw: bytes, options: ReadOptions) -> dict[str, list[list[Any]]]:
    """The cells of the sheet that is named, or else of each that has any."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = book.sheet_names
    if options.sheet:
        names = [chosen_table({name: [] for name in names}, options)]
    read = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    return {name: rows for name, rows in read.items() if rows}


def _read_spreadsheet(raw: bytes, options: ReadOptions) -> pd.DataFrame:
    sheets = sheets_of(raw, options)
    rows = sheets[chosen_table(sheets, options)] if sheets else []
    position = header_position(rows[:SEARCHED_ROWS], options)
    body = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object).iloc[position + 1 :]
    return typed(below_header(rows[position], body), options)


_BY_SUFFIX: dict[str, Reader] = {
    ".parquet": _read_parquet,
    ".xlsx": _read_spreadsheet,
    ".xpt": partial(read_statistical, "xport"),
    ".zsav": partial(read_statistical, "sav"),
    **{f".{kind}": partial(read_statistical, kind) for kind in ("sas7bdat", "dta", "sav", "por")},
    **dict.fromkeys((".rds", ".rda", ".rdata"), read_r),
}
_BY_START: dict[bytes | tuple[bytes, ...], Reader] = {
    b"PAR1": _read_parquet,
    WORKBOOK: _read_spreadsheet,
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"): read_r,
    b"<stata_dta>": _BY_SUFFIX[".dta"],
    (b"$FL2", b"$FL3"): _BY_SUFFIX[".sav"],
    b"HEADER RECORD*******LIB": _BY_SUFFIX[".xpt"],
    bytes(12) + b"\xc2\xea\x81\x60": _BY_SUFFIX[".sas7bdat"],
}
