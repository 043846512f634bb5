"""Estimates as a picture."""

from typing import Any

import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.data.table import require_columns


def plot_estimates(estimates: pd.DataFrame, y_label: str = "Estimate") -> Any:
    """Draw what `estimate` or `contrast` returned, with a panel for each subgroup.

    Args:
        estimates: A table with `time` and `estimate`, and perhaps `subgroup` and the intervals.
        y_label: What was estimated.

    Returns:
        A matplotlib figure. The inner band is the 95% interval and the outer the prediction
            interval, joined straight between the times.

    Examples:
        >>> model = mcsurv.MulticalibratedSurvival([12, 24, 60]).fit(X, y)
        >>> figure = mcsurv.plot_estimates(model.estimate(target, ["sex"]), "Survival")
        >>> len(figure.axes)
        3
    """
    from mcsurv.figures.curves import curve_plot  # loads matplotlib
    from mcsurv.figures.fonts import use_installed_fonts
    from mcsurv.figures.style import house_style

    require_columns(estimates, ["time", "estimate"])
    rows = estimates.assign(subgroup=estimates.get("subgroup", EVERYONE))
    rows = rows.sort_values("time", kind="stable")
    with house_style():
        figure = curve_plot(rows, rows, None, ("", "Time", y_label))
        for ax, (_, own) in zip(figure.axes, rows.groupby("subgroup", sort=False), strict=False):
            for kind, width in (("", 1.2), ("prediction_", 0.5)):  # a single time has no band
                if f"{kind}lower" in own:
                    ends = own[f"{kind}lower"], own[f"{kind}upper"]
                    ax.vlines(own["time"], *ends, ax.lines[0].get_color(), lw=width)
        use_installed_fonts(figure)
    return figure
