"""Estimates for a real other hospital, state, trial or year: `python benchmarks/sites.py`.

Each of a cohort's largest sites is estimated from all the others, and from each other large one
alone. An interval is judged with the noise of the site's own Kaplan-Meier estimate added to it.
The cohorts that are `HELD_OUT` had no part in development, and get the prior that is shipped.
"""

import time
import warnings
from collections.abc import Iterator
from itertools import permutations
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from recording import record
from site_cohorts import COHORTS, HELD_OUT, SiteCohort, site_cohort

from mcsurv import MulticalibratedSurvival
from mcsurv.methods.recommended import priors

# The candidates for the median of the prior without sites. The one with the best interval score in
# the other cohorts is taken, among those whose mean half-width there is within this budget.
MEDIANS, BUDGET = (0.08, 0.1, 0.12, 0.14, 0.17), 15
# Fixed allowances, in quadrature: on the scale of survival, and on that of the log hazard.
POINTS, LOG_HAZARDS = (0.05, 0.1, 0.15, 0.2, 0.25), (0.2, 0.4, 0.6)
Row = dict[str, Any]


def fitted(cohort: SiteCohort, **design: Any) -> tuple[MulticalibratedSurvival, float]:
    started = time.process_time()
    model = MulticalibratedSurvival(cohort.times, progress=False).fit(cohort.X, cohort.y, **design)
    return model, time.process_time() - started


def judged(table: pd.DataFrame, target: SiteCohort, prefix: str = "prediction_") -> Row:
    """In points of survival. The interval score is the width, plus 40 times any miss."""
    (observed, noise), estimate = target.observed(), table["estimate"]
    below, above = estimate - table[f"{prefix}lower"], table[f"{prefix}upper"] - estimate
    lower, upper = estimate - np.hypot(below, noise), estimate + np.hypot(above, noise)
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return {
        "coverage": 100 * np.mean(miss == 0),
        "half_width": 50 * np.mean(below + above),
        "interval_score": 100 * np.mean(upper - lower + 40 * miss),
        "error": 100 * np.mean(np.abs(estimate - observed)),
    }


def without_sites(model: MulticalibratedSurvival, target: SiteCohort) -> Iterator[Row]:
    """The narrow interval, alone and with each fixed allowance."""
    table = model.estimate(target.X)
    yield {"interval": "narrow"} | judged(table, target, prefix="")
    middle = table["estimate"]
    for points in POINTS:
        wider = table.assign(
            lower=(middle - np.hypot(middle - table["lower"], points)).clip(lower=0),
            upper=(middle + np.hypot(table["upper"] - middle, points)).clip(upper=1),
        )
        yield {"interval": f"fixed: {points} in survival"} | judged(wider, target, prefix="")
    for spread in LOG_HAZARDS:
        table = model.set_params(heterogeneity=spread).estimate(target.X)
        yield {"interval": f"fixed: heterogeneity {spread}"} | judged(table, target)
    model.set_params(heterogeneity=None)


def from_several(cohort: SiteCohort) -> Iterator[Row]:
    for name in cohort.targets if cohort.site.nunique() > 2 else []:
        target, source = cohort[cohort.site == name], cohort[cohort.site != name]
        (plain, cost), (model, own_cost) = fitted(source), fitted(source, site=source.site)
        yield from without_sites(plain, target)
        found = judged(model.estimate(target.X), target)
        yield {"interval": "prediction", "cost": own_cost / cost} | found
        with patch.object(priors, "SITE_PATTERNS", priors.SITE_PATTERNS[:1]):
            steady = fitted(source, site=source.site)[0]
        yield {"interval": "lasting effects only"} | judged(steady.estimate(target.X), target)


def from_one(cohort: SiteCohort) -> Iterator[Row]:
    sites = {name: cohort[cohort.site == name] for name in cohort.targets}
    models = {name: fitted(source)[0] for name, source in sites.items()}
    for source, name in permutations(sites, 2):
        yield from without_sites(models[source], sites[name])
        for median in MEDIANS:
            with patch.object(
                priors, "UNSEEN_SPREAD", priors.UNSEEN_SPREAD._replace(median=median)
            ):
                table = models[source].estimate(sites[name].X)
            yield {"interval": f"prior: {median}"} | judged(table, sites[name])


def chosen_prior(table: pd.DataFrame) -> str:
    means = table[table["interval"].str.startswith("prior")].groupby("interval").mean(True)
    return means[means["half_width"] <= BUDGET]["interval_score"].idxmin()


def main() -> None:
    warnings.simplefilter("ignore")
    rows = [
        {"source": source, "cohort": name} | row
        for name in [*COHORTS, *HELD_OUT]
        for source, splits in (("several", from_several), ("one", from_one))
        for row in splits(site_cohort(name))
    ]
    table = pd.DataFrame(rows).groupby(["source", "cohort", "interval"], as_index=False).mean()
    table.insert(1, "development", table["cohort"].isin(COHORTS))
    one, shipped = table[table["source"] == "one"], f"prior: {priors.UNSEEN_SPREAD.median}"
    tuned = one[one["development"]]
    chosen = {name: chosen_prior(tuned[tuned["cohort"] != name]) for name in COHORTS}
    priors_of = one["cohort"].map(chosen).fillna(shipped)
    table = pd.concat([table, one[one["interval"] == priors_of].assign(interval="prediction")])
    record("sites", table)
    print(f"From all the cohorts of development, {chosen_prior(tuned)}")


if __name__ == "__main__":
    main()
