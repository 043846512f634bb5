"""Cohorts in aggregate: sizes, baseline table, covariate distributions and observed curves."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Z_95, Bools, Floats
from mcsurv.data.labels import labels, levels_of
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.balance import standardised_differences
from mcsurv.diagnostics.observed import observed_curve
from mcsurv.settings.estimands import Quantity
from mcsurv.survival.aalen_johansen import aalen_johansen
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.observed import Observed

_CURVE_POINTS = 61
_CURVE_COLUMNS = ["time", "at_risk", "events", "survival", "net_risk", "incidence"]
_CURVE_COLUMNS += [f"{a}_{b}" for b in ("se", "lower", "upper") for a in ("survival", "incidence")]
_BINS = 14

Row = dict[str, Any]


def cohort_sizes(
    cohorts: dict[str, Bools],
    followed: dict[str, Outcomes],
    sources: Sequence[str],
    published: dict[str, int],
) -> pd.DataFrame:
    def count(name: str, competing: bool) -> float:
        if name not in followed:
            return np.nan
        return int(np.sum(followed[name].event > 1 if competing else followed[name].event == 1))

    return pd.DataFrame(
        {
            "cohort": name,
            "role": "source" if name in sources else "target",
            "n": published.get(name, rows.sum()),
            "has_competing": count(name, competing=True) > 0,
            "events": count(name, competing=False),
            "competing": count(name, competing=True),
        }
        for name, rows in cohorts.items()
    )


def baseline(
    variables: pd.DataFrame,
    cohorts: dict[str, Bools],
    in_source: Bools,
    weights: Floats,
    published: dict[str, int],
) -> pd.DataFrame:
    """Among those who have each value. Counts are of people; all else is weighted."""
    table = pd.DataFrame(_baseline(variables, cohorts, in_source, weights))
    made_up = (table["mean"] * table["cohort"].map(published)).round()
    return table.assign(count=made_up.where(table["level"] != "").fillna(table["count"]))


def missing_values(variables: pd.DataFrame, cohorts: dict[str, Bools]) -> pd.DataFrame:
    gaps = variables.isna()
    rows = [
        (name, cohort, rows.sum(), gaps[name][rows].sum())
        for name in gaps.columns[gaps.any()]
        for cohort, rows in cohorts.items()
    ]
    return pd.DataFrame(rows, columns=["variable", "cohort", "n", "missing"])


def curve_times(start: float, times: Floats) -> Floats:
    # Nobody is at risk at the very moment of their entry.
    first = start + 1e-9 * (times.max() - start) * bool(start)
    return np.linspace(first, times.max(), _CURVE_POINTS)


def observed_curves(
    followed: Mapping[str, Sample], times: Floats, survival: Estimand
) -> pd.DataFrame:
    start = min(each.outcomes.start for each in followed.values())
    grid = np.union1d(curve_times(start, times), times)
    return pd.concat(
        _curves(each, grid, survival).assign(cohort=name) for name, each in followed.items()
    )


def _is_category(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values) or values.nunique() <= 2


def _baseline(
    variables: pd.DataFrame, cohorts: dict[str, Bools], in_source: Bools, weights: Floats
) -> Iterator[Row]:
    for name, values in variables.items():
        if _is_category(values):
            names = labels(values)
            parts = {level: (names == level).to_numpy(float) for level in levels_of(values)}
        else:
            parts = {"": values.to_numpy(float)}
        seen = values.notna().to_numpy()
        ours = in_source & seen
        for (level, x), (cohort, members) in product(parts.items(), cohorts.items()):
            rows = members & seen
            own, w = x[rows], weights[rows]
            difference = standardised_differences(x[ours, None], own[:, None], weights[ours], w)[0]
            yield {
                "variable": name,
                "level": level,
                "cohort": cohort,
                "count": own.sum() if level else np.nan,
                "mean": np.average(own, weights=w),
                "sd": np.nan if level or len(own) < 2 else np.sqrt(np.cov(own, aweights=w)),
                "difference": np.nan if in_source[rows][0] else difference,
            }


def histograms(
    variables: pd.DataFrame, cohorts: dict[str, Bools], weights: Floats, min_cell: int
) -> pd.DataFrame:
    """On round edges, with the tails folded into the end bins, so that no extreme value shows."""
    tail, bins = np.clip(min_cell / len(variables), 0.01, 0.4), []
    for name, values in variables.items():
        if _is_category(values):
            continue
        low, high = values.quantile([tail, 1 - tail])
        rough = ((high - low) or values.std()) / _BINS
        unit = 10 ** np.floor(np.log10(rough))
        width = max(
            next(unit * step for step in (1, 2, 5, 10) if unit * step >= rough),
            float((values.dropna() % 1 == 0).all()),
        )
        edges = width * np.arange(np.floor(low / width), np.floor(high / width) + 2)
        for cohort, members in cohorts.items():
            rows = members & values.notna().to_numpy()
            own = values[rows].clip(edges[0], edges[-1])
            counts, masses = (np.histogram(own, edges, weights=w)[0] for w in (None, weights[rows]))
            for left, count, mass in zip(edges, counts, masses, strict=False):
                bins.append((name, cohort, left, left + width, count, mass / weights[rows].sum()))
    return pd.DataFrame(bins, columns=["variable", "cohort", "left", "right", "count", "share"])


def _curves(people: Sample, grid: Floats, survival: Estimand) -> pd.DataFrame:
    outcomes, incidence = people.outcomes, Estimand(Quantity.INCIDENCE)
    curve = observed_curve(Observed(people, grid, incidence)).rename(columns=_named("incidence"))
    grid = curve["time"].to_numpy()
    ends = Observed(people, grid, survival).intervals()
    curve[list(_named("survival").values())] = ends.T
    curve["net_risk"] = aalen_johansen(outcomes.counting(outcomes.event == 1), grid, incidence)
    for name in ("survival", "incidence"):
        curve[f"{name}_se"] = (curve[f"{name}_upper"] - curve[f"{name}_lower"]) / 2 / Z_95
    return curve[_CURVE_COLUMNS]


def _named(name: str) -> dict[str, str]:
    return {"estimate": name, "lower": f"{name}_lower", "upper": f"{name}_upper"}
