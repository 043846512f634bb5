"""The tables of a real study's report."""

from collections.abc import Iterator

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
    shares = (100 * table["missing"] / table["n"]).map(lambda share: number(share, 1))
    text = table["missing"].map(lambda count: number(count, 0)) + " (" + shares + "%)"
    table = table.assign(text=text.mask(table["missing"].isna(), "hidden"))
    cells = table.pivot_table("text", "variable", "cohort", "first", sort=False)
    return Table(cells.rename_axis("Variable").reset_index(), "People who lack each variable.")


def baseline(table: pd.DataFrame, weighted: bool) -> Table:
    def text(row: pd.Series) -> str:
        if pd.isna(row["mean"]):
            return "hidden" if pd.isna(row["count"]) else number(row["count"], 0)
        if row["level"]:
            return f"{number(row['count'], 0)} ({number(100 * row['mean'], 1)}%)"
        digits = 1 if row["sd"] >= 5 else 2
        return f"{number(row['mean'], digits)} ({number(row['sd'], digits)})"

    table = table.assign(text=table.apply(text, axis=1))
    columns, differences = [], []
    for name, rows in table.groupby("cohort", sort=False):
        rows = rows.reset_index(drop=True)
        columns.append(rows["text"].rename(name))
        if rows["difference"].notna().any():
            shown = rows["difference"].apply(number, digits=2)
            differences.append(shown.rename(f"Standardised difference, {name}"))
    names = rows[["variable", "level"]].rename(columns=str.capitalize)  # alike in every cohort
    caption = (
        "Mean (standard deviation) or count (share). Differences are target minus pooled source."
    )
    caption += " Counts are of people; all else is weighted." * weighted
    return Table(pd.concat([names, *columns, *differences], axis=1), caption, labels=2)


def by_method(
    summary: pd.DataFrame, column: str, digits: int, factor: float = 1
) -> Iterator[Table]:
    """For each target and estimand, a column as `mean (spread)`, with a column for each method."""
    if column not in summary:
        return
    for (target, estimand), rows in summary.groupby(["target", "estimand"], sort=False):
        if rows[column].isna().all():
            continue
        text = [
            number(factor * mean, digits)
            + (f" ({number(factor * sd, digits)})" if sd > 1e-12 else "")
            for mean, sd in zip(rows[column], rows[f"{column}_sd"], strict=True)
        ]
        rows = rows.assign(text=text, time=rows["time"].map("{:g}".format))
        keys = rows[["subgroup", "time"]].drop_duplicates()
        wide = rows.pivot(index=["subgroup", "time"], columns="method", values="text")
        cells = keys.join(wide[rows["method"].unique()], on=["subgroup", "time"]).fillna("")
        if column == "estimate" and "observed" in rows and rows["observed"].notna().any():
            cells.insert(2, "Observed", rows["observed"][keys.index].apply(number, digits=digits))
        cells = cells.loc[:, (cells != number(float("nan"))).any()]
        caption = f"{Quantity(estimand).words.capitalize()} in {target}"
        yield Table(cells.rename(columns={"subgroup": "Subgroup", "time": "Time"}), caption)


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
