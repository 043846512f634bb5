"""The cohorts themselves: their covariates and their survival."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mcsurv.figures.style import COHORT_COLOURS, add_legend, grid, wrapped

MAX_VARIABLES = 24
MAX_LEVELS = 8
_MOST_COUNTS = 5


def _palette(description: dict[str, pd.DataFrame]) -> dict[str, str]:
    return dict(zip(description["cohorts"]["cohort"], cycle(COHORT_COLOURS)))


def _mark_hidden(ax: Axes) -> None:
    ax.text(0.5, 0.5, "small cells hidden", ha="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def shift_numbers(description: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The percentage of each cohort in each category, or each bin of a number."""
    baseline = description["baseline"]
    categories = baseline[baseline["level"] != ""].rename(columns={"mean": "share"})
    parts = [part for part in (description["histograms"], categories) if len(part)]
    table = pd.concat(parts).reindex(
        columns=["variable", "cohort", "level", "left", "right", "share"]
    )
    return table.assign(percent=100 * table.pop("share")).reset_index(drop=True)


def covariate_shift(description: dict[str, pd.DataFrame], title: str) -> Figure:
    numbers, palette = shift_numbers(description), _palette(description)
    variables = numbers["variable"].unique()[:MAX_VARIABLES]
    columns = min(len(variables), 3 if len(variables) <= 9 else 4)
    figure, axes = grid(-(-len(variables) // columns), columns, 1.6)
    for ax, variable in zip(axes.flat, variables, strict=False):
        rows = numbers[numbers["variable"] == variable]
        if rows["percent"].isna().all():
            _mark_hidden(ax)
        elif rows["level"].notna().any():
            levels = rows["level"].unique()[:MAX_LEVELS]
            shown = rows[rows["level"].isin(levels)]
            width = 0.8 / len(palette)
            for number, (cohort, colour) in enumerate(palette.items()):
                own = shown[shown["cohort"] == cohort].set_index("level")["percent"].reindex(levels)
                lefts = np.arange(len(levels)) - 0.4 + number * width
                ax.bar(lefts, own, width, align="edge", color=colour)
            crowded = sum(map(len, levels)) > 18
            ax.set_xticks(
                range(len(levels)), [wrapped(level, 14) for level in levels], rotation=60 * crowded
            )
        else:
            for cohort, bins in rows.groupby("cohort", sort=False):
                edges = np.append(bins["left"], bins["right"].iloc[-1])
                heights, colour = bins["percent"], palette[cohort]
                ax.stairs(heights.astype(float), edges, color=colour, fill=True, alpha=0.2)
                ax.stairs(heights, edges, color=colour)
        ax.set(xlabel=wrapped(variable), ylabel="")
    for ax in axes.flat[len(variables) :]:
        ax.remove()
    figure.suptitle(wrapped(title, 95))
    figure.supylabel("Share of the cohort (%)")
    add_legend(figure, {cohort: Patch(color=colour) for cohort, colour in palette.items()})
    return figure


def survival_curves(description: dict[str, pd.DataFrame], title: str, x_label: str) -> Figure:
    competing = description["cohorts"]["has_competing"].any()
    figure, axes = grid(1, 1 + competing, 2.4)
    handles: dict[str, Any] = {}
    for cohort, curve in description["cohort_curves"].groupby("cohort", sort=False):
        line = {"color": _palette(description)[cohort], "where": "post"}
        line["marker"] = "o" if len(curve) == 1 else "None"  # min_cell may leave one point
        (handles[cohort],) = axes[0, 0].step(curve["time"], curve["survival"], **line)
        _band(axes[0, 0], curve, "survival", line["color"])
        if competing:
            _band(axes[0, 1], curve, "incidence", line["color"])
            (solid,) = axes[0, 1].step(curve["time"], curve["incidence"], **line)
            (dotted,) = axes[0, 1].step(curve["time"], curve["net_risk"], ls=":", **line)
    axes[0, 0].set(xlabel=x_label, ylabel="Survival probability (Kaplan-Meier)")
    if competing and handles:
        axes[0, 1].set(xlabel=x_label, ylabel="Risk of the event of interest")
        key = axes[0, 1].legend([dotted, solid], ["Competing events censored", "Aalen-Johansen"])
        for sample in key.get_lines():
            sample.set_color("black")
    for ax in [] if handles else axes[0]:
        _mark_hidden(ax)
    if "at_risk" in description["cohort_curves"]:
        _numbers_at_risk(axes[0], description)
    figure.suptitle(wrapped(title, 95))
    add_legend(figure, handles)
    return figure


def _band(ax: Axes, curve: pd.DataFrame, name: str, colour: str) -> None:
    low, high = curve[f"{name}_lower"], curve[f"{name}_upper"]
    ax.fill_between(curve["time"], low, high, step="post", color=colour, alpha=0.2, lw=0)


def _numbers_at_risk(axes: Iterable[Axes], description: dict[str, pd.DataFrame]) -> None:
    """Under each of some requested times, a line for each cohort."""
    times = np.unique(description["risks"]["time"])[::-1]
    times = times[:: 1 + (len(times) - 1) // _MOST_COUNTS] if len(times) else times
    counts = (
        description["cohort_curves"].pivot_table("at_risk", "time", "cohort", sort=False).loc[times]
    )
    ticks = [
        "\n".join([f"{t:g}", *("" if np.isnan(n) else f"{n:,.0f}" for n in row)])
        for t, row in zip(times, counts.to_numpy(), strict=True)
    ]
    for ax in axes if ticks else []:
        ax.set_xticks(times, ticks)
        ax.set_xlabel(f"{ax.get_xlabel()}\nand numbers at risk, in the legend's order")
