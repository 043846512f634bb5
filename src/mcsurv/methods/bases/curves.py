"""Estimands from the survival curves of another library's model."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats, chunks
from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, warn
from mcsurv.learners.external import is_from
from mcsurv.methods.bases import lifelines_models
from mcsurv.survival.estimands import Estimand

# Each curve may have a step for every person in the training data.
_CURVES_AT_ONCE = 2000
# With this many trapezoids up to each time, the area under a smooth curve is good to about 1e-5.
_TRAPEZOIDS = 200


def curve_scores(
    model: Any, view: Callable[[Sample], Any], sample: Sample, times: Floats, estimand: Estimand
) -> Floats:
    """People by times. A model that can be asked is asked at the requested times."""
    payoffs = []
    for rows in chunks(len(sample), _CURVES_AT_ONCE):
        grid, curves, stepped = _curves(model, view(sample[rows]), times, estimand)
        mass = -np.diff(curves, axis=1, prepend=1.0)
        # A smooth curve's events fall midway between two points, on average.
        event_times = (
            grid if stepped or not estimand.in_time_units else (grid + np.append(0, grid[:-1])) / 2
        )
        payoffs.append(mass @ np.column_stack([estimand.payoff(event_times, t) for t in times]))
    return estimand.from_payoff(np.vstack(payoffs), times)


def _curves(model: Any, X: Any, times: Floats, estimand: Estimand) -> tuple[Floats, Floats, bool]:
    """A grid, each person's survival on it, and whether the curves are steps."""
    grid = np.unique(times)
    dense = np.unique(np.linspace(0, grid, _TRAPEZOIDS + 1)) if estimand.in_time_units else grid
    if is_from(model, "lifelines"):
        if not lifelines_models.has_steps(model):
            positive = np.maximum(dense, np.finfo(float).tiny)  # these take the log of time
            return dense, lifelines_models.survival_at(model, X, positive), False
        own = np.unique(model.durations)
        if estimand.in_time_units:
            grid = np.union1d(grid, own[own < grid[-1]])
        curves = lifelines_models.survival_at(model, X, grid)
        _report_carried_flat(own[-1], times, curves)
        return grid, curves, True
    if "times" in signature(model.predict_survival_function).parameters:
        given = model.predict_survival_function(X, times=dense)
        curves = np.asarray(given.T if isinstance(given, pd.DataFrame) else given, float)
        return dense, curves, False
    given = model.predict_survival_function(X)
    if isinstance(given, pd.DataFrame):
        grid, curves = given.index.to_numpy(float), given.to_numpy(float).T
    else:
        grid, curves = given[0].x, np.array([curve(given[0].x) for curve in given])
    _report_carried_flat(grid[-1], times, curves)
    return grid, curves, True


def _report_carried_flat(end: float, times: Floats, curves: Floats) -> None:
    if times.max() > end and curves[:, -1].max() > 0:
        warn(
            DataWarning,
            f"The base's curves end before time {times[times > end].min():g}, and are carried "
            "flat. Ask for earlier times, or use a parametric base.",
        )
