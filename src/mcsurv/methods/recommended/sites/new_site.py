"""The prediction interval: the 95% range for a new site, which may fare unlike the source's."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from mcsurv.arrays import Floats
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.recommended.intervals import EDGE, QUANTILES
from mcsurv.survival.estimands import Estimand

Transform = Callable[[Floats], Floats]


class RiskScale(NamedTuple):
    """Between an estimand at `times` and the log-odds of the risk behind it."""

    estimand: Estimand
    times: Floats
    start: float

    def log_odds(self, values: Floats) -> Floats:
        risk = self.estimand.from_payoff(values, self.times) / self._span
        return logit(np.clip(risk, EDGE, 1 - EDGE))

    def values(self, log_odds: Floats) -> Floats:
        return self.estimand.from_payoff(expit(log_odds) * self._span, self.times)

    @property
    def _span(self) -> Floats:
        return self.estimand.span(self.times, self.start)


def with_prediction_interval(
    found: Estimates, in_sites: Floats, to_scale: Transform, from_scale: Transform
) -> Estimates:
    """From what the estimates would be `in_sites` that are drawn at random.

    On the given scale, each half-width of the interval and that of the sites add in quadrature.
    """
    assert found.lower is not None and found.upper is not None
    own = np.array([found.lower, found.upper])
    middle, ends = to_scale(found.estimate), to_scale(own)
    low, median, high = np.quantile(to_scale(in_sites), QUANTILES, axis=0)
    below = np.hypot(middle - ends.min(axis=0), median - low)
    above = np.hypot(ends.max(axis=0) - middle, high - median)
    wide = np.sort(from_scale(np.array([middle - below, middle + above])), axis=0)
    # Where sites move nothing, rounding must not either.
    lower, upper = np.where(high - low < EDGE, own, wide)
    lower, upper = np.minimum(lower, found.lower), np.maximum(upper, found.upper)
    return replace(found, prediction_lower=lower, prediction_upper=upper)


def contrast_in_sites(found: Estimates, a: Floats, b: Floats, scale: str) -> Estimates:
    """With its prediction interval. `a` and `b` are in the same sites, so much of those cancels."""
    if scale == "difference":
        return with_prediction_interval(found, a - b, np.asarray, np.asarray)
    ratios = np.maximum(a, EDGE) / np.maximum(b, EDGE)
    return with_prediction_interval(found, ratios, lambda r: np.log(r.clip(1e-300)), np.exp)
