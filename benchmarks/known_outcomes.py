"""What one known figure is worth in a real other site: `python benchmarks/known_outcomes.py`.

Each of a cohort's largest sites is estimated from the others. The figure is Kaplan-Meier's in a
random half of the site, or in so many of that half. The error is that of survival at the last time
in the other half, overall and by subgroup.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from recording import record
from site_cohorts import COHORTS, SiteCohort, site_cohort
from sites import Row, fitted

from mcsurv import Known, MulticalibratedSurvival

SPLITS, SIZES = 4, (25, 50, 100, 200, 400)
# A cohort's sites differ if the spread that its fits learn is above this.
DIFFERING = 0.15
_FEWEST_IN_SUBGROUP = 20


def figure(people: SiteCohort, which: int) -> Known | None:
    """With the size of an uncensored sample that would be as precise."""
    value, noise = (each[which] for each in people.observed())
    if np.isnan(value):
        return None
    size = value * (1 - value) * (1.96 / noise) ** 2 if 0 < value < 1 else len(people.X)
    return Known(people.times[which], float(value), n=float(np.clip(size, 1, len(people.X))))


def judged(model: MulticalibratedSurvival, half: SiteCohort, known: Known) -> Row:
    """In points. The interval is judged with the half's own noise added to it."""
    table = model.estimate(half.X, [half.subgroup], known=known)
    table, levels = table[table["time"] == half.times[-1]], half.X[half.subgroup]
    groups = [np.ones(len(levels), bool), *(levels == each for each in np.unique(levels))]
    observed, noise = np.array([half.observed(np.asarray(rows)) for rows in groups])[..., -1].T
    gap = (observed - table["estimate"]).where(table["n"] >= _FEWEST_IN_SUBGROUP)
    ends = table["prediction_upper"].where(gap > 0, table["prediction_lower"])
    covered = (gap.abs() <= np.hypot(ends - table["estimate"], noise))[gap.notna()]
    before = (observed - table["without_known"]).abs()[gap.notna()]
    return {
        "coverage": 100 * covered.mean(),
        "overall_plain": 100 * before.reindex(gap.index).iloc[0],
        "overall": 100 * gap.abs().iloc[0],
        "subgroups_plain": 100 * before.reindex(gap.index)[1:].mean(),
        "subgroups": 100 * gap.abs()[1:].mean(),
    }


def of_site(cohort: SiteCohort, name: str, rng: np.random.Generator) -> Iterator[Row]:
    site, source = cohort[cohort.site == name], cohort[cohort.site != name]
    model = fitted(source, site=source.site if source.site.nunique() > 1 else None)[0]
    for _ in range(SPLITS):
        first, second = np.array_split(rng.permutation(len(site.X)), 2)
        figures = {
            given: figure(site[site.X.index.isin(rows)], which)
            for given, rows, which in [
                ("same time", first, -1),
                ("earlier time", first, 0),
                *((f"{n} people", first[:n], -1) for n in SIZES if n <= len(first)),
            ]
        }
        for given, known in figures.items():
            if known:
                found = judged(model, site[site.X.index.isin(second)], known)
                yield {"given": given, "heterogeneity": float(model.heterogeneity_)} | found


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Over cohorts: the geometric mean of the error over the plain estimate's."""
    ratios = {k: np.log(table[k] / table[f"{k}_plain"]) for k in ("overall", "subgroups")}
    groups = table.assign(**ratios).groupby(["sites", "given"], sort=False)
    found = np.exp(groups[list(ratios)].mean())
    return found.assign(coverage=groups["coverage"].mean(), cohorts=groups.size())


def main() -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(1)
    rows = [
        {"cohort": name} | row
        for name in COHORTS
        for target in site_cohort(name).targets
        for row in of_site(site_cohort(name), target, rng)
    ]
    table = pd.DataFrame(rows).groupby(["cohort", "given"], as_index=False, sort=False).mean()
    spread = table.groupby("cohort")["heterogeneity"].transform("first")
    table.insert(1, "sites", np.where(spread > DIFFERING, "differ", "agree"))
    record("known_outcomes", table)
    record("known_outcomes_pooled", summary(table))


if __name__ == "__main__":
    main()
