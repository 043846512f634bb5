"""The recommended estimator against every other method, in simulations with a known truth."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from mcsurv.methods.catalogue import METHODS, PAPER_METHODS, RIDGE_COX
from mcsurv.methods.recipe import UNCALIBRATED

WITH_INTERVALS = ("recommended", "doubly-robust", "ipsw")
COMPARED = [*METHODS, RIDGE_COX.name, UNCALIBRATED]
_STRICTER = ("stress.sites", "stress.sites_by_risk", "stress.few_events")
_CURED = ("stress.cured", "stress.cured_late")


@dataclass(frozen=True)
class Designs:
    """The config's `extended`. Cox is wrong in `designs`, which keep the paper's covariates."""

    designs: list[str]
    stress: list[str]
    cox_is_true: list[str]


def comparison(summaries: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each setting: mean absolute error x 100, and coverage in percent.

    The estimand is survival, or else the incidence.
    """
    rows = []
    for study, summary in summaries.items():
        design, _, q = study.rpartition("_q")
        estimand = "survival" if "survival" in set(summary["estimand"]) else "incidence"
        own = summary[summary["estimand"] == estimand]
        means = 100 * own.groupby("method")[["absolute_error", "coverage", "extrapolated"]].mean()
        rows.append(
            {
                "design": design,
                "q": int(q),
                "replicates": own["replicates"].max(),
                **means["absolute_error"].reindex(COMPARED),
                **means["coverage"][list(WITH_INTERVALS)].add_prefix("coverage_"),
                "flagged": means["extrapolated"]["recommended"],
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(best_of_paper=table[list(PAPER_METHODS)].min(axis=1))


def goals(table: pd.DataFrame, designs: Designs) -> pd.DataFrame:
    """What the estimator was built to achieve, beside what it did."""
    paper = table[~table["design"].isin(designs.designs + designs.stress)]
    milder = table[table["q"] < 3]
    wrong = milder[milder["design"].isin(designs.designs)]
    mild = table[(table["q"] == 1) & ~table["design"].isin(designs.stress)]["coverage_recommended"]
    by_design = milder.groupby("design").mean()
    over_ridge = by_design["recommended"] / by_design[RIDGE_COX.name]
    coverage = by_design["coverage_recommended"]

    def ratio(rows: pd.DataFrame, other: str) -> pd.Series:
        return rows["recommended"] / rows[other]

    over_paper = ratio(paper, "best_of_paper")
    over_true_cox = ratio(paper[paper["design"].isin(designs.cox_is_true)], "cox")
    over_true_ridge, cured = over_ridge.filter(designs.cox_is_true), over_ridge.filter(_CURED)
    over_cox, over_ipsw = ratio(wrong, "cox").mean(), ratio(wrong, "ipsw").mean()
    stricter, error = over_ridge.filter(_STRICTER), "Error relative to"
    rows = [
        (f"{error} the paper's best method, worst of its settings", over_paper.max(), 0, 1),
        ("The same at q = 3", over_paper[paper["q"] == 3].max(), 0, 1 / 3),
        (f"{error} Cox, worst paper setting where Cox is true", over_true_cox.max(), 0, 1.3),
        (f"{error} Cox, mean where Cox is wrong, q = 1 and 2", over_cox, 0, 0.5),
        (f"{error} IPSW, mean where Cox is wrong, q = 1 and 2", over_ipsw, 0, 0.7),
        ("Coverage (%) at q = 1 with the paper's covariates, lowest", mild.min(), 92, 98),
        ("Coverage (%) at q = 1 with the paper's covariates, highest", mild.max(), 92, 98),
        (f"{error} ridge Cox, worst design where Cox is true", over_true_ridge.max(), 0, 1.2),
        ("The same with many sites or few events", stricter.max(), 0, 1.1),
        (f"{error} ridge Cox, worst design with a cured fraction", cured.max(), 0, 0.5),
        ("Coverage (%), lowest design", coverage.min(), 90, 100),
        ("Coverage (%), mean of the designs", coverage.mean(), 93, 97),
    ]
    return pd.DataFrame(
        {
            "measure": name,
            "goal": f"{low} to {high}" if low else f"at most {high:.2g}",
            "met": "yes" if low <= value <= high else "no",
            "measured": value,
        }
        for name, value, low, high in rows
        if pd.notna(value)
    )
