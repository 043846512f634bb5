"""SAS, Stata and SPSS through ReadStat; pandas would read a transport file's 0 as 5.4e-79."""

import codecs
import io
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.data.readers.cells import listed_numbers, numbered
from mcsurv.data.readers.formats import Converted, sas, spss, stata
from mcsurv.data.readers.notes import with_notes
from mcsurv.data.readers.options import ReadOptions, name_key
from mcsurv.data.readers.value_labels import labelled

_FORMATS: dict[str, Callable[[pd.Series, str], Converted]] = {
    "dta": stata,
    "sas7bdat": sas,
    "xport": sas,
    "sav": spss,
    "por": spss,
}


def read_statistical(kind: str, raw: bytes, options: ReadOptions) -> pd.DataFrame:
    table, about = _loaded(kind, raw, options)
    # ReadStat gives whole numbers as objects if one is missing.
    stored = about.readstat_variable_types
    table = table.astype({name: float for name in table if stored.get(name, "").startswith("int")})
    columns, notes = dict(table.items()), {}
    for name, values in table.select_dtypes("number").items():
        if _FORMATS[kind] is sas and (width := about.variable_storage_width.get(name, 8)) < 8:
            columns[name] = values = _untruncated(values, width)
        values = values.mask(values.isin(listed_numbers(options.missing_in(name)))).astype(float)
        if found := _FORMATS[kind](values, about.original_variable_types.get(name) or ""):
            columns[name], notes[name] = found
    for name, meanings in about.variable_value_labels.items():
        if name in columns and name not in notes:
            columns[name], notes[name] = labelled(columns[name], name, meanings, options)
    return with_notes(numbered(pd.DataFrame(columns), options), notes)


def _loaded(kind: str, raw: bytes, options: ReadOptions) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    def load(**more: Any) -> tuple[pd.DataFrame, Any]:
        read = getattr(pyreadstat, f"read_{kind}")
        return read(io.BytesIO(raw), disable_datetime_conversion=True, **more)

    if kind == "por":
        return load()
    encoding = _as_iconv_names_it(options.encoding)
    with suppress(UnicodeDecodeError, pyreadstat.ReadstatError):
        return load(encoding=encoding)
    with suppress(UnicodeDecodeError, pyreadstat.ReadstatError):  # the bad text may be unused
        wanted = set(map(name_key, options.expected_columns))
        names = load(encoding=encoding, metadataonly=True)[1].column_names
        if used := [name for name in names if name_key(name) in wanted]:
            return load(encoding=encoding, usecols=used)
    return load(encoding=encoding or "latin1")  # old files do not name their encoding


def _as_iconv_names_it(encoding: str | None) -> str | None:
    with suppress(LookupError, TypeError):
        name = codecs.lookup(encoding).name  # type: ignore[arg-type]
        name = name.removesuffix("-sig").replace("iso8859", "iso-8859").replace("euc_", "euc-")
        return name.replace("mac-roman", "macintosh").upper()
    return encoding


def _untruncated(values: pd.Series, width: int) -> pd.Series:
    """The shortest decimals that SAS would cut to these, when it stores only `width` bytes."""

    def shortest(value: float) -> float:
        lost = abs(value) * 2.0 ** (12 - 8 * width)
        decimals = (float(f"{value:.{digits}g}") for digits in range(1, 18))
        return next(each for each in decimals if 0 <= abs(each) - abs(value) <= lost)

    fractions = values[np.isfinite(values) & (values % 1 != 0)].unique()
    return values.map({value: shortest(value) for value in fractions}).fillna(values)
