"""Odds of belonging to a target, as weights of the rows of any number of sources."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Floats, effective_size
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.balance import standardised_differences
from mcsurv.errors import InputError, OverlapWarning, WeightWarning, warn
from mcsurv.learners.external import weighted_fit
from mcsurv.learners.logistic import EVERY_ROW, logistic_log_odds
from mcsurv.methods.weights import Odds

# Weights are reported when they leave fewer effective rows than this share of the source.
LOW_EFFECTIVE_SHARE = 0.1
# The usual limits for a standardised difference.
_NEGLIGIBLE, _IMBALANCED = 0.1, 0.25
# A classifier may answer 0 or 1, which have no log-odds.
_NEVER_CERTAIN = 1e-12


def membership_log_odds(
    source: Sample, target: Sample, classifier: Any = None, fitted_on: Bools | slice = EVERY_ROW
) -> Floats:
    """Log-odds of belonging to the target, for the source's rows and then the target's."""
    X = np.vstack([source.X, target.X])
    weighted = source.weight is not None or target.weight is not None
    weights = np.append(source.weights, target.weights) if weighted else None
    in_target = np.arange(len(X)) >= len(source)
    if classifier is None:
        return logistic_log_odds(X, in_target, fitted_on, weights)
    if not hasattr(classifier, "predict_proba"):
        raise InputError(f"{classifier!r} has no predict_proba. Use a classifier that has.")

    from sklearn.base import clone

    own = None if weights is None else weights[fitted_on]
    fitted = weighted_fit(clone(classifier), X[fitted_on], in_target[fitted_on].astype(int), own)
    p = fitted.predict_proba(X)[:, 1]
    p = np.clip(p, _NEVER_CERTAIN, 1 - _NEVER_CERTAIN)
    return np.log(p) - np.log1p(-p)


def _source_log_odds(source: Sample, target: Sample, classifier: Any) -> Floats:
    """Each source row's log-odds of belonging to the target, from one fit per source."""
    log_odds = np.zeros(len(source))
    for cohort in np.unique(source.origin) if len(target) else []:
        rows = source.origin == cohort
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


def subgroup_odds(
    source: Sample, target: Sample, by_subgroup: bool, classifier: Any = None, pooled: bool = False
) -> Odds:
    """For each of the target's subgroups, from one model or one per subgroup."""
    groups = source.subgroups_of(target)
    log_odds = np.full(groups.shape, -np.inf)
    if by_subgroup:
        for fitted, rows, others in zip(log_odds, groups, target.subgroups, strict=True):
            fitted[rows] = _source_log_odds(source[rows], target[others], classifier)
    else:
        log_odds[:] = _source_log_odds(source, target, classifier)
    odds = Odds(target.cohorts[0], by_subgroup, log_odds, pooled)
    [overall] = replace(odds, log_odds=log_odds[:1]).weights(source, target.ungrouped())
    _report_concentration(overall)
    _report_worse_balance(source, target, overall)
    return odds


def _report_concentration(weights: Floats) -> None:
    if (size := effective_size(weights)) < LOW_EFFECTIVE_SHARE * len(weights):
        warn(
            WeightWarning,
            f"Propensity weights leave an effective {size:.0f} of {len(weights)} source rows; "
            f"the largest is {weights.max():.0f} times the mean. IPSW will be unstable.",
        )


def _report_worse_balance(source: Sample, target: Sample, weights: Floats) -> None:
    before, after = (
        standardised_differences(source.X, target.X, each, target.weight)
        for each in (source.weight, weights)
    )
    if (worse := np.abs(after) > np.maximum(np.abs(before) + _NEGLIGIBLE, _IMBALANCED)).any():
        k = int(np.argmax(np.where(worse, np.abs(after), 0)))
        warn(
            WeightWarning,
            f"Propensity weights make the balance of {source.encoding.column_covariates[k]!r} "
            f"worse: its standardised difference goes from {before[k]:.2f} to {after[k]:.2f}. Do "
            "not rely on IPSW; balanced weights match the means exactly.",
        )
