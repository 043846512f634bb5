"""From posterior draws of an estimate to its 95% interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from mcsurv.arrays import Floats, Ints
from mcsurv.methods.estimates import Estimates

QUANTILES = [0.025, 0.5, 0.975]
# Shares of the range are kept this far from its ends, so that they have log-odds.
EDGE = 1e-9


class Draws(NamedTuple):
    """Estimates; how each posterior draw moves them; and the step to an unshrunk fit."""

    estimate: Floats
    deviations: Floats
    bias: Floats | None

    def of(self, groups: Ints) -> "Draws":
        bias = None if self.bias is None else self.bias[groups]
        return Draws(self.estimate[groups], self.deviations[:, groups], bias)

    def interval(self, bound: Floats, sampling: Floats | float = 0) -> Estimates:
        """The draws' quantiles q, moved on the log-odds scale: logit(estimate) + q - median(q).

        Noise in many coefficients raises a mean of hazards. The estimate has that noise once, and
        the draws twice, so their own centre would be off. Format 1, with no `bias`, left them so.
        """

        def log_odds(values: Floats) -> Floats:
            return logit(np.clip(values / np.where(bound > 0, bound, 1), EDGE, 1 - EDGE))

        ends = self.estimate + np.quantile(self.deviations, QUANTILES, axis=0)
        if self.bias is not None:
            ends = bound * expit(log_odds(self.estimate) + log_odds(ends) - log_odds(ends[1]))
        lower, upper = _stretched(self.estimate, ends, self.bias, sampling)
        return Estimates(self.estimate, np.maximum(lower, 0), np.minimum(upper, bound))


def _stretched(
    estimate: Floats, ends: Floats, bias: Floats | None, sampling: Floats | float
) -> tuple[Floats, Floats]:
    """Each half-width gains the `bias` on its side, and then `sampling` in quadrature."""
    step = 0 if bias is None else bias
    below = np.maximum(estimate - ends[0], 0) + np.maximum(-step, 0)
    above = np.maximum(ends[-1] - estimate, 0) + np.maximum(step, 0)
    return estimate - np.hypot(below, sampling), estimate + np.hypot(above, sampling)


def contrasted(a: Draws, b: Draws, scale: str, sampling: Floats | float) -> Estimates:
    """`a` less `b`, or over it. Both move with the same draw, so what they share cancels."""

    def compared(ours: Floats, theirs: Floats) -> Floats:
        if scale == "difference":
            return ours - theirs
        return np.log(np.maximum(ours, EDGE) / np.maximum(theirs, EDGE))

    estimate, bias = compared(a.estimate, b.estimate), None
    draws = compared(a.estimate + a.deviations, b.estimate + b.deviations)
    ends = np.quantile(draws, QUANTILES, axis=0)
    if a.bias is not None and b.bias is not None:
        bias = compared(a.estimate + a.bias, b.estimate + b.bias) - estimate
    ends = np.array([estimate, *_stretched(estimate, estimate + ends - ends[1], bias, sampling)])
    if scale == "ratio":
        ends = np.where(b.estimate > EDGE, np.exp(ends), np.nan)
    return Estimates(*ends)
