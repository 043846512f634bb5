"""Pooling over completions of the covariates, by Rubin's rules."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from mcsurv.arrays import Z_95, Floats
from mcsurv.methods.estimates import Estimates


def pooled(
    parts: Sequence[Estimates],
    low: Floats | float,
    high: Floats | float,
    degrees: float | None = None,
) -> Estimates:
    r"""The mean of m estimates. Their variance, times 1 + 1 / m, is added to that within each.

    With $\lambda$ the share of the total that this adds, the quantile is Student's for Barnard and
    Rubin's $\nu$. The parts' intervals have $\nu_c$ `degrees` of freedom; by default, no limit.

    $$1 / \nu = \frac{\lambda^2}{m - 1} + \frac{\nu_c + 3}{(\nu_c + 1) \nu_c (1 - \lambda)}.$$

    Each side is pooled on its own, and cut at `low` or `high`.
    """
    if (m := len(parts)) == 1:
        return parts[0]
    ends = np.array([(p.estimate, p.lower, p.upper) for p in parts])
    estimates, lowers, uppers = ends.swapaxes(0, 1)
    estimate, between = estimates.mean(axis=0), (1 + 1 / m) * estimates.var(axis=0, ddof=1)

    quantile = stdtrit(degrees, 0.975) if degrees else Z_95
    scarcity = (degrees + 3) / (degrees + 1) / degrees if degrees else 0

    def half_width(ends: Floats) -> Floats:
        total = np.mean((ends - estimates) ** 2, axis=0) / quantile**2 + between
        share = np.maximum(between / np.maximum(total, 1e-300), 1e-3)
        inverse = share**2 / (m - 1) + scarcity / np.maximum(1 - share, 1e-3)
        # Below 1, the quantile grows without bound for no good reason.
        return stdtrit(np.maximum(1 / inverse, 1), 0.975) * np.sqrt(total)

    predictions = [each.predictions for each in parts if each.predictions is not None]
    return Estimates(
        estimate,
        np.maximum(estimate - half_width(lowers), low),
        np.minimum(estimate + half_width(uppers), high),
        predictions=np.mean(predictions, axis=0) if predictions else None,
    )
