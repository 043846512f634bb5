"""The tables of a real study's report."""

from collections.abc import Iterable, Iterator
from math import nan

import pandas as pd

from mcsurv.report.pages import Table, number
from mcsurv.settings.estimands import Quantity


def cohorts(table: pd.DataFrame) -> Table:
    counts = table[["n", "events", "competing"]].map(number, digits=0)
    cells = table[["cohort", "role"]].join(counts)
    cells.columns = ["Cohort", "Role", "People", "Events", "Competing events"]
    return Table(cells, "Events are counted over all follow-up.", labels=2)


def flow(table: pd.DataFrame) -> Table:
    counts = table.drop(columns=["cohort", "step"]).map(
        lambda count: "" if pd.isna(count) else number(count, 0)
    )
    counts["removed"] = counts["removed"].replace("", "hidden")
    cells = table[["cohort", "step"]].join(counts).rename(columns={"published": "in the paper"})
    return Table(cells.rename(columns=str.capitalize), labels=2)


def missing(table: pd.DataFrame) -> Table:
    columns = {}
    for cohort, rows in table.set_index("variable").groupby("cohort", sort=False):
        shares = 100 * rows["missing"] / rows["n"]
        columns[f"People in {cohort}"] = rows["missing"].map(_count)
        columns[f"Percent of {cohort}"] = shares.map(_percent)
    cells = pd.concat(columns, axis=1).fillna("").rename_axis("Variable").reset_index()
    return Table(cells, "People who lack each variable.")


def _count(count: float) -> str:
    return "hidden" if pd.isna(count) else number(count, 0)


def _percent(percent: float) -> str:
    return "hidden" if pd.isna(percent) else number(percent, 1)


def baseline(table: pd.DataFrame, weighted: bool) -> Iterator[Table]:
    """One table of the numeric variables, and one of the categories' levels."""
    caption = "Standardised differences are target minus pooled source."
    caption += " Counts are of people; all else is weighted." * weighted
    for is_level, part in table.groupby(table["level"].astype(bool)):
        columns: dict[str, Iterable[str]] = {}
        differences = {}
        for cohort, rows in part.groupby("cohort", sort=False):
            rows = rows.reset_index(drop=True)
            columns |= _counts(rows, cohort) if is_level else _means(rows, cohort)
            if rows["difference"].notna().any():
                shown = rows["difference"].apply(number, digits=2)
                differences[f"Standardised difference, {cohort}"] = shown
        names = {"Variable": rows["variable"]}  # alike in every cohort
        names |= {"Level": rows["level"]} if is_level else {}
        yield Table(pd.DataFrame(names | columns | differences), caption, labels=len(names))


def _counts(rows: pd.DataFrame, cohort: str) -> dict[str, Iterable[str]]:
    return {
        f"People in {cohort}": rows["count"].map(_count),
        f"Percent of {cohort}": (100 * rows["mean"]).map(_percent),
    }


def _means(rows: pd.DataFrame, cohort: str) -> dict[str, Iterable[str]]:
    digits = [1 if sd >= 5 else 2 for sd in rows["sd"]]
    means, spreads = (pd.Series(map(number, rows[name], digits)) for name in ("mean", "sd"))
    return {
        f"Mean in {cohort}": means.mask(rows["mean"].isna(), "hidden"),
        f"Standard deviation in {cohort}": spreads.mask(rows["mean"].isna(), "hidden"),
    }


def by_method(
    summary: pd.DataFrame, column: str, digits: int, factor: float = 1
) -> Iterator[Table]:
    """For each target and estimand, a column's means by method; then their spread over splits."""
    if column not in summary:
        return
    for (target, estimand), rows in summary.groupby(["target", "estimand"], sort=False):
        if rows[column].isna().all():
            continue
        cells = _by_method(rows, (factor * rows[column]).apply(number, digits=digits))
        if column == "estimate" and "observed" in rows and rows["observed"].notna().any():
            cells.insert(2, "Observed", rows["observed"][cells.index].apply(number, digits=digits))
        caption = f"{Quantity(estimand).words.capitalize()} in {target}"
        yield Table(cells.loc[:, (cells != number(nan)).any()], caption)
        if len(split := rows[rows[f"{column}_sd"] > 1e-12]):
            spreads = (factor * split[f"{column}_sd"]).apply(number, digits=digits)
            yield Table(_by_method(split, spreads), f"{caption}: standard deviation over splits")


def _by_method(rows: pd.DataFrame, text: pd.Series) -> pd.DataFrame:
    rows = rows.assign(text=text, time=rows["time"].map("{:g}".format))
    keys = rows[["subgroup", "time"]].drop_duplicates()
    wide = rows.pivot(index=["subgroup", "time"], columns="method", values="text")
    cells = keys.join(wide[rows["method"].unique()], on=["subgroup", "time"]).fillna("")
    return cells.rename(columns={"subgroup": "Subgroup", "time": "Time"})


def competing_risk(rows: pd.DataFrame) -> Table:
    cells = pd.DataFrame(
        {
            "Cohort": rows["cohort"],
            "Time": rows["time"].map("{:g}".format),
            "Risk, competing events censored": rows["net_risk"].map(number),
            "Risk, Aalen-Johansen": rows["incidence"].map(number),
        }
    )
    return Table(cells, "Observed risk of the event of interest.")
