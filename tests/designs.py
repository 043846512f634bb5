"""Studies in which ignoring one feature of the design is clearly biased.

Each gives the estimates with the feature and without it, and the truth. benchmarks/designs.py runs
them many times.
"""

import numpy as np
import pandas as pd

from mcsurv import MulticalibratedSurvival, Summary
from samples import cohort, hazard, true_survival

TIMES = np.array([24.0, 60])


def recommended(times=TIMES, **settings):
    return MulticalibratedSurvival(times, progress=False, **settings)


def target_of(seed, n=500):
    target = cohort(n, 10_000 + seed, older_by=5)[0]
    return target, true_survival(target, TIMES).mean(axis=0)


def outcomes(rate, rng):
    failure, censoring = rng.exponential(1 / rate), rng.uniform(0, 150, len(rate))
    return pd.DataFrame(
        {"time": np.minimum(failure, censoring), "event": 1 * (failure < censoring)}
    )


def surveyed(seed, clusters=60, size=16):
    """The frail, who are not marked by any covariate, are oversampled; clusters share a frailty."""
    rng, n = np.random.default_rng([1, seed]), clusters * size
    X, cluster = cohort(n, seed)[0], np.arange(n) // size
    frail, shared = rng.random(n) < 0.5, rng.choice([0.7, 1.4], clusters)
    y = outcomes(hazard(X) * np.where(frail, 2, 0.7) * shared[cluster], rng)
    design = {"sample_weight": np.where(frail, 1, 4), "cluster": cluster, "strata": cluster % 3}
    target = target_of(seed)[0]
    truth = sum(
        share / 2 * true_survival(target, TIMES * ratio * own).mean(axis=0)
        for share, ratio in ((0.2, 2), (0.8, 0.7))
        for own in (0.7, 1.4)
    )
    return X, y, design, target, truth


def weights(seed, make=recommended):
    X, y, design, target, truth = surveyed(seed)
    return make().fit(X, y, **design).estimate(target), make().fit(X, y).estimate(target), truth


def delayed_entry(seed):
    """Age is the time scale, with Gompertz hazards; people enter at 40 to 75, if they are alive."""
    rng, X = np.random.default_rng([2, seed]), cohort(1600, seed)[0].rename(columns={"age": "mass"})

    def ratio(people):
        return 80 * hazard(people.rename(columns={"mass": "age"}))

    death = 40 + np.log1p(rng.exponential(size=len(X)) * 0.08 / (0.004 * ratio(X))) / 0.08
    entry = rng.uniform(35, 75, len(X))
    leaves, seen = entry + rng.uniform(5, 25, len(X)), death > entry
    y = pd.DataFrame({"time": np.minimum(death, leaves), "event": 1 * (death < leaves)})[seen]
    target, ages = target_of(seed)[0].rename(columns={"age": "mass"}), np.array([60.0, 75])
    lived = 0.004 / 0.08 * (np.exp(0.08 * (ages - 40)) - np.exp(0.08 * 5))
    right = recommended(ages, start=45).fit(X[seen], y, delayed_entry=entry[seen])
    wrong = recommended(ages, start=45).fit(X[seen], y)
    return (
        right.estimate(target),
        wrong.estimate(target),
        np.exp(-np.outer(ratio(target), lived)).mean(axis=0),
    )


def with_gaps(seed, n=1000):
    """Age is more often unrecorded for those who die; in the target, for men."""
    rng, (X, y), (target, truth) = (
        np.random.default_rng([3, seed]),
        cohort(n, seed),
        target_of(seed),
    )
    X["age"] = X["age"].mask(rng.random(n) < np.where(y["event"], 0.5, 0.1))
    X["sex"] = X["sex"].mask(rng.random(n) < 0.15)
    target["age"] = target["age"].mask(rng.random(500) < np.where(target["sex"] == "M", 0.4, 0.05))
    return X, y, target, truth


def missing(seed):
    X, y, target, truth = with_gaps(seed)
    complete = X.notna().all(axis=1)
    wrong = recommended().fit(X[complete], y[complete]).estimate(target.dropna())
    return recommended(missing="impute").fit(X, y).estimate(target), wrong, truth


def table_of(rows, weights=None):
    """As a paper's first table would give them: quartiles for what is skewed."""
    table, even = {}, weights is None
    shares = np.full(len(rows), 1 / len(rows)) if even else weights / weights.sum()
    for name, values in rows.items():
        if values.dtype.kind == "O" or values.nunique() <= 2:
            table[name] = pd.Series(shares).groupby(values.to_numpy()).sum().to_dict()
        elif abs(values.skew()) > 1 and values.nunique() > 20:
            how = {} if even else {"weights": shares, "method": "inverted_cdf"}
            quartiles = np.quantile(values, [0.25, 0.5, 0.75], **how)
            table[name] = dict(zip(("q1", "median", "q3"), quartiles, strict=True))
        else:
            sd = np.sqrt(np.cov(values, aweights=shares))
            table[name] = {"mean": shares @ values, "sd": float(sd)}
    return Summary(table, n=len(rows))


def published_table(seed):
    (X, y), (target, truth) = cohort(1000, seed), target_of(seed)
    model = recommended().fit(X, y)
    return model.estimate(table_of(target)), model.estimate(X), truth


def contrast(seed):
    model, target = recommended().fit(*cohort(1000, seed)), target_of(seed)[0]
    men, women = (target[target["sex"] == sex] for sex in "MF")
    truth = true_survival(men, TIMES).mean(axis=0) - true_survival(women, TIMES).mean(axis=0)
    return model.contrast(men, women), None, truth


def sensitivity(seed):
    model, target = recommended().fit(*cohort(1000, seed)), target_of(seed)[0]
    truth = true_survival(target, 1.5 * TIMES).mean(axis=0)
    return model.estimate(target, hazard_ratio=1.5), model.estimate(target), truth
