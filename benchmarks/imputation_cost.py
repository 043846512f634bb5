"""The time of a fit with imputation, over that of a plain fit to complete data of the same size.

python benchmarks/imputation_cost.py

Every covariate lacks a fifth of its values.
"""

from timeit import repeat

import numpy as np
import pandas as pd
from recording import record

from mcsurv import MulticalibratedSurvival


def seconds(X: pd.DataFrame, y: pd.DataFrame) -> float:
    model = MulticalibratedSurvival([0.5, 1], missing="impute", progress=False)
    return min(repeat(lambda: model.fit(X, y), number=1, repeat=2))


if __name__ == "__main__":
    rng, found = np.random.default_rng(0), []
    for rows, columns in ((300, 4), (1000, 8), (600, 20), (3000, 20)):
        X = pd.DataFrame(rng.normal(size=(rows, columns)))
        X.iloc[:, ::2] = 1.0 * (X.iloc[:, ::2] > 0)
        failure, censoring = rng.exponential(np.exp(X[1] / 2)), rng.uniform(0, 3, rows)
        y = pd.DataFrame({"time": np.minimum(failure, censoring), "event": failure < censoring})
        plain, imputed = seconds(X, y), seconds(X.mask(rng.random(X.shape) < 0.2), y)
        found.append((rows, columns, plain, imputed / plain))
    record("imputation_cost", pd.DataFrame(found, columns=["rows", "covariates", "plain", "ratio"]))
