"""Small synthetic cohorts."""

import numpy as np
import pandas as pd


def cohort(n, seed=0, older_by=0.0, causes=1):
    """Covariates and outcomes, with exponential times whose rate is `hazard(X)`."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": rng.normal(60 + older_by, 10, n).round(1),
            "sex": rng.choice(["F", "M"], n),
            "creatinine": rng.lognormal(0, 0.3, n).round(2),
        }
    )
    failure, censoring = rng.exponential(1 / hazard(X)), rng.uniform(0, 150, n)
    event = np.where(failure <= censoring, rng.integers(1, causes + 1, n), 0)
    return X, pd.DataFrame({"time": np.minimum(failure, censoring).round(2), "event": event})


def hazard(X):
    return np.exp(0.05 * (X["age"] - 60) + 0.5 * (X["sex"] == "M")).to_numpy() / 80


def true_survival(X, times):
    return np.exp(-np.outer(hazard(X), times))


def cohort_file(n, seed=0, older_by=0.0, causes=1):
    X, y = cohort(n, seed, older_by, causes)
    return X.assign(months=y["time"], status=y["event"])
