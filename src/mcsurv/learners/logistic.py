"""Unpenalised logistic regression."""

import numpy as np

from mcsurv.arrays import Bools, Floats, standardised
from mcsurv.learners.newton import TINY_PENALTY, Quadratic, minimise, with_ridge

EVERY_ROW = slice(None)


def sigmoid(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def with_intercept(X: Floats) -> Floats:
    return np.column_stack([np.ones(len(X)), standardised(X)])


def logistic_log_odds(
    X: Floats, label: Bools, fitted_on: Bools | slice = EVERY_ROW, weights: Floats | None = None
) -> Floats:
    """Log-odds from a maximum-likelihood logistic regression with an intercept."""
    design = with_intercept(X)
    Z, y = design[fitted_on], label[fitted_on]
    w = np.ones(len(y)) if weights is None else weights[fitted_on]

    def state(beta: Floats) -> Quadratic:
        log_odds = Z @ beta
        # Several times as fast as np.logaddexp.
        softplus = np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds)))
        p, loss = sigmoid(log_odds), w @ softplus - log_odds @ (w * y)
        gradient, hessian = (w * (p - y)) @ Z, (Z.T * (w * p * (1 - p))) @ Z
        return with_ridge(Quadratic(loss, gradient, hessian), TINY_PENALTY, beta)

    return design @ minimise(state, np.zeros(Z.shape[1]), "The logistic model")[0]
