"""Coverage of the weighting methods' intervals, where they are marked as short and where not.

python benchmarks/short_intervals.py [REPLICATES]

Sources have 200 or 1,000 rows, and the target is older by up to 1.6 standard deviations.
"""

import sys
import warnings
from itertools import product
from pathlib import Path

import pandas as pd
from recording import record

from mcsurv import IPSW

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from samples import cohort, true_survival

TIMES = [24, 60]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tables = []
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    for seed, rows, older in product(seeds, (200, 1000), (0, 4, 8, 12, 16)):
        target = cohort(500, 10_000 + seed, older)[0]
        truth = true_survival(target, TIMES).mean(axis=0)
        for balanced in (False, True):
            table = IPSW(TIMES, balanced=balanced).fit(*cohort(rows, seed)).estimate(target)
            covered = (table["lower"] <= truth) & (truth <= table["upper"])
            tables.append(table.assign(balanced=balanced, covered=100 * covered).dropna())
    cells = pd.concat(tables).groupby(["balanced", "short_interval"])["covered"]
    record("short_intervals", cells.agg(coverage="mean", intervals="size"), 1)
