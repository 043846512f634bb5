"""Risks on the scale of the log cumulative hazard, log(-log(1 - p)), and back."""

import numpy as np

from mcsurv.arrays import Floats

# Risks are kept this far from 0 and 1, where the link is infinite.
EDGE = 1e-6
LINK_RANGE = (-30, 4)


def rounding_margins(risk: Floats) -> Floats:
    """How far from 0 a risk of 0 is taken to be, and likewise from 1.

    A score that is printed in whole percentages says 0 for anything up to 0.5%. So an end stands
    for the middle of its rounding interval: a quarter of the way to the nearest value inside.
    """
    inside = risk[(risk > EDGE) & (risk < 1 - EDGE)]
    step = np.diff(np.unique([0, *inside.round(9), 1]))
    return np.minimum(step[[0, -1]], max(step.min(), 0.01)) / 4


def log_log(risk: Floats, margins: Floats | None = None) -> Floats:
    """With `margins`, risks of 0 and 1 are first moved that far inside."""
    if margins is not None:
        risk = np.select([risk <= 0, risk >= 1], [margins[0], 1 - margins[1]], risk)
    return np.log(-np.log1p(-np.clip(risk, EDGE, 1 - EDGE)))


def risk_of(log_hazard: Floats) -> Floats:
    return -np.expm1(-np.exp(np.clip(log_hazard, *LINK_RANGE)))
