"""The model itself: each covariate's adjusted effect, and the way from source to target."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mcsurv.figures.style import COHORT_COLOURS, grid, wrapped

_UP, _DOWN = COHORT_COLOURS[:2]
_LONGEST_LEVEL = 16
_ROUND = [1, 2, 5, 10]


def effects_plot(effects: pd.DataFrame, title: str, y_label: str) -> Figure:
    """A panel for each covariate, on one scale so that their sizes can be compared."""
    panels = [rows for _, rows in effects.groupby("rank")]
    columns = len(panels) if len(panels) <= 4 else 3 if len(panels) in (5, 6, 9) else 4
    figure, axes = grid(-(-len(panels) // columns), columns, 1.6, sharey=True)
    for ax, rows in zip(axes.flat, panels, strict=False):
        ax.axhline(0, color="0.5", lw=0.6)
        x = rows["value"].to_numpy()
        if np.isnan(x).all():
            x = _levels(ax, rows, 80 // columns)
        else:
            ax.fill_between(x, rows["lower"], rows["upper"], color=_UP, alpha=0.25, lw=0)
            ax.plot(x, rows["estimate"], color=_UP, lw=1.2)
            ax.xaxis.set_major_locator(MaxNLocator(5, steps=_ROUND, integer=not np.any(x % 1)))
        ax.plot(x[rows["reference"]], 0, "o", color=_UP, mfc="white", ms=4)
        ax.set_title(wrapped(rows["variable"].iloc[0], 88 // columns))
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    axes[0, 0].yaxis.set_major_locator(MaxNLocator(6, steps=_ROUND))
    figure.suptitle(wrapped(title, 95))
    figure.supylabel(wrapped(y_label, 28 * len(axes)))
    return figure


def _levels(ax: Axes, rows: pd.DataFrame, room: int) -> np.ndarray:
    """`room` is the panel's width in characters."""
    x = np.arange(len(rows))
    ax.vlines(x, rows["lower"], rows["upper"], _UP, lw=1.2)
    ax.plot(x, rows["estimate"], "o", color=_UP)
    names = [_shortened(name, _LONGEST_LEVEL) for name in rows["level"]]
    crowded = len(names) * (max(map(len, names)) + 1) > room
    ax.set_xticks(x, names, rotation=90 * crowded)
    ax.set_xlim(-0.6, len(x) - 0.4)
    return x


def _shortened(text: str, most: int) -> str:
    """In the middle, since names that start alike tend to differ at their end."""
    return text if len(text) <= most else f"{text[: most // 2]}\u2026{text[1 - most // 2 :]}"


def attribution_plot(lines: pd.DataFrame, texts: list[str], title: str, x_label: str) -> Figure:
    """A waterfall. The first and last `lines` are estimates, and those between are steps."""
    values, y = lines["value"].to_numpy(), np.arange(len(lines))
    reached, steps = np.cumsum(values[:-1]), values[1:-1]
    figure, axes = grid(1, 1, 0.2 + 0.21 * len(lines))
    ax = axes[0, 0]
    ax.use_sticky_edges = False
    ax.barh(y[1:-1], steps, 0.6, reached[:-1], color=np.where(steps > 0, _UP, _DOWN))
    ax.vlines(reached, y[:-1], y[1:], "0.4", lw=0.6)
    ax.plot(values[[0, -1]], y[[0, -1]], "o", color="black", ms=5)
    for row, text in enumerate(texts):
        ax.text(1.1, row, text, transform=ax.get_yaxis_transform(), ha="right", va="center")
    ax.set_yticks(y, [_shortened(name, 40) for name in lines["variable"]])
    ax.set(ylim=(len(y) - 0.4, -0.6), xlabel=x_label)
    ax.ticklabel_format(axis="x", useOffset=False)
    figure.suptitle(wrapped(title, 95))
    return figure
