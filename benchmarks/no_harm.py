"""Calibrating a score on a few local rows, against using it as it is and against not using it.

python benchmarks/no_harm.py [SPLITS] [SEED]

Needs SurvSet (see cohorts.py). Each cohort is split at random into rows that make the score, local
rows and test rows. The right score is a Cox model's risk at the median event time. The wrong
one has its hazard doubled in one subgroup, which changes from split to split.
"""

import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from cohorts import SURVSET, Cohort, observed, whole_cohort
from recording import record
from threadpoolctl import threadpool_limits

from mcsurv import MCBoost, MulticalibratedSurvival, Score, audit
from mcsurv.arrays import group_means
from mcsurv.data.intake import read_source
from mcsurv.data.subgroups import subgroup_masks
from mcsurv.survival.cox_curves import CoxCurves
from mcsurv.survival.estimands import Estimand

LOCAL_ROWS = (200, 1000)


def parts(name: str, seed: int, repeat: int) -> tuple[Cohort, np.ndarray, np.ndarray, np.ndarray]:
    """The cohort at one time, the right score's survival for everyone, and local and test rows."""
    cohort = whole_cohort(name)[0]
    cohort = Cohort(cohort.X, cohort.y, cohort.groups, cohort.times[1:2])
    order = np.random.default_rng([seed, repeat, zlib.crc32(name.encode())]).permutation(
        len(cohort.X)
    )
    local, (makers, test) = order[: max(LOCAL_ROWS)], np.array_split(order[max(LOCAL_ROWS) :], 2)
    sample, _ = read_source(cohort.X, cohort.y)
    model = CoxCurves(sample.X[makers], sample.outcomes[makers], cohort.times)
    return cohort, model.predict(sample.X, Estimand())[:, 0].clip(1e-4, 1 - 1e-4), local, test


def calibrated(
    local: Cohort, test: Cohort, ours: np.ndarray, theirs: np.ndarray
) -> dict[str, np.ndarray]:
    """`ours` and `theirs` are the score's survival for the local and the test rows."""
    times, score = local.times, Score("score", float(local.times[0]), "survival")
    X, new = local.X.assign(score=ours), test.X.assign(score=theirs)
    line, new_line = (np.log(-np.log(each))[:, None] for each in (ours, theirs))
    found = {
        "as it is": theirs[:, None],
        "one slope": CoxCurves(line, read_source(local.X, local.y)[0].outcomes, times).predict(
            new_line, Estimand()
        ),
        "calibrated": MulticalibratedSurvival(times, base=score, progress=False)
        .fit(X, local.y)
        .predict(new),
        "as a function": MulticalibratedSurvival(
            times, base=lambda rows: rows["score"], progress=False
        )
        .fit(X, local.y)
        .predict(new),
    }
    for rule in ("paper", "guarded"):
        found[f"MCBoost, {rule}"] = (
            MCBoost(times, stopping=rule).fit(local.X, local.y, ours).predict(test.X, theirs)
        )
    return found


def without_score(local: Cohort, test: Cohort) -> np.ndarray:
    return (
        MulticalibratedSurvival(local.times, progress=False).fit(local.X, local.y).predict(test.X)
    )


def one_split(name: str, seed: int, repeat: int) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    cohort, right, local, test = parts(name, seed, repeat)
    failed = cohort.groups.iloc[:, repeat % cohort.groups.shape[1]]
    wrong = right ** np.where(failed == failed.max(), 2, 1)
    held_out, rows = cohort[test], []
    groups = np.array(list(subgroup_masks(held_out.groups, list(held_out.groups)).values()))
    truth = observed(held_out)[0]
    for size in LOCAL_ROWS:
        without = without_score(cohort[local[:size]], held_out)
        for kind, score in {"right": right, "wrong": wrong}.items():
            found = calibrated(cohort[local[:size]], held_out, score[local[:size]], score[test]) | {
                "without it": without
            }
            brier = audit(found, held_out.X, held_out.y, cohort.times).brier.set_index("model")[
                "brier"
            ]
            for method, values in found.items():
                gaps = 100 * (group_means(groups, values) - truth)
                rows.append(
                    (
                        name,
                        size,
                        kind,
                        method,
                        np.abs(gaps).mean(),
                        np.mean(gaps**2),
                        100 * brier[method],
                    )
                )
    return pd.DataFrame(
        rows, columns=["cohort", "rows", "score", "method", "error", "squared", "brier"]
    )


if __name__ == "__main__":
    splits, seed = [*map(int, sys.argv[1:]), *(16, 1)[len(sys.argv) - 1 :]]
    with ProcessPoolExecutor() as pool:
        runs = zip(*product(SURVSET, [seed], range(splits)), strict=True)
        results = pd.concat(pool.map(one_split, *runs)).drop(columns="cohort")
    record("no_harm", results.groupby(["rows", "score", "method"], sort=False).mean())
