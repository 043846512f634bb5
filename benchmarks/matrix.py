"""How often the 95% intervals cover the truth, for every pair of features.

python benchmarks/matrix.py [REPLICATES] [PROCESSES] ["FEATURE + FEATURE" ...]

The cohorts are those of tests/combinations. Each pair, or each one named, is brought up to
REPLICATES in results/matrix.csv, which is written as the run goes. Delete it to start afresh.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from combinations.cohorts import FEATURES, PAIRS
from combinations.library import Case

RESULTS = Path(__file__).with_name("results") / "matrix.csv"
# The tests use lower seeds.
FIRST_SEED = 1000
# A pair gets this many replicates before the next has its turn.
ROUND = 5
# For each result, the sums over replicates of the share of its intervals that cover, and of its
# square. A replicate's intervals go together, so the Monte Carlo error comes from these.
RESULT_NAMES = ["overall", "subgroups", "observed", "new_sites"]
SUMS = ["replicates", *RESULT_NAMES, *(f"{name}_squared" for name in RESULT_NAMES)]


def covered(table: pd.DataFrame) -> float:
    return table["truth"].between(table["lower"], table["upper"]).mean()


def replicate(pair: str, number: int) -> list[float]:
    case = Case(pair.split(" + "), FIRST_SEED + number)
    overall = case.estimate["subgroup"] == "all"
    tables = case.estimate[overall], case.estimate[~overall], case.observed
    shares = [covered(table) for table in tables]
    shares.append(case.new_sites_held["estimate"] if case.world.has_new_sites else np.nan)
    return [1, *shares, *np.square(shares)]


def replicates(pair: str, numbers: range) -> np.ndarray:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    return np.sum([replicate(pair, number) for number in numbers], axis=0)


def coverage(sums: pd.DataFrame) -> pd.DataFrame:
    """In percent, each with its Monte Carlo standard error."""
    n, table = sums["replicates"], sums[["replicates"]].copy()
    for name in RESULT_NAMES:
        mean = sums[name] / n
        table[name] = 100 * mean
        table[f"{name}_se"] = (
            100 * ((sums[f"{name}_squared"] / n - mean**2).clip(0) / (n - 1)) ** 0.5
        )
    return table


def by_feature(sums: pd.DataFrame) -> pd.DataFrame:
    """Each pair counts alike, however many replicates it has had."""
    pairs, table = coverage(sums[sums["replicates"] > 1]), {}
    for feature in [*FEATURES, "all pairs"]:
        own = pairs[[feature in [*pair.split(" + "), "all pairs"] for pair in pairs.index]]
        each = own.filter(like="_se")
        errors = (each**2).sum() ** 0.5 / each.count()
        table[feature] = pd.concat([own[RESULT_NAMES].mean(), errors])
    return pd.DataFrame(table).T


if __name__ == "__main__":
    wanted, processes = [*map(int, sys.argv[1:3]), *(20, 1)[len(sys.argv[1:3]) :]]
    pairs = [" + ".join(pair) for pair in PAIRS]
    sums = pd.read_csv(RESULTS, index_col=0) if RESULTS.exists() else pd.DataFrame(columns=SUMS)
    sums = sums.reindex(columns=SUMS).astype(float).reindex(pairs, fill_value=0).rename_axis("pair")
    jobs = [
        (pair, range(first, min(first + ROUND, wanted)))
        for pair in sys.argv[3:] or pairs
        for first in range(int(sums.loc[pair, "replicates"]), wanted, ROUND)
    ]
    jobs.sort(key=lambda job: job[1].start)
    with ProcessPoolExecutor(processes) as pool:
        for pair, job in [(pair, pool.submit(replicates, pair, numbers)) for pair, numbers in jobs]:
            sums.loc[pair] += job.result()
            sums.to_csv(RESULTS, float_format="%.6g")
    print(*(table(sums).round(1).to_string() for table in (coverage, by_feature)), sep="\n\n")
