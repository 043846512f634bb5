"""Bias and coverage with 40% of a covariate missing, where the outcome is far from linear in it.

python benchmarks/imputation.py [REPLICATES] [SEED]

Missing at random: the chance of a gap depends on age and on the event. Figures are x 100.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from recording import record
from scipy.special import expit

from mcsurv import MulticalibratedSurvival

# The size of the source, the log hazard ratio, and who is estimated for.
DESIGNS = {
    "The tails of a U": (1500, lambda X: 0.5 * X.x**2, lambda X: X.x.abs() > 1.2),
    "An interaction": (1500, lambda X: 0.8 * X.x * X.z, lambda X: (X.x > 0.5) & (X.z == 1)),
    "Carriers of a 1% level": (8000, lambda X: np.log(4) * X.x, lambda X: X.x == 1),
    "A U, with a competing cause": (1500, lambda X: 0.5 * X.x**2, lambda X: X.x.abs() > 1.2),
}
TIME = 5


def people(design: str, n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """With the hazards of the event and of a competing one."""
    age = rng.normal(size=n)
    x = 0.4 * age + 0.92 * rng.normal(size=n)
    if "level" in design:
        x = 1.0 * (rng.random(n) < 0.008 * np.exp(0.7 * age))
    X = pd.DataFrame({"age": age, "x": x, "z": rng.integers(2, size=n)})
    competing = 0.05 * np.exp(-0.6 * x) if "competing" in design else np.full(n, 1e-9)
    return X, np.array([0.05 * np.exp(0.3 * age + DESIGNS[design][1](X)), competing])


def replicate(design: str, mechanism: str, seed: int) -> list[dict]:
    warnings.simplefilter("ignore")
    rng, (n, _, chosen) = np.random.default_rng(seed), DESIGNS[design]
    X, rates = people(design, n, rng)
    ends = np.array([rng.uniform(0, 15, n), *rng.exponential(1 / rates)])
    y = pd.DataFrame({"time": ends.min(axis=0), "event": ends.argmin(axis=0)})
    dependent = 0.7 * X.age + 1.0 * ((y.event > 0) - (y.event > 0).mean())
    lacks = rng.random(n) < (expit(dependent - 0.48) if mechanism == "at random" else 0.4)
    target, rates = people(design, 4 * n, rng)
    rows, total = chosen(target), rates.sum(axis=0)
    truth = np.mean((rates[0] / total * (1 - np.exp(-TIME * total)))[rows])
    sources = {
        "imputed": (X.assign(x=X.x.mask(lacks)), y),
        "complete cases": (X[~lacks], y[~lacks]),
        "nothing missing": (X, y),
    }
    found = []
    for analysis, source in sources.items():
        model = MulticalibratedSurvival([TIME], "incidence", missing="impute", progress=False)
        row = model.fit(*source).estimate(target[rows]).iloc[0]
        result = {"error": row.estimate - truth, "covers": row.lower <= truth <= row.upper}
        found.append({"design": design, "missing": mechanism, "analysis": analysis, **result})
    return found


def main(replicates: int = 14, seed: int = 0) -> None:
    runs = product(DESIGNS, ["at random", "completely at random"], seed + np.arange(replicates))
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(
            [r for rs in pool.map(replicate, *zip(*runs, strict=True)) for r in rs]
        )
    summary = 100 * table.groupby(["design", "missing", "analysis"], sort=False).agg(
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        rmse=("error", lambda errors: np.sqrt(np.mean(errors**2))),
        coverage=("covers", "mean"),
    )
    record("imputation", summary, 1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
