"""Time and peak memory of one fit of the recommended estimator, each in a process of its own."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from mcsurv import MulticalibratedSurvival

SIZES = [(600, 4), (600, 20), (10_000, 20), (30_000, 20), (100_000, 20)]


def fit(n: int, width: int) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, width))
    risk = X[:, 0] + 0.4 * X[:, 1] ** 2 + 0.5 * X[:, 0] * (X[:, 2] > 0) + 0.1 * X[:, 3:].sum(axis=1)
    failure, censoring = 40 * rng.weibull(1.5, n) * np.exp(-risk / 1.5), rng.uniform(0, 120, n)
    y = pd.DataFrame({"time": np.minimum(failure, censoring), "event": failure < censoring})
    model = MulticalibratedSurvival([5, 10, 30, 50, 70])
    model.fit(X[:300, :2], y[:300])  # loads the compiled sampler
    start = time.perf_counter()
    model.fit(X, y)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


if __name__ == "__main__":
    for rows, columns in SIZES:
        with ProcessPoolExecutor(1) as pool:
            seconds, megabytes = pool.submit(fit, rows, columns).result()
        print(f"n = {rows:,}, {columns} covariates: {seconds:.2f} s, {megabytes:.0f} MB")
