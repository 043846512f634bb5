"""Methods compared over time, in a grid with one row for each subgroup."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from mcsurv.figures.style import add_legend, grid, method_style, wrapped
from mcsurv.methods.catalogue import (
    COMPLETE_CASE,
    FURTHER_METHODS,
    METHODS,
    PREDICTORS,
    SCORE_METHODS,
    WEIGHTING,
)

MAX_SUBGROUPS = 9

BY_BASE = {title: [*WEIGHTING, *methods] for title, methods in PREDICTORS.items()}
FURTHER = {"Beyond the paper": [*FURTHER_METHODS, *SCORE_METHODS, COMPLETE_CASE.name]}


def in_panels(summary: pd.DataFrame, panels: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Each panel's methods, with the panel's title in a column."""
    parts = [
        summary[summary["method"].isin(methods)].assign(panel=title)
        for title, methods in panels.items()
    ]
    return pd.concat(parts, ignore_index=True)


def plotted(table: pd.DataFrame, column: str, spread: str, factor: float = 1) -> pd.DataFrame:
    """The numbers that `method_grid` draws: a column, and its `_se` or `_sd` as the bar."""
    numbers = table[["panel", "subgroup", "method", "time"]].copy()
    return numbers.assign(value=factor * table[column], bar=factor * table[f"{column}_{spread}"])


def method_grid(
    numbers: pd.DataFrame, title: str, x_label: str, y_label: str, scale: str = "from_zero"
) -> Figure:
    """`numbers` has panel, subgroup, method, time, value and bar; and may have a `reference`.

    `scale` is `from_zero`, `free` or `log`.
    """
    subgroups, panels = numbers["subgroup"].unique()[:MAX_SUBGROUPS], numbers["panel"].unique()
    times = np.sort(numbers["time"].unique())
    height = 1.45 if len(subgroups) > 2 else 2.2
    figure, axes = grid(len(subgroups), len(panels), height, sharex=True, sharey="row")
    handles: dict[str, Any] = {}
    for row, subgroup in zip(axes, subgroups, strict=True):
        for ax, panel in zip(row, panels, strict=True):
            cell = numbers[(numbers["subgroup"] == subgroup) & (numbers["panel"] == panel)]
            handles |= _draw_methods(ax, cell, times)
        row[0].set_ylabel(wrapped(subgroup, 20), fontweight="bold")
        _set_scale(row[0], scale)
    for top, bottom, panel in zip(axes[0], axes[-1], panels, strict=True):
        top.set_title(wrapped(panel, 100 // len(panels)))
        step = -(-len(times) * len(panels) // 24)
        bottom.set_xticks(range(0, len(times), step), [f"{t:g}" for t in times[::step]])
        bottom.set_xlabel(x_label)
    every = numbers["subgroup"].nunique()
    cut = f" (the first {MAX_SUBGROUPS} of {every} subgroups)" * (every > MAX_SUBGROUPS)
    figure.suptitle(wrapped(title + cut, 95))
    figure.supylabel(y_label)
    order = [
        name
        for name in (*METHODS, *SCORE_METHODS, COMPLETE_CASE.name, "observed in the target")
        if name in handles
    ]
    add_legend(figure, {name: handles[name] for name in order})
    return figure


def _set_scale(ax: Axes, scale: str) -> None:
    if scale == "from_zero":
        ax.set_ylim(bottom=0)
    elif scale == "log":
        ax.set_yscale("log", nonpositive="mask")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 3), numticks=12))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()


def _draw_methods(ax: Axes, cell: pd.DataFrame, times: np.ndarray) -> dict[str, Any]:
    handles: dict[str, Any] = {}
    methods = cell["method"].unique()
    for position, method in enumerate(methods):
        rows, (colour, marker) = cell[cell["method"] == method], method_style(method)
        x = np.searchsorted(times, rows["time"]) + 0.07 * (position - (len(methods) - 1) / 2)
        ax.vlines(x, rows["value"] - rows["bar"], rows["value"] + rows["bar"], colour, lw=0.7)
        line = "--" if method in WEIGHTING else "-"
        (handles[method],) = ax.plot(x, rows["value"], color=colour, marker=marker, ls=line)
    if "reference" in cell and cell["reference"].notna().any():
        observed = cell.drop_duplicates("time")
        x = np.searchsorted(times, observed["time"])
        handles["observed in the target"] = ax.hlines(
            observed["reference"], x - 0.35, x + 0.35, "#CC3311", lw=1.2, zorder=1
        )
    return handles
