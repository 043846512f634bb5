"""Pseudo-values against R, and the error of the first-order censoring update.

Needs Rscript with the survival and prodlim packages.
"""

import subprocess
import tempfile
import timeit
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from mcsurv import pseudo_values
from mcsurv.data.outcomes import Outcomes
from mcsurv.survival.censoring import EXACT_LIMIT, weighted_pseudo_values
from mcsurv.survival.estimands import Estimand

TIMES = np.array([0.2, 0.4, 0.6, 0.8, 1.0])
PEERS = {
    20_000: "prodlim::jackknife(prodlim::prodlim(prodlim::Hist(time, event) ~ 1, d), times)",
    1_000_000: "pseudo(survfit(Surv(time, event) ~ 1, d), times)",
}
R_PROGRAM = """library(survival); d <- read.csv("cohort.csv"); times <- c(.2, .4, .6, .8, 1)
cat(system.time(values <- {call})[["elapsed"]]); writeBin(as.vector(values), "values.bin")"""


def cohort(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(n, 3))
    failure = rng.exponential(1 / (0.5 + X[:, 0]))
    censoring = rng.exponential(1 / (0.2 + X[:, 0] + 0.5 * X[:, 1]))
    return np.minimum(failure, censoring), (failure < censoring).astype(int), X


def against_r(n: int, call: str) -> dict:
    time, event, _ = cohort(n)
    ours = min(timeit.repeat(lambda: pseudo_values(time, event, TIMES), number=1, repeat=3))
    tracemalloc.start()
    values = pseudo_values(time, event, TIMES)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    with tempfile.TemporaryDirectory() as folder:
        table = np.column_stack([time, event])
        np.savetxt(
            Path(folder, "cohort.csv"), table, "%.17g", ",", header="time,event", comments=""
        )
        command = ["Rscript", "-e", R_PROGRAM.format(call=call)]
        theirs = float(subprocess.check_output(command, cwd=folder))
        gap = np.abs(np.fromfile(Path(folder, "values.bin")).reshape(5, n).T - values).max()
    own = {"rows": n, "seconds": ours, "megabytes": peak}
    return own | {"peer": call.split("(")[0], "peer_seconds": theirs, "difference": gap}


def first_order_error(model: str) -> dict:
    """The worse of distinct and tied times, and the seconds for a million rows."""
    (time, event, X), errors = cohort(EXACT_LIMIT), []
    for observed in (time, np.ceil(time * 10) / 10):
        arguments = Outcomes(observed, event), TIMES, Estimand(), X, model
        error = weighted_pseudo_values(*arguments, 0) - weighted_pseudo_values(*arguments)
        errors.append([np.abs(error).mean(), np.abs(error).max(), np.abs(error.mean(0)).max()])
    time, event, X = cohort(1_000_000)
    seconds = timeit.timeit(
        lambda: pseudo_values(time, event, TIMES, "survival", 1, model, X), number=1
    )
    worst = zip(["mean_error", "largest", "error_of_mean"], np.max(errors, axis=0), strict=True)
    return {"model": model, **dict(worst), "seconds": seconds}


if __name__ == "__main__":
    record("pseudo_values", pd.DataFrame(against_r(*each) for each in PEERS.items()), 12)
    record("first_order", pd.DataFrame(map(first_order_error, ("cox", "aalen"))), 6)
