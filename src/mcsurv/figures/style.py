"""One look for every figure: a colour and marker for each method, and names for the axes."""

import textwrap
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from mcsurv.figures.fonts import embedding_glyphs_only, use_installed_fonts
from mcsurv.storage.frames import with_notice, write_csv
from mcsurv.storage.writing import AnyPath, atomic

PAGE_WIDTH = 7.0

# From the Okabe-Ito and Tol palettes. Markers tell the methods apart in greyscale.
METHOD_STYLES = {
    "naive": ("#888888", "x"),
    "ipsw": ("#E69F00", "v"),
    "ipsw-sub": ("#D55E00", "^"),
    "lm": ("#56B4E9", "o"),
    "mclm-ridge": ("#0072B2", "s"),
    "mclm-tree": ("#332288", "D"),
    "rf": ("#999933", "P"),
    "mcrf-ridge": ("#009E73", "<"),
    "mcrf-tree": ("#225522", ">"),
    "cox": ("#CC79A7", "p"),
    "doubly-robust": ("#882255", "d"),
    "balanced": ("#44AA99", "X"),
    "score": ("#EE6677", "h"),
    "score-calibrated": ("#AA3377", "*"),
    "uncalibrated": ("#BBBBBB", "s"),
    "recommended": ("#000000", "o"),
}
COHORT_COLOURS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377")

# Each score's axis label, and the factor it is shown with.
SCORES = {
    "absolute_bias": ("Absolute bias \N{MULTIPLICATION SIGN} 100", 100),
    "relative_bias": ("Relative bias (%)", 100),
    "cindex_harrell": ("C-index", 1),
    "cindex_paper": ("C-index", 1),
}


@contextmanager
def house_style() -> Iterator[None]:
    """Make and save figures inside this. It leaves the user's own settings as they were."""
    style = Path(__file__).with_name("style.mplstyle")
    with matplotlib.style.context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `use_installed_fonts` says so once
        yield


def method_style(method: str) -> tuple[str, str]:
    """A method that has no colour of its own gets a spare one, the same in every figure."""
    spare = COHORT_COLOURS[zlib.crc32(method.encode()) % len(COHORT_COLOURS)]
    return METHOD_STYLES.get(method, (spare, "*"))


def time_label(unit: str | None) -> str:
    return f"Time ({unit or 'units of follow-up'})"


def wrapped(text: str, width: int = 24) -> str:
    lines = text.splitlines()
    return "\n".join(textwrap.fill(line, width, max_lines=3, placeholder="...") for line in lines)


def grid(rows: int, columns: int, row_height: float, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(PAGE_WIDTH, 0.9 + rows * row_height))
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def add_legend(figure: Figure, handles: dict[str, Any]) -> None:
    columns = len(handles) if len(handles) <= 6 else 5
    figure.legend(handles.values(), list(handles), loc="outside lower center", ncols=columns)


@dataclass
class Drawing:
    figure: Figure
    numbers: pd.DataFrame
    caption: str

    def save(self, stem: AnyPath, notice: str | None) -> None:
        """As PNG and PDF, and the numbers as CSV."""
        save(self.figure, [f"{stem}.png", f"{stem}.pdf"], notice)
        write_csv(f"{stem}.csv", with_notice(self.numbers, notice))


def save(figure: Figure, paths: Sequence[AnyPath], notice: str | None) -> None:
    if notice:
        figure.suptitle(f"{figure.get_suptitle()}\n{wrapped(notice, 95)}".strip())
    use_installed_fonts(figure)
    for axis in (each for ax in figure.axes for each in (ax.xaxis, ax.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0, 0)  # or every draw would measure the ticks, to place nothing
    # Laid out once. While it has a layout engine, every save would draw the figure twice.
    if engine := figure.get_layout_engine():
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])  # text's width depends on it
        engine.execute(figure)
    with matplotlib.rc_context({"figure.constrained_layout.use": False}), embedding_glyphs_only():
        figure.set_layout_engine(None)
        for path in paths:
            kind = Path(path).suffix[1:]
            # Without its date, a PDF is the same on every run.
            metadata = {"CreationDate": None} if kind == "pdf" else None
            with atomic(path) as partial:
                figure.savefig(partial, format=kind, metadata=metadata)
