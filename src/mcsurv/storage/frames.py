"""Data frames that mcsurv writes: CSV for people, Parquet and JSON between stages."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mcsurv.storage.writing import AnyPath, atomic, read_json, write_json

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def _inert(value: Any) -> Any:
    """Spreadsheets run text that starts like a formula, unless an apostrophe precedes it."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    frame = frame.copy()
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            risky = {text: safe for text in column.unique() if (safe := _inert(text)) is not text}
            frame[name] = column.astype(object).replace(risky) if risky else column
    return frame.rename(columns=_inert).to_csv(
        index=False, header=header, float_format="%.10g", lineterminator="\n"
    )


def with_notice(frame: pd.DataFrame, notice: str | None) -> pd.DataFrame:
    """A run's notice goes in a column, so that it travels with the file."""
    return frame.assign(notice=notice) if notice else frame


def write_csv(path: AnyPath, frame: pd.DataFrame) -> None:
    write_csv_parts(path, [frame])


def write_csv_parts(path: AnyPath, parts: Iterable[pd.DataFrame]) -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(parts):
            file.write(csv_text(part, header=not number))


def write_parquet(path: AnyPath, frame: pd.DataFrame, index: bool = False) -> None:
    with atomic(path) as partial:
        frame.to_parquet(partial, index=index)


def read_parquet(path: AnyPath, columns: list[str] | None = None) -> pd.DataFrame:
    """Arrow opens the file itself: its threads, holding a Python file, can abort a job at exit."""
    from pyarrow.fs import LocalFileSystem

    return pd.read_parquet(Path(path).resolve(), columns=columns, filesystem=LocalFileSystem())


def write_frames(path: AnyPath, frames: Mapping[str, pd.DataFrame]) -> None:
    write_json(path, {name: frame.to_dict("list") for name, frame in frames.items()})


def read_frames(path: AnyPath) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame(columns) for name, columns in read_json(path).items()}
