"""The tables of a report that say how far to trust an estimate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.diagnostics.support import flag_reason
from mcsurv.methods.tabulation import has_prediction_interval
from mcsurv.report.pages import Table, number, numeric_table
from mcsurv.report.performance_tables import with_interval
from mcsurv.settings.estimands import Quantity
from mcsurv.study.presentation import OF_KNOWN, SUPPLEMENTS
from mcsurv.survival.estimands import Estimand

_MAX_FLAGGED = 30
_WITH_OWN_LAYOUT = ["subgroups", "balance", "at_risk", "errors", "bins", "brier"]
_WITH_OWN_LAYOUT += ["performance", "curves", "net_benefit", "worst", "observed", *SUPPLEMENTS]
_WITH_OWN_LAYOUT += [*OF_KNOWN, "comparisons", "effects", "attribution"]


def with_intervals(summary: pd.DataFrame, start: float | None = None) -> Iterator[Table]:
    """Subgroups by times, for each target and estimand; then any prediction intervals."""
    for (target, estimand), rows in summary.groupby(["target", "estimand"], sort=False):
        several = rows["method"].nunique() > 1
        far, short = (
            rows.get(name, rows["n"] * 0) > 0 for name in ("extrapolated", "short_interval")
        )
        marks = np.select([far, short], [" \u2020", " *"], "")
        text = pd.Series(_intervals(rows), rows.index) + marks
        rows = rows.assign(people=rows["n"].map(lambda n: number(n, 0)))
        keys = ["subgroup", "method"] if several else ["subgroup", "people"]
        reasons = rows[far].apply(
            lambda row: flag_reason(row["outside_support"], True), axis=1, result_type="reduce"
        )
        what = f"{Quantity(estimand).words.capitalize()} in {target}"
        caption = f"{what} (95% interval)."
        caption += "".join(f" {each}" for each in Estimand(estimand).conventions(start, False))
        caption += f" \u2020 Extrapolated: {'; '.join(reasons.unique()[:3])}." if far.any() else ""
        caption += " * The weights are so uneven that the interval runs short." * bool(short.any())
        yield Table(_by_time(rows, keys, text), caption, labels=1 + several)
        yield from _prediction_intervals(rows, keys, what, labels=1 + several)


def _by_time(rows: pd.DataFrame, keys: list[str], text: Any) -> pd.DataFrame:
    cells = rows.assign(text=text).pivot_table("text", keys, "time", "first", sort=False)
    cells = cells.sort_index(axis=1).rename(columns="Time {:g}".format).fillna("").reset_index()
    return cells.rename(columns=str.capitalize)


def _intervals(rows: pd.DataFrame) -> list[str]:
    return [with_interval(*ends) for ends in rows[["estimate", "lower", "upper"]].to_numpy()]


def _prediction_intervals(
    rows: pd.DataFrame, keys: list[str], what: str, labels: int
) -> list[Table]:
    if not has_prediction_interval(rows):
        return []
    rows = rows.dropna(subset="prediction_lower")
    text = rows["prediction_lower"].map(number) + " to " + rows["prediction_upper"].map(number)
    return [Table(_by_time(rows, keys, text), f"{what}: 95% prediction intervals.", labels)]


def contrasts(table: pd.DataFrame, leading: str) -> Iterator[list[Table]]:
    """For each target, estimand and scale, the contrasts and any prediction intervals."""
    if not len(table):
        return
    table = table.sort_values("estimand", key=lambda names: names != leading, kind="stable")
    keys, groups = ["subgroup", "against"], ["target", "estimand", "scale"]
    for (target, estimand, scale), rows in table.groupby(groups, sort=False):
        what = f"{scale.capitalize()} of {Quantity(estimand).words} in {target}"
        narrow = Table(_by_time(rows, keys, _intervals(rows)), f"{what} (95% interval).", 2)
        yield [narrow, *_prediction_intervals(rows, keys, what, 2)]


def overlap(diagnostics: dict[str, pd.DataFrame]) -> list[Table]:
    groups, at_risk = diagnostics["subgroups"], diagnostics["at_risk"]
    sizes = {
        "Target": groups["target"],
        "Subgroup": groups["subgroup"],
        "People in the source": groups["n_source"].apply(number, digits=0),
        "Effective size of the source, weighted": groups["effective_size"].apply(number, digits=0),
        "People in the target": groups["n"].apply(number, digits=0),
        "Target outside the source's support (%)": (100 * groups["outside_support"]).apply(
            number, digits=1
        ),
    }
    followed = {
        "Target": at_risk["target"],
        "Time": at_risk["time"].map("{:g}".format),
        "At risk in the source": at_risk["at_risk"].apply(number, digits=0),
        "Their effective size, weighted": at_risk["effective_at_risk"].apply(number, digits=0),
    }
    return [Table(pd.DataFrame(sizes), labels=2), Table(pd.DataFrame(followed))]


def audit_summary(diagnostics: dict[str, pd.DataFrame]) -> Table:
    errors = diagnostics["errors"].dropna(subset="adjusted_p")
    errors = errors.groupby(["target", "model"], sort=False)
    brier = diagnostics["brier"].pivot_table("brier", ["target", "model"], "time", sort=False)
    cells = pd.DataFrame(
        {
            "Groups and times tested": errors.size().map(str),
            "Miscalibrated": errors["miscalibrated"].sum().map(str),
            "Mean absolute error": errors["absolute_bias"].mean().map(number),
        }
    )
    scores = brier.map(number, digits=4).rename(columns="Brier score at time {:g}".format)
    cells = cells.reindex(brier.index).fillna("0").join(scores)
    return Table(cells.rename_axis(["Target", "Model"]).reset_index(), labels=2)


def audit_cells(errors: pd.DataFrame) -> Iterator[Table]:
    """For each model, its cells with the strongest evidence of miscalibration."""
    for (target, model), rows in errors.groupby(["target", "model"], sort=False):
        strength = (rows["error"].abs() / rows["se"]).where(rows["adjusted_p"].notna())
        worst = rows.loc[strength.nlargest(_MAX_FLAGGED).index]
        values = worst[["predicted", "observed", "error", "se", "adjusted_p"]].map(number)
        cells = pd.concat([worst["subgroup"], worst["time"].map("{:g}".format), values], axis=1)
        cells = cells.rename(columns={"se": "standard error", "adjusted_p": "adjusted p-value"})
        cells = cells.rename(columns=str.capitalize)
        yield Table(cells, f"{model} in {target}: at most {_MAX_FLAGGED} groups and times")


def further(diagnostics: dict[str, pd.DataFrame]) -> list[Table]:
    """The tables of added diagnostics, each under its name. Their columns' names head them."""
    return [
        numeric_table(table, {column: _as_heading(column) for column in table}, 3, name)
        for name, table in diagnostics.items()
        if name not in _WITH_OWN_LAYOUT and not name.startswith("validation_")
    ]


def _as_heading(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")
