"""Estimates as curves with bands, by subgroup, beside what was observed."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsurv.figures.panels import MAX_SUBGROUPS
from mcsurv.figures.style import COHORT_COLOURS, add_legend, grid, wrapped
from mcsurv.methods.tabulation import has_prediction_interval

_MOST_COUNTS = 5


def curve_plot(
    curves: pd.DataFrame, points: pd.DataFrame, observed: pd.DataFrame | None, labels: Sequence[str]
) -> Figure:
    """`points` are the estimates at the requested times. `labels` are the title, x and y."""
    (title, x_label, y_label), subgroups = labels, curves["subgroup"].unique()
    cut = f" (the first {MAX_SUBGROUPS} of {len(subgroups)})" * (len(subgroups) > MAX_SUBGROUPS)
    subgroups = subgroups[:MAX_SUBGROUPS]
    columns = len(subgroups) if len(subgroups) <= 5 else 4 if len(subgroups) in (7, 8) else 3
    figure, axes = grid(-(-len(subgroups) // columns), columns, 1.8, sharey=True)
    handles: dict[str, Any] = {}
    for ax, subgroup in zip(axes.flat, subgroups, strict=False):
        own = points[points["subgroup"] == subgroup]
        if observed is not None and len(seen := observed[observed["subgroup"] == subgroup]):
            handles["observed in the target"] = _band(ax, seen, COHORT_COLOURS[1])
            _numbers_at_risk(ax, seen[seen["time"].isin(own["time"])])
        curve = curves[curves["subgroup"] == subgroup]
        handles["estimated"] = _band(ax, curve, COHORT_COLOURS[0])
        if has_prediction_interval(curves):
            handles["95% prediction interval"] = _outer_band(ax, curve, COHORT_COLOURS[0])
        ax.plot(own["time"], own["estimate"], "o", color=COHORT_COLOURS[0], ms=2.5)
        if "without_known" in own and own["without_known"].notna().any():
            (handles["without the known outcomes"],) = ax.plot(
                own["time"], own["without_known"], "x", color="0.3", ms=4
            )
        if "extrapolated" in own and len(flagged := own[own["extrapolated"] > 0]):
            (handles["extrapolated"],) = ax.plot(
                flagged["time"], flagged["estimate"], "o", color="black", mfc="none", ms=7
            )
        ax.set_title(wrapped(subgroup, 90 // columns))
        ax.set_xlabel(wrapped(x_label + ax.get_xlabel(), 110 // columns))
    for ax in axes.flat[len(subgroups) :]:
        ax.remove()
    figure.suptitle(wrapped(title + cut, 95))
    figure.supylabel(wrapped(y_label, 30 * len(axes)))
    add_legend(figure, handles)
    return figure


def _band(ax: Axes, rows: pd.DataFrame, colour: str) -> Any:
    (line,) = ax.plot(rows["time"], rows["estimate"], color=colour, lw=1.2)
    if "lower" not in rows:
        return line
    ends = rows["lower"], rows["upper"]
    return ax.fill_between(rows["time"], *ends, color=colour, alpha=0.25, lw=0), line


def _outer_band(ax: Axes, rows: pd.DataFrame, colour: str) -> Any:
    ends = rows["prediction_lower"], rows["prediction_upper"]
    outline: dict[str, Any] = {"edgecolor": colour, "lw": 0.5, "ls": ":"}
    return ax.fill_between(rows["time"], *ends, facecolor=(colour, 0.08), **outline)


def _numbers_at_risk(ax: Axes, rows: pd.DataFrame) -> None:
    if "at_risk" not in rows or not len(rows):
        return
    rows = rows.iloc[::-1].iloc[:: -(-len(rows) // _MOST_COUNTS)]
    ticks = [f"{t:g}\n{n:.0f}" for t, n in zip(rows["time"], rows["at_risk"], strict=True)]
    ax.set_xticks(rows["time"], ticks, fontsize=6.5)
    ax.set_xlabel("\nand number at risk")
