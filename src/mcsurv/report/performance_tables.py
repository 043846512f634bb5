"""The tables of an audit: each measure by subgroup, and the groups that a model fails most."""

from collections.abc import Iterator
from math import nan

import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.report.pages import Table, number

_MEASURES = {
    "observed": ("Observed risk", 3),
    "expected": ("Expected risk", 3),
    "observed_over_expected": ("Observed / expected", 2),
    "slope": ("Calibration slope", 2),
    "integrated_index": ("Integrated calibration index", 3),
    "auc": ("AUC", 2),
    "brier": ("Brier score", 3),
}
_MOST_FAILED = 10
_DIFFERENCES = {"auc": "AUC", "brier": "Brier score", "net_benefit": "Net benefit"}


def with_interval(estimate: float, lower: float, upper: float, digits: int = 3) -> str:
    interval = "" if pd.isna(lower) else f" ({number(lower, digits)} to {number(upper, digits)})"
    return number(estimate, digits) + interval


def _parts(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each target, if the table has any, and the words that name it."""
    if "target" not in table:
        yield "", table
        return
    for target, rows in table.groupby("target", sort=False):
        yield f" in {target}", rows


def measures(performance: pd.DataFrame) -> Iterator[Table]:
    """Two for each time, the latest first."""
    for place, part in _parts(performance):
        for time, rows in reversed(list(part.groupby("time"))):
            cells = pd.DataFrame(
                {"Subgroup": subgroup, "Model": model, "People": number(own["n"].iloc[0], 0)}
                | {
                    _MEASURES[name][0]: with_interval(estimate, low, high, _MEASURES[name][1])
                    for name, estimate, low, high in own[
                        ["measure", "estimate", "lower", "upper"]
                    ].to_numpy()
                }
                for (subgroup, model), own in rows.groupby(["subgroup", "model"], sort=False)
            )
            accuracy = cells.filter(["AUC", "Brier score"])
            where = f"at time {time:g}{place}, with 95% intervals"
            yield Table(cells.drop(columns=accuracy.columns), f"Calibration {where}", labels=2)
            yield Table(cells.iloc[:, :2].join(accuracy), f"Accuracy {where}", labels=2)


def differences(comparisons: pd.DataFrame) -> tuple[list[Table], list[Table]]:
    """For each pair of models: a table for everyone at the latest time, and one for the rest."""
    leading, rest = [], []
    for place, part in _parts(comparisons):
        for (model, reference), rows in part.groupby(["model", "reference"], sort=False):
            difference = f"{model} minus {reference}"
            # Where both treat everyone or nobody, the difference is 0 and says nothing.
            rows = rows[rows["threshold"].isna() | (rows[["estimate", "upper"]] != 0).any(axis=1)]
            cells = pd.DataFrame(
                {
                    "Subgroup": row.subgroup,
                    "Time": f"{row.time:g}",
                    "Measure": _DIFFERENCES[row.measure]
                    + f" at risk {row.threshold:g}" * pd.notna(row.threshold),
                    "Favours": row.favours or ("neither" if pd.notna(row.lower) else number(nan)),
                    "Difference": with_interval(row.estimate, row.lower, row.upper, 4),
                }
                for row in rows.itertuples()
            )
            known = rows.loc[rows["estimate"].notna(), "time"]
            first = ((rows["subgroup"] == EVERYONE) & (rows["time"] == known.max())).to_numpy()
            caption = f"{difference}{place}, with 95% intervals"
            leading += [Table(cells[first], caption, labels=4)] * bool(first.any())
            rest += [Table(cells[~first], caption, labels=4)] * (not first.all())
    return leading, rest


def most_failed(worst: pd.DataFrame) -> Iterator[Table]:
    for place, part in _parts(worst):
        for model, rows in part.groupby("model", sort=False):
            cells = pd.DataFrame(
                {
                    "Group": row.subgroup,
                    "Time": f"{row.time:g}",
                    "People": number(row.n, 0),
                    "Observed": number(row.observed),
                    "Expected": number(row.expected),
                    "Difference (95% interval)": with_interval(row.gap, row.lower, row.upper, 3),
                    "Adjusted p-value": f"{row.adjusted_p:.1g}",
                }
                for row in rows[:_MOST_FAILED].itertuples()
            )
            cut = f": the {_MOST_FAILED} largest of {len(rows)}" * (len(rows) > _MOST_FAILED)
            yield Table(cells, f"{model}{place}{cut}")
