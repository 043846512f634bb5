"""Multiple imputation of covariates, by scikit-learn's chained equations.

Continuous covariates are imputed as normal scores and mapped back to observed values, which keeps
their shape. Categories are then drawn from a logistic regression. Each completion is learned on a
bootstrap sample, so that they differ by the imputation model's own uncertainty too.
"""

import numpy as np
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

from mcsurv.arrays import Floats, Ints, standardised
from mcsurv.data.joint import Joint
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample

IMPUTATIONS = 5
_ROUNDS, _MOST_PREDICTORS = 4, 40
# With fewer observed values of a covariate, a target cannot learn its own imputation model.
FEWEST_OBSERVED = 50


def _of_outcomes(outcomes: Outcomes) -> Floats:
    """Each cause's indicator and the Nelson-Aalen hazard lived (White and Royston, 2009)."""
    steps, events = np.unique(outcomes.time[outcomes.failed], return_counts=True)
    hazard = np.append(0, np.cumsum(events / np.maximum(outcomes.at_risk(steps), 1)))
    lived = hazard[np.searchsorted(steps, outcomes.time, side="right")]
    if outcomes.entry is not None:
        lived = lived - hazard[np.searchsorted(steps, outcomes.entry, side="right")]
    return np.column_stack([lived, *(outcomes.event == code for code in outcomes.causes)])


def _normal_scores(values: Floats) -> Floats:
    seen = np.sort(values[~np.isnan(values)])
    ranks = np.searchsorted(seen, values) + np.searchsorted(seen, values, side="right")
    return np.where(np.isnan(values), np.nan, ndtri(np.clip(ranks / (2 * len(seen)), 0, 1 - 1e-9)))


def joint_of(source: Sample) -> Joint:
    """Of one completion, the same under any seed: available cases may depend on the outcome."""
    if not source.incomplete.any():
        return Joint.of(source.X, source.encoding)
    with threadpool_limits(1):
        return Joint.of(completions(source, np.random.default_rng(0), 1)[0], source.encoding)


def completions(sample: Sample, rng: np.random.Generator, count: int = IMPUTATIONS) -> list[Floats]:
    """Its covariates, completed `count` times. Its outcomes are used if it has them."""
    X, missing = sample.X, np.isnan(sample.X)
    behind = np.array(sample.encoding.column_covariates)
    discrete = [
        columns
        for name, levels in sample.encoding.levels.items()
        for columns in [np.flatnonzero(behind == name)]
        if levels or len(np.unique(X[~missing[:, columns[0]], columns[0]])) <= 2
    ]
    known = [np.log(np.maximum(sample.weights, 1e-3))[:, None]]
    known += [] if sample.known_outcomes is None else [_of_outcomes(sample.outcomes)]
    scores = np.hstack([np.apply_along_axis(_normal_scores, 0, X), standardised(np.hstack(known))])
    continuous = np.setdiff1d(np.flatnonzero(missing.any(axis=0)), np.concatenate([[], *discrete]))
    found = []
    for _ in range(count):
        # Every column keeps a row that lacks it and one that has it.
        rows = [rng.integers(len(X), size=len(X)), missing.argmax(axis=0), missing.argmin(axis=0)]
        working, filled = _chained(scores, np.concatenate(rows), rng), X.copy()
        for j in continuous.astype(int):
            shares = ndtr(working[missing[:, j], j])
            filled[missing[:, j], j] = np.nanquantile(X[:, j], shares, method="inverted_cdf")
        for columns in (each for each in discrete if missing[:, each[0]].any()):
            others = np.delete(working, columns, 1)
            filled[:, columns] = _drawn_levels(X[:, columns], others, rows[0], rng)
            working[:, columns] = np.apply_along_axis(_normal_scores, 0, filled[:, columns])
        found.append(filled)
    return found


def _chained(scores: Floats, rows: Ints, rng: np.random.Generator) -> Floats:
    from sklearn import config_context
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer
    from sklearn.linear_model import BayesianRidge

    imputer = IterativeImputer(
        BayesianRidge(max_iter=3),  # its two variances hardly move after that
        sample_posterior=True,
        max_iter=_ROUNDS,
        skip_complete=True,
        n_nearest_features=_MOST_PREDICTORS,
        random_state=int(rng.integers(2**31)),
    )
    unchecked = config_context(assume_finite=True, skip_parameter_validation=True)
    with unchecked, config_context(transform_output="default"), np.errstate(all="ignore"):
        return imputer.fit(scores[rows]).transform(scores)


def _drawn_levels(block: Floats, others: Floats, rows: Ints, rng: np.random.Generator) -> Floats:
    from sklearn.linear_model import LogisticRegression

    seen, level = ~np.isnan(block[:, 0]), np.zeros(len(block), int)
    levels, level[seen] = np.unique(block[seen], axis=0, return_inverse=True)
    rows = rows[seen[rows]]
    if others.shape[1] and len(np.unique(level[rows])) > 1:
        model = LogisticRegression(tol=1e-2).fit(others[rows], level[rows])
        passed = model.predict_proba(others[~seen]).cumsum(axis=1)[:, :-1]
        level[~seen] = model.classes_[np.sum(passed < rng.random((len(passed), 1)), axis=1)]
    else:
        level[~seen] = rng.choice(level[seen], np.sum(~seen))
    return levels[level]
