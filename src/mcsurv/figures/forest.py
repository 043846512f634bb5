"""The forest plot of a validation: a row for each site, and a panel for each measure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.site_performance import MEASURES, RATIO, ends_of
from mcsurv.figures.style import COHORT_COLOURS, PAGE_WIDTH, Drawing, add_legend, wrapped

# Each measure's title, its ideal value, and the most that its axis shows.
_PANELS = {
    RATIO: ("Observed / expected", 1, (0.2, 5)),
    "slope": ("Calibration slope", 1, (-0.5, 2.5)),
    "auc": ("AUC", None, (0.3, 1)),
}
_MOST_SITES, _NAME_WIDTH = 40, 22
_BLUE, _RED, _PALE = COHORT_COLOURS[0], COHORT_COLOURS[1], "#BBD0E8"
_CAPTION = (
    "Each site as estimated from the others, with 95% intervals. Red marks a site outside its "
    "prediction interval, after allowing for its own noise. A diamond is the random-effects mean, "
    "and its band the prediction interval. A site with too few events has no slope or AUC. "
    "Intervals may run off the axes."
)


def forest_drawings(diagnostics: Tables) -> Iterator[tuple[str, Drawing]]:
    """None for a study without sites, or if `min_cell` hides them all."""
    if len(sites := diagnostics.get("validation_sites", pd.DataFrame())):
        figure = forest_plot(sites, diagnostics["validation_pooled"])
        yield "forest", Drawing(figure, _drawn(sites, None, EVERYONE), _CAPTION)


def _drawn(sites: pd.DataFrame, time: float | None, subgroup: str) -> pd.DataFrame:
    rows = sites[sites["subgroup"] == subgroup]
    if time is None:
        reached = rows.groupby("time")["observed"].count()
        time = reached.index[reached >= reached.max() / 2].max()
    return rows[rows["time"] == time]


def forest_plot(
    sites: pd.DataFrame, pooled: pd.DataFrame, time: float | None = None, subgroup: str = EVERYONE
) -> Figure:
    """Of many sites only the largest are drawn; the summaries are of all."""
    every = _drawn(sites, time, subgroup)
    time, rows = every["time"].iloc[0], every.nlargest(_MOST_SITES, "n").sort_index()
    summary = pooled[(pooled["subgroup"] == subgroup) & (pooled["time"] == time)]
    measures = [name for name in MEASURES if rows[name].notna().any()]
    figure = Figure(figsize=(PAGE_WIDTH, 1.7 + 0.17 * (len(rows) + 2)))
    axes = figure.subplots(1, 1 + len(measures), sharey=True, squeeze=False)[0]
    handles = _estimates(axes[0], rows)
    for ax, name in zip(axes[1:], measures, strict=True):
        handles |= _measure(ax, name, rows, summary[summary["measure"] == name])
    names = [f"{_shortened(site)} ({n:,})" for site, n in zip(rows["site"], rows["n"], strict=True)]
    axes[0].set_yticks([*range(len(rows)), len(rows) + 0.5], [*names, "Pooled"], parse_math=False)
    axes[0].set(ylim=(len(rows) + 1.3, -0.8), ylabel="Site (people)")
    for ax in axes:
        ax.tick_params(axis="y", length=0)
    group = "" if subgroup == EVERYONE else f", {subgroup}"
    cut = f": the {len(rows)} largest of {len(every)}" * (len(rows) < len(every))
    figure.suptitle(wrapped(f"Each site left out, at time {time:g}{group}{cut}", 95))
    add_legend(figure, handles)
    return figure


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    half = _NAME_WIDTH // 2
    return (
        name if len(name) <= _NAME_WIDTH else f"{name[:half]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"
    )


def _estimates(ax: Any, rows: pd.DataFrame) -> dict[str, Any]:
    y, handles = np.arange(len(rows)), {}
    estimate, low, high, seen, *ends = (
        rows[["estimate", "prediction_lower", "prediction_upper", *ends_of("observed")]]
        .to_numpy(float)
        .T
    )
    if np.isfinite(low).any():
        handles["95% prediction interval"] = ax.hlines(y, low, high, _PALE, lw=6)
    (handles["estimate"],) = ax.plot(estimate, y, "|", color=_BLUE, ms=8, mew=1.5)
    missed = rows["prediction_covered"].astype(float).eq(0).to_numpy()
    for label, colour, own in (("observed", "k", ~missed), ("outside that interval", _RED, missed)):
        if own.any():
            ax.hlines(y[own], ends[0][own], ends[1][own], colour, lw=0.7)
            (handles[label],) = ax.plot(seen[own], y[own], "o", color=colour, ms=3)
    ax.set_title("Estimate and observed")
    return handles


def _measure(ax: Any, name: str, rows: pd.DataFrame, summary: pd.DataFrame) -> dict[str, Any]:
    title, ideal, (least, most) = _PANELS[name]
    y, handles = np.arange(len(rows)), {}
    value, lower, upper = rows[ends_of(name)].to_numpy(float).T
    if name == RATIO:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set_xlim(0.48, 2.1)  # at least, so that there are three ticks
    shown = np.clip(
        [*value, *lower, *upper, *(ax.get_xlim() if name == RATIO else ())], least, most
    )
    left, right = np.nanmin([*shown, ideal or most]), np.nanmax([*shown, ideal or least])
    ax.hlines(y, lower.clip(left, right), upper.clip(left, right), "k", lw=0.7)
    # A value beyond the axis is an arrow at its end.
    inside = (value >= left) & (value <= right)
    for marker, own in (("s", inside), ("<", value < left), (">", value > right)):
        ax.plot(
            value[own].clip(left, right),
            y[own],
            marker,
            color="k",
            ms=3,
            clip_on=False,
            in_layout=False,
        )
    if ideal:
        ax.axvline(ideal, color="0.4", lw=0.6, ls="--")
    for row in summary.dropna(subset="estimate").itertuples():
        at = len(rows) + 0.5
        handles["95% prediction interval"] = ax.hlines(
            at, row.prediction_lower, row.prediction_upper, _PALE, lw=6
        )
        corners = (
            [row.lower, row.estimate, row.upper, row.estimate],
            at + np.array([0, 0.4, 0, -0.4]),
        )
        (handles["pooled mean"],) = ax.fill(*corners, color=_BLUE, lw=0, zorder=3)
    ax.set(title=title, xlim=(left, right) if left < right else (least, most))
    return handles
