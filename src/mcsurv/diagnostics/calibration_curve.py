"""Observed risk as a line, or a smooth function, of predicted risk.

Both are binomial regressions with censoring weights and the link log(-log(1 - p)), on the same
function of the predicted risk. Under proportional hazards the line's slope is that of a Cox model.
"""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Z_95, Floats
from mcsurv.learners.newton import Quadratic, minimise, with_ridge
from mcsurv.survival.intervals import Interval
from mcsurv.survival.log_log import LINK_RANGE, log_log, risk_of
from mcsurv.survival.status import Status

# Keeps the fit finite where risks separate the outcomes, and is too weak to move it otherwise.
_PENALTY = 1e-4
# The spline's knots, as quantiles; it gets the fourth from this many events and non-events.
_THREE_KNOTS, _FOUR_KNOTS, _ENOUGH_FOR_FOUR = (0.1, 0.5, 0.9), (0.05, 0.35, 0.65, 0.95), 100
# The integrated index's interval uses this many draws of the curve, at this many people.
_DRAWS, _PEOPLE = 400, 200


def _regression(design: Floats, status: Status) -> tuple[Floats, Floats]:
    """The coefficients, and each person's influence on them."""
    y, weights = status.event, status.weights * len(design)

    def derivatives(beta: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(np.clip(design @ beta, *LINK_RANGE))
        ratio = hazard / np.expm1(hazard)
        loss = (1 - y) * hazard - y * np.log(-np.expm1(-hazard))
        curvature = (1 - y) * hazard + y * ratio * np.maximum(hazard + ratio - 1, 0)
        return loss, (1 - y) * hazard - y * ratio, curvature

    def state(beta: Floats) -> Quadratic:
        loss, slope, curvature = (weights * each for each in derivatives(beta))
        own = Quadratic(loss.sum(), slope @ design, (design.T * curvature) @ design)
        return with_ridge(own, _PENALTY, beta)

    start = np.append(log_log(np.array([status.mean(y)])), np.zeros(design.shape[1] - 1))
    beta, found = minimise(state, start, "A calibration curve", tolerance=1e-10)
    scores = status.influence(design * derivatives(beta)[1][:, None]) * len(y)
    return beta, -np.linalg.solve(found.hessian, scores.T).T


def slope(risk: Floats, margins: Floats, status: Status) -> Interval:
    """Below 1, the predictions are too extreme. `margins` are the risks' `rounding_margins`."""
    if not np.ptp(x := log_log(risk, margins)):
        return Interval()
    design = np.column_stack([np.ones(len(x)), (x - x.mean()) / x.std()])
    beta, influence = _regression(design, status)
    return Interval.around(beta[1] / x.std(), status.half_width(influence[:, 1]) / x.std())


def _natural_spline(x: Floats, knots: Floats) -> Floats:
    """A cubic spline's basis that is straight beyond its outer knots; a line with fewer than 3."""
    width = np.ptp(knots) or 1
    x, knots = (x[:, None] - knots[0]) / width, (knots - knots[0]) / width
    cubes = np.maximum(x - knots, 0) ** 3
    divided = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.hstack([np.ones_like(x), x, divided[:, :-1] - divided[:, -1:]])


@dataclass(frozen=True)
class Curve:
    margins: Floats
    knots: Floats
    coefficients: Floats
    covariance: Floats

    @classmethod
    def fit(cls, risk: Floats, margins: Floats, status: Status) -> "Curve":
        # Knots follow the rarer outcome: where there is none of it, a bend could not be told.
        x, cases = log_log(risk, margins), status.event > 0
        rarer = x[cases if status.cases <= status.controls else ~cases & (status.weights > 0)]
        shares = _FOUR_KNOTS if len(rarer) >= _ENOUGH_FOR_FOUR else _THREE_KNOTS
        knots = np.unique(np.quantile(rarer, shares))
        coefficients, influence = _regression(_natural_spline(x, knots), status)
        return cls(margins, knots, coefficients, status.covariance(influence))

    def at(self, risk: Floats) -> tuple[Floats, Floats, Floats]:
        """The observed risk, and the ends of its pointwise interval."""
        basis = self._basis(risk)
        middle = basis @ self.coefficients
        half_width = Z_95 * np.sqrt(np.maximum(np.sum(basis @ self.covariance * basis, axis=1), 0))
        return risk_of(middle), risk_of(middle - half_width), risk_of(middle + half_width)

    def integrated_index(self, risk: Floats, weights: Floats) -> Interval:
        """The mean of |curve(p) - p| over people.

        Noise alone makes it positive. By the triangle inequality it errs by no more than the mean
        distance of the fitted curve from the true one, so the interval extends that distance's
        95th percentile either way, and includes 0 for calibrated predictions.
        """
        index = float(weights @ np.abs(risk_of(self._basis(risk) @ self.coefficients) - risk))
        if np.isnan(self.covariance).any():
            return Interval(index)
        shares = (np.arange(_PEOPLE) + 0.5) / _PEOPLE
        basis = self._basis(np.quantile(risk, shares, weights=weights, method="inverted_cdf"))
        draws = np.random.default_rng(0).multivariate_normal(
            self.coefficients, self.covariance, _DRAWS, check_valid="ignore"
        )
        distances = np.abs(risk_of(draws @ basis.T) - risk_of(basis @ self.coefficients))
        half_width = float(np.quantile(distances.mean(axis=1), 0.95))
        return Interval(index, max(index - half_width, 0), min(index + half_width, 1))

    def _basis(self, risk: Floats) -> Floats:
        return _natural_spline(log_log(risk, self.margins), self.knots)
