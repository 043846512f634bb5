"""A random-effects summary of one measure over sites."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from mcsurv.arrays import Z_95, Floats

_GRID_POINTS = 200


class RandomEffects(NamedTuple):
    """The mean with its 95% interval, the 95% range of a new site, and the sites' spread."""

    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    prediction_lower: float = np.nan
    prediction_upper: float = np.nan
    tau: float = np.nan


def random_effects(values: Floats, errors: Floats) -> RandomEffects:
    r"""REML with Hartung and Knapp's interval, as `rma(test = "knha")` in R's metafor.

    Each of $k$ values is $y_j \sim N(\mu, s_j^2 + \tau^2)$. With $w_j$ the inverse variances,

    $$\mathrm{var}(\hat\mu) = \frac{\sum w_j (y_j - \hat\mu)^2}{(k - 1) \sum w_j}.$$

    The range of a new site adds $\tau^2$ to it. Both use Student's t on $k - 1$ degrees of freedom.
    """
    if not len(values):
        return RandomEffects()
    if len(values) == 1:
        return RandomEffects(*(values[0] + Z_95 * errors[0] * np.array([0, -1, 1])))
    tau, degrees = _reml_spread(values, errors), len(values) - 1
    weights = 1 / (errors**2 + tau**2)
    mean = float(np.average(values, weights=weights))
    variance = np.average((values - mean) ** 2, weights=weights) / degrees
    own, new = stdtrit(degrees, 0.975) * np.sqrt([variance, variance + tau**2])
    return RandomEffects(mean, mean - own, mean + own, mean - new, mean + new, tau)


def _reml_spread(values: Floats, errors: Floats) -> float:
    """The restricted likelihood may have two peaks, so a grid comes before the search."""

    def deviance(tau: float) -> float:
        weights = 1 / (errors**2 + tau**2)
        residuals = values - np.average(values, weights=weights)
        return float(weights @ residuals**2 - np.log(weights).sum() + np.log(weights.sum()))

    grid = np.ptp(values) * np.linspace(0, 1, _GRID_POINTS) ** 2
    best = int(np.argmin([*map(deviance, grid)]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, _GRID_POINTS - 1)]
    found = minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-9})
    return float(found.x) if found.fun < deviance(0) - 1e-12 else 0.0
