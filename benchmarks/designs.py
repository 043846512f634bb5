"""Bias x 100 and coverage under each feature of a design, and the bias from ignoring it.

python benchmarks/designs.py [REPLICATES] [FIRST SEED] [NAME ...]

The designs are those of tests/designs.py.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record
from threadpoolctl import threadpool_limits

from mcsurv import IPSW

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import designs


def balanced(seed: int) -> tuple:
    """The target is older and less spread, which logistic odds that are linear cannot match."""
    X, y = designs.cohort(1000, seed)
    target = designs.target_of(seed)[0]
    target["age"] = 66 + 0.6 * (target["age"] - 65)
    found = IPSW(designs.TIMES, balanced=True).fit(X, y).estimate(target)
    unweighted = IPSW(designs.TIMES).fit(X, y).estimate(X)
    return found, unweighted, designs.true_survival(target, designs.TIMES).mean(axis=0)


CASES = {
    "weights": designs.weights,
    "weights, IPSW": partial(designs.weights, make=partial(IPSW, designs.TIMES)),
    "weights, balanced": partial(designs.weights, make=partial(IPSW, designs.TIMES, balanced=True)),
    "delayed entry": designs.delayed_entry,
    "missing": designs.missing,
    "published table": designs.published_table,
    "balanced": balanced,
    "contrast": designs.contrast,
    "sensitivity": designs.sensitivity,
}


def one(name: str, seed: int) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    right, wrong, truth = CASES[name](seed)
    return pd.DataFrame(
        {
            "design": name,
            "time": right["time"],
            "bias": right["estimate"] - truth,
            "coverage": (right["lower"] <= truth) & (truth <= right["upper"]),
            "bias if ignored": np.nan if wrong is None else wrong["estimate"] - truth,
        }
    )


if __name__ == "__main__":
    replicates, first = [*map(int, sys.argv[1:3]), *(80, 1000)[len(sys.argv[1:3]) :]]
    jobs = [(name, first + k) for name in sys.argv[3:] or CASES for k in range(replicates)]
    with ProcessPoolExecutor() as pool:
        table = pd.concat(pool.map(one, *zip(*jobs, strict=True), chunksize=5))
    record("designs", 100 * table.groupby(["design", "time"], sort=False).mean(), 1)
