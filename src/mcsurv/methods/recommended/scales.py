"""Learning each family's prior scale from the residuals."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from mcsurv.arrays import Floats
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.auditors import Family

# The posterior of a log scale, less that of its usual value, is summed on this grid.
_GRID = np.linspace(-3, 4, 36)
_SWEEPS = 2


def precision_of(families: Sequence[Family], scales: Floats) -> Floats:
    return block_diag(*(each.shape / s**2 for each, s in zip(families, scales, strict=True)))


def learned_scales(
    families: Sequence[Family], scales: Floats, hessian: Floats, linear: Floats
) -> Floats:
    """For the loss b'(hessian)b / 2 - (linear)'b: each family's scale given the others', in turn.

    With the others integrated out, a family's loss has curvatures c and slopes g along its own
    axes. The log evidence for a scale s is the sum of (g^2 / (c + 1/s^2) - log(1 + c s^2)) / 2, and
    the scale taken is the posterior's geometric mean.
    """
    scales, first = scales.copy(), np.cumsum([0, *(len(each.auditors) for each in families)])
    covariance = np.linalg.inv(hessian + precision_of(families, scales))
    for number in list(range(len(families))) * _SWEEPS:
        own, family = slice(*first[number : number + 2]), families[number]
        shape, inverse = family.shape, np.linalg.inv(covariance[own, own])
        curvature = inverse - shape / scales[number] ** 2
        root = np.linalg.cholesky(np.linalg.inv(shape))
        curvatures, axes = np.linalg.eigh(root.T @ curvature @ root)
        slopes = axes.T @ root.T @ inverse @ (covariance[own] @ linear)
        variances = (family.prior.usual * np.exp(_GRID)[:, None]) ** 2
        total = 1 + np.maximum(curvatures, 0) * variances
        evidence = np.sum(slopes**2 * variances / total - np.log(total), axis=1) / 2
        evidence -= (_GRID / priors.LOG_SCALE_SPREAD) ** 2 / 2
        posterior = np.exp(evidence - evidence.max())
        scale = family.prior.usual * np.exp(np.average(_GRID, weights=posterior))
        # The new scale changes the family's own covariance, and the rest through their regression.
        regression = covariance[:, own] @ inverse
        change = np.linalg.inv(curvature + shape / scale**2) - covariance[own, own]
        covariance += regression @ change @ regression.T
        scales[number] = scale
    return scales


def widened(families: Sequence[Family], scales: Floats) -> Floats:
    least, widen = np.array([(each.prior.least, each.prior.widen) for each in families]).T
    return np.maximum(least, widen * scales)
