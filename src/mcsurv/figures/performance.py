"""Smooth calibration curves and decision curves, with a panel for each subgroup."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mcsurv.figures.panels import MAX_SUBGROUPS
from mcsurv.figures.style import COHORT_COLOURS, Drawing, add_legend, grid, wrapped


def performance_drawings(
    curves: pd.DataFrame, net_benefit: pd.DataFrame, time: float, title: str
) -> Iterator[tuple[str, Drawing]]:
    """At one time, by name; none of a kind that has no numbers."""
    shown = f"Bands are pointwise 95% intervals. At most {MAX_SUBGROUPS} subgroups are drawn."
    if len(rows := curves[curves["time"] == time]):
        caption = f"Observed risk as a smooth function of predicted risk. {shown}"
        figure = _calibration(rows, f"{title}: calibration at time {time:g}")
        yield "smooth_calibration", Drawing(figure, rows, caption)
    if len(rows := net_benefit[net_benefit["time"] == time]):
        caption = f"Net benefit of treating everyone whose risk reaches a threshold. {shown}"
        figure = _decisions(rows, f"{title}: net benefit at time {time:g}")
        yield "net_benefit", Drawing(figure, rows, caption)


def _panels(
    rows: pd.DataFrame, x: str, title: str, x_label: str, y_label: str
) -> tuple[Figure, dict[str, Any], list[tuple[Any, pd.DataFrame]]]:
    subgroups = rows["subgroup"].unique()[:MAX_SUBGROUPS]
    columns = len(subgroups) if len(subgroups) <= 4 else 3
    figure, axes = grid(-(-len(subgroups) // columns), columns, 2.0, sharex=True, sharey=True)
    handles, panels = {}, []
    for ax, subgroup in zip(axes.flat, subgroups, strict=False):
        panels.append((ax, own := rows[rows["subgroup"] == subgroup]))
        for number, model in enumerate(rows["model"].unique()):
            line, colour = own[own["model"] == model], COHORT_COLOURS[number % len(COHORT_COLOURS)]
            ax.fill_between(line[x], line["lower"], line["upper"], color=colour, alpha=0.15, lw=0)
            (handles[model],) = ax.plot(line[x], line["estimate"], color=colour, lw=1.1)
        ax.set(title=wrapped(subgroup, 90 // columns), xlabel=x_label)
        ax.tick_params(labelbottom=True)
    for ax in axes.flat[len(subgroups) :]:
        ax.remove()
    figure.suptitle(wrapped(title, 95))
    figure.supylabel(y_label)
    return figure, handles, panels


def _calibration(rows: pd.DataFrame, title: str) -> Figure:
    figure, handles, panels = _panels(rows, "predicted", title, "Predicted risk", "Observed risk")
    for ax, _ in panels:
        handles["perfect"] = ax.axline((0, 0), slope=1, color="0.4", lw=0.6, ls="--")
    add_legend(figure, handles)
    return figure


def _decisions(rows: pd.DataFrame, title: str) -> Figure:
    # Past the first threshold that nobody reaches, every curve is zero.
    last = rows.loc[rows["estimate"] != 0, "threshold"].max()
    rows = rows[~(rows["threshold"] > rows.loc[rows["threshold"] > last, "threshold"].min())]
    figure, handles, panels = _panels(rows, "threshold", title, "Threshold", "Net benefit")
    top = max(rows["upper"].max(), rows["treat_all"].max(), 0.01)
    for ax, own in panels:
        own = own.drop_duplicates("threshold").sort_values("threshold")
        (handles["treat all"],) = ax.plot(
            own["threshold"], own["treat_all"], color="0.4", lw=0.7, ls="--"
        )
        handles["treat none"] = ax.axhline(0, color="0.4", lw=0.7, ls=":")
        ax.set_ylim(-0.2 * top, 1.05 * top)
    add_legend(figure, handles)
    return figure
