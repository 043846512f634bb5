"""The design-based covariance of the calibration's scores, for a source that is a survey."""

import numpy as np
from scipy.special import stdtrit

from mcsurv.arrays import Z_95, Floats
from mcsurv.data.survey import Survey
from mcsurv.errors import DataWarning, warn

# Beyond this leverage, too little of a cluster's residual is left to be scaled up.
_MOST_LEVERAGE = 0.75


def score_covariance(scores: Floats, information_root: Floats, survey: Survey) -> Floats:
    """Both have a row for each person, in coordinates in which the whole Hessian is the identity.

    The fit absorbs the share A of a cluster's score, where A is the cluster's own information: all
    of it along a covariate that marks the cluster, where the plain sandwich would be zero. So the
    score is multiplied by (1 - A)^(-1/2), as in Bell and McCaffrey's CR2, and each cluster adds
    A B A, the variance that was absorbed if people are independent, with covariance B.
    """
    absorbed, quantile = np.zeros((scores.shape[1],) * 2), survey.quantile
    if survey.clustered:
        independent, order = scores.T @ scores, np.argsort(survey.unit, kind="stable")
        clusters = np.split(order, np.flatnonzero(np.diff(survey.unit[order])) + 1)
        # `Survey.root` already allows for a leverage of 1 / clusters.
        scores = scores * np.sqrt(1 - 1 / max(len(clusters), 2))
        for rows in clusters:
            _, singular, axes = np.linalg.svd(information_root[rows], full_matrices=False)
            leverage = singular**2
            gain = (1 - np.minimum(leverage, _MOST_LEVERAGE)) ** -0.5 - 1
            scores[rows] += (scores[rows] @ axes.T * gain) @ axes
            absorbed += (axes.T * leverage) @ (axes @ independent @ axes.T * leverage) @ axes
    if np.isnan(quantile):
        warn(
            DataWarning,
            "The source lies almost wholly in one cluster, so the intervals say little about "
            "other clusters. Check cluster.",
        )
        quantile = stdtrit(1, 0.975)
    root = survey.root(scores) * quantile / Z_95
    return root.T @ root + absorbed
