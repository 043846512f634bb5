"""One fit of the recommended estimator, beside another checkout's and other libraries', in one run.

python benchmarks/recommended_cost.py CHECKOUT [ROWS ...]
python benchmarks/recommended_cost.py registry

CHECKOUT is a clone at the release to compare with. Each fit has 20 covariates and a process of its
own. Error is each person's mean absolute error in survival, x 100, in new people. The forest and
hazardous, if it is installed, are slow, and run on up to 10,000 rows. `registry` is one fit of a
million rows in 50 sites.
"""

import json
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

TIMES, HERE = np.array([5.0, 10, 30, 50, 70]), Path(__file__).resolve().parents[1]
SLOW, MOST_ROWS_IF_SLOW = ["forest", "hazardous"], 10_000


def cohort(n: int, seed: int = 0, sites: int = 1) -> tuple:
    """Covariates, outcomes, each person's site, and their true survival."""
    rng = np.random.default_rng(seed)
    X, site = rng.normal(size=(n, 20)), np.arange(n) % sites
    risk = X[:, 0] + 0.4 * X[:, 1] ** 2 + 0.5 * X[:, 0] * (X[:, 2] > 0) + 0.1 * X[:, 3:].sum(axis=1)
    risk += np.linspace(-0.3, 0.3, sites)[site] * (sites > 1)
    failure, censoring = 40 * rng.weibull(1.5, n) * np.exp(-risk / 1.5), rng.uniform(0, 120, n)
    y = pd.DataFrame({"time": np.minimum(failure, censoring), "event": failure < censoring})
    return X, y, site, np.exp(-((TIMES / 40) ** 1.5) * np.exp(risk)[:, None])


def mcsurv(X: np.ndarray, y: pd.DataFrame, **site: np.ndarray) -> Callable:
    from mcsurv import MulticalibratedSurvival

    return MulticalibratedSurvival(TIMES, progress=False).fit(X, y, **site).predict


def lifelines(X: np.ndarray, y: pd.DataFrame) -> Callable:
    from lifelines import CoxPHFitter

    model = CoxPHFitter().fit(pd.DataFrame(X).join(y), "time", "event")
    return lambda new: model.predict_survival_function(pd.DataFrame(new), TIMES).to_numpy().T


def forest(X: np.ndarray, y: pd.DataFrame) -> Callable:
    from sksurv.ensemble import RandomSurvivalForest
    from sksurv.util import Surv

    # Whole units of time keep its curves, which it stores at every node, within memory.
    model = RandomSurvivalForest(min_samples_leaf=15, n_jobs=-1, random_state=0)
    model.fit(X, Surv.from_arrays(y["event"], np.ceil(y["time"])))
    return lambda new: np.array([each(TIMES) for each in model.predict_survival_function(new)])


def hazardous(X: np.ndarray, y: pd.DataFrame) -> Callable:
    from hazardous import SurvivalBoost

    model = SurvivalBoost(show_progressbar=False, random_state=0)
    # It bins the covariates anew in every round, which takes minutes unless they have few values.
    model.fit((20 * X).round() / 20, pd.DataFrame({"event": y["event"] * 1, "duration": y["time"]}))
    return lambda new: model.predict_survival_function(new, times=TIMES)


def measured(library: str, n: int, sites: int = 1) -> dict[str, float]:
    warnings.simplefilter("ignore")
    fit, (X, y, site, _), seconds = globals()[library], cohort(n, sites=sites), []
    if library not in SLOW:
        fit(X[:300, :2], y[:300])  # loads the library, and the compiled sampler
    for _ in range(5 if n < 1000 and library not in SLOW else 1):
        start = time.perf_counter()
        predict = fit(X, y, **{"site": site} if sites > 1 else {})
        seconds.append(time.perf_counter() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    new, *_, truth = cohort(2000, seed=1)
    error = 100 * np.abs(predict(new) - truth).mean()
    return {"seconds": min(seconds), "megabytes": megabytes, "error": error}


def in_a_process(checkout: Path, library: str, n: int) -> dict[str, float]:
    paths = os.pathsep.join([str(checkout / "src"), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, __file__, "--one", library, str(n)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": paths}))


def main(checkout: str, *sizes: str) -> None:
    found = []
    for n in map(int, sizes or (600, 10_000, 100_000)):
        runs = {"earlier": (Path(checkout).resolve(), "mcsurv"), "mcsurv": (HERE, "mcsurv")}
        peers = ["lifelines", "forest", *["hazardous"] * bool(find_spec("hazardous"))]
        runs |= {p: (HERE, p) for p in peers if p not in SLOW or n <= MOST_ROWS_IF_SLOW}
        found += [{"rows": n, "fit": name, **in_a_process(*run, n)} for name, run in runs.items()]
    table = pd.DataFrame(found)
    table["ratio"] = table["seconds"] / table.groupby("rows")["seconds"].transform("first")
    record("recommended_cost", table)


if __name__ == "__main__":
    if sys.argv[1] == "--one":
        print(json.dumps(measured(sys.argv[2], int(sys.argv[3]))))
    elif sys.argv[1] == "registry":
        record("registry", pd.DataFrame([measured("mcsurv", 1_000_000, sites=50)]))
    else:
        main(*sys.argv[1:])
