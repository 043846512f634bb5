"""Error and coverage, x 100, with 20,000 rows: large enough for a pilot and for screening.

python benchmarks/at_size.py [REPLICATES]

The designs are some of questions.py's. To measure another checkout, put its src on PYTHONPATH.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from questions import FITTED, GROUPS, fitted, shares_of, truth
from recording import record

DESIGNS = ["Proportional hazards", "Cured, with a slower course", "The same, off centre"]


def replicate(design: str, seed: int) -> dict:
    model, target = fitted(design, seed, 20_000)
    each, (lower, upper) = truth(design, target, FITTED), model.predict_interval(target)
    means, table = (shares_of(target) @ each).ravel(), model.estimate(target, GROUPS)
    return {
        "design": design,
        "error": np.abs(table["estimate"] - means).mean(),
        "coverage": np.mean((table["lower"] <= means) & (means <= table["upper"])),
        "error of each": np.abs(model.predict(target) - each).mean(),
        "coverage of each": np.mean((lower <= each) & (each <= upper)),
    }


if __name__ == "__main__":
    runs = product(DESIGNS, range(int(sys.argv[1]) if sys.argv[1:] else 6))
    table = pd.DataFrame([replicate(*run) for run in runs])
    record("at_size", 100 * table.groupby("design", sort=False).mean())
