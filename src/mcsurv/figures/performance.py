"""Smooth calibration curves and decision curves, with a panel for each subgroup."""

from collections.abc import Iterator
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from mcsurv.figures.panels import MAX_SUBGROUPS
from mcsurv.figures.style import COHORT_COLOURS, Drawing, finished, ribbon, subgroup_grid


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


def _panels(rows: pd.DataFrame, x: str, x_label: str) -> tuple[Figure, dict, dict]:
    """The figure, each subgroup's panel, and each model's line."""
    subgroups = rows["subgroup"].unique()[:MAX_SUBGROUPS]
    columns = len(subgroups) if len(subgroups) <= 4 else 3
    figure, panels = subgroup_grid(subgroups, columns, 2.0, sharex=True, sharey=True)
    handles = {}
    for subgroup, ax in panels.items():
        own = rows[rows["subgroup"] == subgroup]
        for model, colour in zip(rows["model"].unique(), cycle(COHORT_COLOURS)):
            handles[model] = ribbon(ax, own[own["model"] == model], x, colour, lw=1.1)
        ax.set_xlabel(x_label)
        ax.tick_params(labelbottom=True)
    return figure, panels, handles


def _calibration(rows: pd.DataFrame, title: str) -> Figure:
    figure, panels, handles = _panels(rows, "predicted", "Predicted risk")
    for ax in panels.values():
        handles["perfect"] = ax.axline((0, 0), slope=1, color="0.4", lw=0.6, ls="--")
    figure.supylabel("Observed risk")
    return finished(figure, title, handles)


def _decisions(rows: pd.DataFrame, title: str) -> Figure:
    # Past the first threshold that nobody reaches, every curve is zero.
    last = rows.loc[rows["estimate"] != 0, "threshold"].max()
    rows = rows[~(rows["threshold"] > rows.loc[rows["threshold"] > last, "threshold"].min())]
    figure, panels, handles = _panels(rows, "threshold", "Threshold")
    top = max(rows["upper"].max(), rows["treat_all"].max(), 0.01)
    grey = {"color": "0.4", "lw": 0.7}
    treat_all = rows.drop_duplicates(["subgroup", "threshold"]).sort_values("threshold")
    for subgroup, ax in panels.items():
        own = treat_all[treat_all["subgroup"] == subgroup]
        [handles["treat all"]] = ax.plot(own["threshold"], own["treat_all"], ls="--", **grey)
        handles["treat none"] = ax.axhline(0, ls=":", **grey)
        ax.set_ylim(-0.2 * top, 1.05 * top)
    figure.supylabel("Net benefit")
    return finished(figure, title, handles)
