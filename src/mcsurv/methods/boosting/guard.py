"""The guarded stop of Algorithm 1: whether a round's violation is more than noise."""

import numpy as np

from mcsurv.arrays import Floats, standardised

# The chance of a false alarm, for each of the two tests of all the rows.
_FALSE_ALARM = 0.06
# Once corrections have started, the mean is corrected until it is within about a standard error.
_STILL_OFF = 0.3
# In standard errors on the validation rows: what starts the corrections, and keeps them going.
_TO_START, _TO_GO_ON = 2.0, 0.3


def stands_out(
    X: Floats, residual: Floats, correction: Floats, n_calibration: int, started: bool
) -> bool:
    """The validation rows confirm the correction, or all the rows show a gap.

    Half of a few hundred rows have little power, so the residuals of both halves are also tested
    for a mean, and for any linear trend in the covariates.
    """
    products = (correction * residual)[n_calibration:]
    if products.sum() > (_TO_GO_ON if started else _TO_START) * np.linalg.norm(
        products - products.mean()
    ):
        return True
    design = np.column_stack([np.ones(len(X)), standardised(X)])
    mean_level = _STILL_OFF if started else _FALSE_ALARM
    return (
        _p_value(design[:, :1], residual) < mean_level or _p_value(design, residual) < _FALSE_ALARM
    )


def _p_value(design: Floats, residual: Floats) -> float:
    """The score test that the residuals are orthogonal to the design, with a sandwich variance."""
    from scipy.special import chdtrc  # the paper's rule does without scipy

    scores = design * residual[:, None]
    solution, _, rank, _ = np.linalg.lstsq(scores, np.ones(len(design)))
    return float(chdtrc(max(int(rank), 1), scores.sum(axis=0) @ solution))
