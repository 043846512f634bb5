"""Sensitivity, covariate balance, and calibration."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mcsurv.figures.style import COHORT_COLOURS, METHOD_STYLES, add_legend, grid, wrapped

_MAX_COVARIATES = 30
_MAX_TIMES = 3


def sensitivity_plot(rows: pd.DataFrame, title: str, y_label: str, against: str) -> Figure:
    figure, axes = grid(1, 1, 2.2)
    ax, handles = axes[0, 0], {}
    for t, colour in zip(_some_times(rows), COHORT_COLOURS, strict=False):
        own = rows[rows["time"] == t]
        ax.fill_between(
            own["hazard_ratio"], own["lower"], own["upper"], color=colour, alpha=0.15, lw=0
        )
        (handles[f"time {t:g}"],) = ax.plot(
            own["hazard_ratio"], own["estimate"], "o-", color=colour
        )
    ax.axvline(1, color="0.5", lw=0.6, ls="--")
    ax.set(xscale="log", xlabel=f"Hazard in the target over {against}, at equal covariates")
    ax.set_xticks(own["hazard_ratio"], [f"{ratio:g}" for ratio in own["hazard_ratio"]])
    ax.minorticks_off()
    ax.set_ylabel(wrapped(y_label, 36))
    figure.suptitle(wrapped(title, 95))
    add_legend(figure, handles)
    return figure


def _some_times(rows: pd.DataFrame) -> np.ndarray:
    """The first, middle and last."""
    times = np.sort(rows["time"].unique())
    return np.unique(times[np.linspace(0, len(times) - 1, _MAX_TIMES).astype(int)])


def balance_plot(balance: pd.DataFrame, title: str) -> Figure:
    shown = balance.loc[balance["before"].abs().sort_values(kind="stable").index[-_MAX_COVARIATES:]]
    figure, axes = grid(1, 1, 0.5 + 0.18 * len(shown))
    ax, position = axes[0, 0], np.arange(len(shown))
    ax.axvspan(-0.1, 0.1, color="0.92")
    handles = {
        f"{stage} weighting": ax.plot(
            shown[stage], position, METHOD_STYLES[method][1], color=METHOD_STYLES[method][0], ms=5
        )[0]
        for stage, method in (("before", "naive"), ("after", "ipsw"))
    }
    ax.set_yticks(position, [name[:40] for name in shown["covariate"]])
    ax.set_xlabel("Standardised difference, target minus source")
    cut = f" (the {len(shown)} least alike of {len(balance)})" * (len(shown) < len(balance))
    figure.suptitle(wrapped(title + cut, 95))
    add_legend(figure, handles)
    return figure


def calibration_plot(bins: pd.DataFrame, panels: Mapping[str, Sequence[str]], title: str) -> Figure:
    """A row for the first, middle and last time, and a column for each panel of models."""
    times = _some_times(bins)
    figure, axes = grid(len(times), len(panels), 2.1, sharex="row", sharey="row")
    handles: dict[str, Any] = {}
    for row, t in zip(axes, times, strict=True):
        for ax, (panel, models) in zip(row, panels.items(), strict=True):
            for model, spare in zip(models, cycle(COHORT_COLOURS)):
                own = bins[(bins["model"] == model) & (bins["time"] == t)]
                if own.empty:  # left out of the study
                    continue
                colour, marker = METHOD_STYLES.get(model, (spare, "o"))
                handles[model] = ax.errorbar(
                    own["predicted"],
                    own["observed"],
                    (own[["lower", "upper"]].T - own["observed"]).abs(),
                    color=colour,
                    marker=marker,
                    lw=0.7,
                    elinewidth=0.4,
                )
            middle = bins.loc[bins["time"] == t, "predicted"].median()
            ax.axline((middle, middle), slope=1, color="0.5", lw=0.6, ls="--")
            ax.set_title(f"{panel}, time {t:g}" if panel else f"Time {t:g}")
    for ax in axes[-1]:
        ax.set_xlabel("Mean prediction")
    figure.supylabel("Observed")
    figure.suptitle(wrapped(title, 95))
    add_legend(figure, handles)
    return figure
