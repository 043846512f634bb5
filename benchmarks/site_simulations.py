"""Coverage with simulated sites: `python benchmarks/site_simulations.py [replicates] [seed]`.

A site multiplies the hazard by exp(u), with u normal. In the confounded design, sites with a
higher hazard also have people of higher risk.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from recording import record
from scipy.special import ndtri

from mcsurv import MulticalibratedSurvival

TIMES = np.array([2.0, 8])
# The number of sites, their spread, and how far a covariate goes with their effects.
DESIGNS = [(count, spread, 0) for count in (4, 15) for spread in (0.1, 0.3, 0.5)]
DESIGNS += [(15, 0.3, 3), (15, 0.0, 0)]
PEOPLE = {4: 1200, 15: 2000}


def hazard(X: pd.DataFrame) -> np.ndarray:
    return 0.1 * np.exp(0.6 * X["x"] + 0.4 * X["z"]).to_numpy()


def people(shift: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({"x": rng.normal(shift), "z": rng.integers(2, size=len(shift))})


def replicate(count: int, spread: float, confounding: float, seed: list[int]) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    effects, site = rng.normal(0, spread, count), rng.integers(count, size=PEOPLE[count])
    X, target = people(confounding * effects[site], rng), people(np.full(200, 0.3), rng)
    failure = rng.exponential(1 / hazard(X) / np.exp(effects[site]))
    censoring = rng.uniform(0, 20, len(X))
    y = pd.DataFrame({"time": np.minimum(failure, censoring), "event": 1 * (failure < censoring)})
    model = MulticalibratedSurvival(TIMES, progress=False).fit(X, y, site=site)

    def covered(table: pd.DataFrame, prefix: str, sites: np.ndarray) -> float:
        truth = np.exp(-np.exp(sites)[:, None, None] * np.outer(hazard(target), TIMES)).mean(axis=1)
        lower, upper = (table[prefix + end].to_numpy() for end in ("lower", "upper"))
        return 100 * np.mean((lower <= truth) & (truth <= upper))

    table, every = model.estimate(target), spread * ndtri((np.arange(200) + 0.5) / 200)
    found = {
        "new_site": covered(table, "prediction_", every),
        "average_site": covered(table, "", effects[site].mean(keepdims=True)),
        "known_site": covered(model.estimate(target, site=0), "", effects[:1]),
        "heterogeneity": float(model.heterogeneity_),
    }
    if not spread:
        prior = model.fit(X, y).estimate(target)
        ours, theirs = (each.eval("prediction_upper - prediction_lower") for each in (table, prior))
        found["width_over_priors"] = float(np.mean(ours / theirs))
    return found


def main(replicates: int = 100, seed: int = 1) -> None:
    warnings.simplefilter("ignore")
    rows = [
        dict(zip(("sites", "spread", "confounding"), design, strict=True))
        | replicate(*design, [seed, number, k])
        for number, design in enumerate(DESIGNS)
        for k in range(replicates)
    ]
    table = pd.DataFrame(rows).groupby(["sites", "spread", "confounding"], sort=False).mean()
    record("site_simulations", table)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
