"""How far apart two cohorts' covariates are."""

import numpy as np

from mcsurv.arrays import Floats


def standardised_differences(
    source: Floats,
    target: Floats,
    weights: Floats | None = None,
    target_weights: Floats | None = None,
) -> Floats:
    """Weighted means, target less source, over the pooled unweighted standard deviation."""
    difference = np.average(target, axis=0, weights=target_weights) - np.average(
        source, axis=0, weights=weights
    )
    pooled = np.sqrt((source.var(axis=0) + target.var(axis=0)) / 2)
    constant = (np.ptp(source, axis=0) == 0) & (np.ptp(target, axis=0) == 0)
    apart = np.where(source[0] == target[0], 0, np.copysign(np.inf, difference))
    return np.where(constant, apart, difference / np.where(constant, 1, pooled))
