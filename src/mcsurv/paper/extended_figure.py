"""Errors against the truth in every simulated design."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from mcsurv.figures.style import METHOD_STYLES, add_legend, grid
from mcsurv.paper.catalogue import SHIFTS
from mcsurv.paper.wording import design_words

_SHOWN = ("ipsw", "mclm-tree", "mcrf-ridge", "cox", "doubly-robust", "recommended")


def error_plot(table: pd.DataFrame) -> Figure:
    designs = list(table["design"].unique())
    figure, axes = grid(1, len(SHIFTS), 0.4 + 0.24 * len(designs), sharex=True, sharey=True)
    handles = {}
    for ax, (q, rows) in zip(axes[0], table.groupby("q"), strict=False):
        for method in _SHOWN:
            colour, marker = METHOD_STYLES[method]
            (handles[method],) = ax.plot(
                rows[method], rows["design"].map(designs.index), marker, color=colour, ms=4.5
            )
        ax.set(title=f"{SHIFTS[q].capitalize()} shift (q = {q})", xscale="log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    axes[0, 0].set_yticks(np.arange(len(designs)), [design_words(design) for design in designs])
    axes[0, 0].invert_yaxis()
    axes[0, 1].set_xlabel("Mean absolute error \N{MULTIPLICATION SIGN} 100, on a log scale")
    figure.suptitle(f"Error against the truth, {table['replicates'].max()} replicates")
    add_legend(figure, handles)
    return figure
