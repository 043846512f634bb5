"""The design-based covariance of the calibration's scores, for a source that is a survey."""

import numpy as np
from scipy.special import stdtrit

from mcsurv.arrays import Z_95, Floats
from mcsurv.data.sample import Sample
from mcsurv.data.survey import Survey
from mcsurv.errors import DataWarning, warn

# Beyond this leverage, too little of a cluster's residual is left to be scaled up.
_MOST_LEVERAGE = 0.75
# A level in fewer clusters has too few degrees of freedom for the whole design's quantile.
_ENOUGH_CLUSTERS = 4


def score_covariance(scores: Floats, information_root: Floats, survey: Survey) -> Floats:
    """Both have a row for each person, in coordinates in which the whole Hessian is the identity.

    The fit absorbs the share A of a cluster's score, where A is the cluster's own information: all
    of it along a covariate that marks the cluster, where the plain sandwich would be zero. So the
    score is multiplied by 1 / (1 - A), as in the jackknife (CR3), and each cluster adds A B A,
    the variance that was absorbed if people are independent, with covariance B.
    """
    absorbed, quantile = np.zeros((scores.shape[1],) * 2), survey.quantile
    if survey.clustered:
        independent, order = scores.T @ scores, np.argsort(survey.unit, kind="stable")
        clusters = np.split(order, np.flatnonzero(np.diff(survey.unit[order])) + 1)
        # `Survey.root` already allows for a leverage of 1 / clusters.
        scores = scores * (1 - 1 / max(len(clusters), 2))
        for rows in clusters:
            _, singular, axes = np.linalg.svd(information_root[rows], full_matrices=False)
            leverage = singular**2
            gain = 1 / (1 - np.minimum(leverage, _MOST_LEVERAGE)) - 1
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


def report_levels_in_few_clusters(source: Sample) -> None:
    """Of covariates that describe whole clusters. A level that is one cluster stands for itself."""
    if not (source.survey and source.survey.clustered):
        return
    _, first, cluster = np.unique(source.survey.unit, return_index=True, return_inverse=True)
    for name, levels in source.encoding.levels.items():
        own = source.columns_of([name])
        counts = np.unique(own[first], axis=0, return_counts=True)[1]
        is_category = len(counts) > 1 and (levels is not None or len(counts) == 2)
        few = np.any((counts > 1) & (counts < _ENOUGH_CLUSTERS))
        if is_category and few and np.array_equal(own, own[first][cluster]):
            warn(
                DataWarning,
                f"A level of {name!r} lies in only two or three clusters. If clusters differ, the "
                "intervals for that level are too narrow. Merge it with a like one.",
            )
