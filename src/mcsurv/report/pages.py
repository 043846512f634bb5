"""Rendering templates. Everything is escaped, and pictures are embedded."""

import base64
import html
import io
import platform
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from PIL import Image

from mcsurv import __version__
from mcsurv.methods.catalogue import METHODS, RIDGE_COX
from mcsurv.methods.recipe import UNCALIBRATED
from mcsurv.report.terms import TERMS, Term, explained
from mcsurv.storage.writing import AnyPath, write_text

# Larger tables would make a page too large to send, and nobody reads them there.
_MOST_CELLS, _MOST_COLUMNS = 2700, 24
_COLOURS = 64
# A value and its (interval). A footnote's mark may follow.
_WITH_INTERVAL = re.compile(r"([-\w.,]+) (\([-\d.,]+ to [-\d.,]+\).{0,2})")
# These head columns as they are, as in the figures' legends; the page has a key to them.
_CODES = {code: code for code in (*METHODS, RIDGE_COX.name, UNCALIBRATED)}
_LIBRARIES = ("numpy", "pandas", "scipy", "numba", "scikit-learn", "matplotlib")


@dataclass
class Table:
    """Cells as text. The first `labels` columns are words, set left; the rest are set right."""

    cells: pd.DataFrame
    caption: str = ""
    labels: int = 1
    bold: pd.DataFrame | None = None
    most_cells: int = _MOST_CELLS

    @property
    def shown(self) -> pd.DataFrame:
        columns = self.cells.iloc[:, :_MOST_COLUMNS]
        return columns.iloc[: self.most_cells // max(columns.shape[1], 1)]

    @property
    def cut(self) -> str:
        sizes = zip(self.shown.shape, self.cells.shape, ("rows", "columns"), strict=True)
        parts = [f"{shown} of {whole} {what}" for shown, whole, what in sizes if shown < whole]
        return f"Cut short to the first {' and '.join(parts)}." if parts else ""

    def is_bold(self, row: int, column: str) -> bool:
        return self.bold is not None and column in self.bold and self.bold[column].iloc[row]


def picture(path: AnyPath, caption: str) -> dict[str, str]:
    """A captioned PNG as a data address. A palette makes it smaller and looks the same."""
    buffer = io.BytesIO()
    with Image.open(path) as image:
        image.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    data = base64.b64encode(buffer.getvalue()).decode()
    return {"data": f"data:image/png;base64,{data}", "caption": caption}


def number(value: float, digits: int = 3) -> str:
    return "\N{EN DASH}" if pd.isna(value) else f"{round(value, digits) + 0.0:,.{digits}f}"


def headed(frame: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """A column that has no heading is a KeyError, so that no raw name reaches a reader."""
    known = {**_CODES, **headings}
    return frame.set_axis([known[name] for name in frame], axis=1)


def numeric_table(
    frame: pd.DataFrame, headings: Mapping[str, str], digits: int, caption: str = ""
) -> Table:
    """Fractions rounded, under their headings."""
    fractions = frame.select_dtypes(float).drop(columns="time", errors="ignore")
    cells = headed(frame.assign(**fractions.map(number, digits=digits)), headings)
    return Table(cells, caption, labels=frame.select_dtypes(exclude="number").shape[1])


def versions() -> Table:
    found = {"mcsurv": __version__, "Python": platform.python_version()}
    found |= {name: metadata.version(name) for name in _LIBRARIES}
    return Table(pd.DataFrame(found.items(), columns=["Software", "Version"]), labels=2)


def _parts(cell: object) -> tuple[object, ...]:
    """What is in brackets may move under its value, where a table would otherwise be too wide."""
    found = _WITH_INTERVAL.fullmatch(str(cell))
    return found.groups() if found else (cell, "")


def render(template: str, path: AnyPath, terms: Sequence[Term] = TERMS, **content: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["parts"] = _parts
    page = environment.get_template(template).render({"finding": ""} | content)
    write_text(path, explained(page, terms))


def finding_of(report: AnyPath) -> str:
    """What a report found, from its own description."""
    found = re.search('name="description" content="([^"]*)"', Path(report).read_text("utf-8"))
    return html.unescape(found[1]) if found else ""
