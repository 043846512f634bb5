"""The recommended estimator and its peers on real outcomes: each cohort, split again and again.

python benchmarks/real_outcomes.py [SPLITS] [SEED]

Needs SurvSet (see cohorts.py). hazardous's SurvivalBoost joins on a few splits if it is installed.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from itertools import product

import numpy as np
import pandas as pd
from cohorts import COHORTS, IN_DEVELOPMENT, Cohort, biased_split, observed
from recording import record
from sklearn.preprocessing import SplineTransformer
from sksurv.ensemble import RandomSurvivalForest
from sksurv.util import Surv
from threadpoolctl import threadpool_limits

from mcsurv import IPSW, MCBoost, MulticalibratedSurvival
from mcsurv.arrays import Z_95, group_means, is_binary
from mcsurv.data.intake import read_source, read_target
from mcsurv.data.subgroups import subgroup_masks
from mcsurv.survival.cox_curves import CoxCurves
from mcsurv.survival.estimands import Estimand

# SurvivalBoost is slow, so it is compared on these first splits only.
BOOSTED_SPLITS = 2
# The forest's time grows with the number of distinct times, so it sees no more than this many.
FOREST_TIMES = 40


def peer_predictions(source: Cohort, target: Cohort, repeat: int) -> dict[str, np.ndarray]:
    sample, schema = read_source(source.X, source.y)
    X, new, times = sample.X, read_target(target.X, schema).X, source.times
    smooth = ~is_binary(X)
    spline = SplineTransformer(n_knots=4, extrapolation="linear", include_bias=False).fit(
        X[:, smooth]
    )
    curved, new_curved = (np.hstack([each, spline.transform(each[:, smooth])]) for each in (X, new))
    time, failed = sample.outcomes.time, sample.outcomes.failed
    grid = np.union1d(np.quantile(time, np.linspace(0, 1, FOREST_TIMES), method="lower"), times)
    forest = RandomSurvivalForest(min_samples_leaf=10, random_state=repeat)
    forest.fit(X, Surv.from_arrays(failed, grid[np.searchsorted(grid, time)]))
    steps = np.searchsorted(forest.unique_times_, times, side="right") - 1
    found = {
        "ridge Cox": CoxCurves(X, sample.outcomes, times, ridge=True).predict(new, Estimand()),
        "spline Cox": CoxCurves(curved, sample.outcomes, times, ridge=True).predict(
            new_curved, Estimand()
        ),
        "forest": forest.predict_survival_function(new, return_array=True)[:, steps],
        "MCBoost": MCBoost(times).fit(source.X, source.y).predict(target.X),
    }
    if repeat < BOOSTED_SPLITS and find_spec("hazardous"):
        from hazardous import SurvivalBoost

        boost = SurvivalBoost(show_progressbar=False, random_state=repeat)
        # It bins the covariates anew in every round, which is slow unless they have few values.
        step = np.where(smooth, X.std(axis=0) / 20, 1)
        boost.fit((X / step).round() * step, pd.DataFrame({"event": failed * 1, "duration": time}))
        found["SurvivalBoost"] = boost.predict_survival_function(new, times=times)
    return found


def one_split(name: str, seed: int, repeat: int) -> pd.DataFrame:
    """For each subgroup and time: each method's absolute error x 100, and our coverage and flag."""
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    source, target = biased_split(name, seed, repeat)
    subgroups, (truth, noise) = list(target.groups), observed(target)
    groups = np.array(list(subgroup_masks(target.groups, subgroups).values()))
    model = MulticalibratedSurvival(source.times, progress=False).fit(source.X, source.y)
    ours = model.estimate(target.X.join(target.groups), subgroups)
    weighting = IPSW(source.times).fit(source.X.join(source.groups), source.y)
    predictions = peer_predictions(source, target, repeat)
    predictions["uncalibrated"] = model.fit_.uncalibrated().predict(
        read_target(target.X, model.schema_), Estimand()
    )
    estimates = {
        method: group_means(groups, values).ravel() for method, values in predictions.items()
    }
    estimates["IPSW"] = weighting.estimate(target.X.join(target.groups), subgroups)["estimate"]
    errors = pd.DataFrame(estimates | {"recommended": ours["estimate"]}).sub(truth.ravel(), axis=0)
    reach = np.where(
        errors["recommended"] > 0,
        ours["estimate"] - ours["lower"],
        ours["upper"] - ours["estimate"],
    )
    covered = errors["recommended"].abs() <= np.hypot(reach, Z_95 * noise.ravel())
    return (100 * errors.abs()).assign(
        cohort=name, split=repeat, coverage=100 * covered, flagged=100 * ours["extrapolated"]
    )


def summary(cells: pd.DataFrame) -> pd.DataFrame:
    table = cells.drop(columns="split").groupby("cohort", sort=False).mean()
    table.insert(0, "development", table.index.isin(IN_DEVELOPMENT))
    if "SurvivalBoost" in table:
        few = cells.dropna().groupby("cohort")[["recommended", "SurvivalBoost"]].mean()
        table["over SurvivalBoost"] = few["recommended"] / few["SurvivalBoost"]
        del table["SurvivalBoost"]
    return table


if __name__ == "__main__":
    splits, seed = [*map(int, sys.argv[1:]), *(20, 1)[len(sys.argv) - 1 :]]
    with ProcessPoolExecutor() as pool:
        cells = pd.concat(
            pool.map(one_split, *zip(*product(COHORTS, [seed], range(splits)), strict=True))
        )
    record("real_outcomes", summary(cells))
