"""What a validation by site found, in sentences and tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.site_performance import RATIO, ends_of
from mcsurv.report.method_key import DESCRIPTIONS
from mcsurv.report.pages import Table, number
from mcsurv.report.performance_tables import with_interval
from mcsurv.settings.estimands import Quantity
from mcsurv.study.validation import verdict

_MEASURES = {RATIO: "Observed / expected", "slope": "Calibration slope", "auc": "AUC"}
_ANSWERS = {1: "yes", 0: "no"}


@dataclass
class ValidationSection:
    verdict: list[str]
    methods: Table
    pooled: list[Table]
    sites: list[Table]


def validation_section(diagnostics: Tables) -> ValidationSection | None:
    """None for a study without sites."""
    if "validation_methods" not in diagnostics:
        return None
    return ValidationSection(
        verdict(diagnostics),
        _methods(diagnostics["validation_methods"]),
        list(_pooled(diagnostics["validation_pooled"])),
        list(_sites(diagnostics["validation_sites"])),
    )


def _share(value: float) -> str:
    return number(value) if pd.isna(value) else f"{value:.0%}"


def _methods(methods: pd.DataFrame) -> Table:
    errors = methods["absolute_error"]
    cells = pd.DataFrame(
        {
            "Method": methods["method"],
            "What it is": methods["method"].map(DESCRIPTIONS).fillna(""),
            "Mean absolute error": errors.map(number),
            "Coverage of the 95% interval": methods["coverage"].map(_share),
            "Coverage of the prediction interval": methods["prediction_coverage"].map(_share),
            "Estimates compared": methods["estimates"].map("{:,}".format),
        }
    )
    what = Quantity(methods["estimand"].iloc[0]).words
    caption = f"Each method's {what} in whole sites, over all times. The least error is bold."
    return Table(cells, caption, 2, pd.DataFrame({"Mean absolute error": errors == errors.min()}))


def _pooled(pooled: pd.DataFrame) -> Iterator[Table]:
    """One for each time, the latest first."""
    known = pooled[pooled["measure"].isin(list(_MEASURES)) & (pooled["sites"] > 0)]
    for time, rows in reversed(list(known.groupby("time"))):
        cells = pd.DataFrame(
            {
                "Subgroup": row.subgroup,
                "Measure": _MEASURES[row.measure],
                "Sites": number(row.sites, 0),
                "Pooled mean": with_interval(row.estimate, row.lower, row.upper, 2),
                "95% prediction interval": (
                    f"{row.prediction_lower:.2f} to {row.prediction_upper:.2f}"
                    if row.sites > 1
                    else ""
                ),
                "Between-site standard deviation": number(row.tau, 2),
            }
            for row in rows.itertuples()
        )
        yield Table(cells, f"Random-effects summaries at time {time:g}, with 95% intervals", 2)


def _measure(row: pd.Series, name: str) -> str:
    estimate, lower, upper = row[ends_of(name)]
    return with_interval(estimate, lower, upper, 2)


def _sites(sites: pd.DataFrame) -> Iterator[Table]:
    for time, rows in reversed(list(sites[sites["subgroup"] == EVERYONE].groupby("time"))):
        cells = pd.DataFrame(
            {
                "Site": row["site"],
                "People": number(row["n"], 0),
                "Estimate (95% prediction interval)": with_interval(
                    *row[["estimate", "prediction_lower", "prediction_upper"]]
                ),
                "Observed": with_interval(*row[ends_of("observed")]),
                "Within the prediction interval": _ANSWERS.get(row["prediction_covered"], ""),
            }
            | {title: _measure(row, name) for name, title in _MEASURES.items()}
            for _, row in rows.astype({"prediction_covered": float}).iterrows()
        )
        yield Table(cells, f"Each site at time {time:g}, with 95% intervals")
