"""Inverse propensity score weighting, from any number of sources to one target."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsurv.core.arrays import Bools, Floats, Ints, standardised
from mcsurv.core.newton import TINY_PENALTY, minimise
from mcsurv.errors import OverlapWarning, WeightWarning, warn

# Weights are reported when they leave fewer effective rows than this share of the source.
LOW_EFFECTIVE_SHARE = 0.1


@dataclass
class _LogisticState:
    loss: float
    gradient: Floats
    hessian: Floats


def sigmoid(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def logistic_log_odds(X: Floats, label: Bools) -> Floats:
    """Fitted log-odds of a maximum-likelihood logistic regression with an intercept."""
    Z = np.column_stack([np.ones(len(X)), standardised(X)])
    ridge = TINY_PENALTY * np.eye(Z.shape[1])

    def state(beta: Floats) -> _LogisticState:
        log_odds = Z @ beta
        p = sigmoid(log_odds)
        return _LogisticState(
            np.logaddexp(0, log_odds).sum() - log_odds @ label + beta @ ridge @ beta / 2,
            (p - label) @ Z + ridge @ beta,
            (Z.T * (p * (1 - p))) @ Z + ridge,
        )

    return Z @ minimise(state, np.zeros(Z.shape[1]))[0]


def membership_log_odds(source: Floats, target: Floats, classifier: Any = None) -> Floats:
    """Log-odds of belonging to the target, for the source's rows and then the target's."""
    X = np.vstack([source, target])
    in_target = np.arange(len(X)) >= len(source)
    if classifier is None:
        return logistic_log_odds(X, in_target)

    from sklearn.base import clone

    p = clone(classifier).fit(X, in_target.astype(int)).predict_proba(X)[:, 1]
    p = np.clip(p, 1e-12, 1 - 1e-12)
    return np.log(p) - np.log1p(-p)


def source_log_odds(source: Floats, origin: Ints, target: Floats, classifier: Any = None) -> Floats:
    """Each source row's log-odds of belonging to the target, from one fit per source."""
    log_odds = np.zeros(len(source))
    for cohort in np.unique(origin) if len(target) else []:
        rows = origin == cohort
        fitted = membership_log_odds(source[rows], target, classifier)
        log_odds[rows], in_target = np.split(fitted, [rows.sum()])
        if log_odds[rows].max() < in_target.min():
            warn(
                OverlapWarning,
                "The covariates separate source from target completely, in the whole cohorts or "
                "in a subgroup, so weighting cannot make them alike. Look for a covariate that "
                "is coded differently in the two, or that defines them.",
            )
    return log_odds


def ipsw_weights(log_odds: Floats, origin: Ints, members: Bools) -> Floats:
    """The members' odds, scaled so that each source counts by its number of members."""
    weights = np.zeros(len(log_odds))
    for cohort in np.unique(origin[members]):
        rows = members & (origin == cohort)
        odds = np.exp(log_odds[rows] - log_odds[rows].max())
        weights[rows] = odds / odds.mean()
    return weights


def subgroup_weights(
    source: Floats,
    origin: Ints,
    source_groups: Bools,
    target: Floats,
    target_groups: Bools,
    by_subgroup: bool,
    classifier: Any = None,
) -> Floats:
    """Weights of the source rows for each subgroup, from one model or one per subgroup."""
    if not by_subgroup:
        log_odds = source_log_odds(source, origin, target, classifier)
        weights = np.array([ipsw_weights(log_odds, origin, rows) for rows in source_groups])
        _report_concentration(weights[0])
        return weights
    weights = np.zeros(source_groups.shape)
    for group, (rows, others) in enumerate(zip(source_groups, target_groups, strict=True)):
        log_odds = np.zeros(len(source))
        log_odds[rows] = source_log_odds(source[rows], origin[rows], target[others], classifier)
        weights[group] = ipsw_weights(log_odds, origin, rows)
    return weights


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def _report_concentration(weights: Floats) -> None:
    if (size := effective_size(weights)) < LOW_EFFECTIVE_SHARE * len(weights):
        warn(
            WeightWarning,
            f"Propensity weights leave an effective {size:.0f} of {len(weights)} source rows; "
            f"the largest is {weights.max():.0f} times the mean. IPSW will be unstable.",
        )
