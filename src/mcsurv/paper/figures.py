"""The paper's eighteen figures."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from mcsurv.errors import InputError
from mcsurv.figures import study as real
from mcsurv.figures.panels import BY_BASE, in_panels, method_grid, plotted
from mcsurv.figures.style import SCORES, Drawing
from mcsurv.methods.catalogue import PAPER_METHODS, WEIGHTING
from mcsurv.paper.catalogue import BIAS, Item
from mcsurv.paper.tables import estimand_rows
from mcsurv.settings.study import ForPlots

_METHODS = {
    "weighting": WEIGHTING,
    "cindex": [method for method in PAPER_METHODS if method not in WEIGHTING],
    "all_methods": list(PAPER_METHODS),
}


def simulation_figure(item: Item, summaries: Mapping[str, pd.DataFrame], ties: str) -> Drawing:
    table = pd.concat(
        in_panels(
            estimand_rows(summaries[study], item.estimand, study),
            BY_BASE if item.layout == "by_base" else {title: _METHODS[item.layout]},
        )
        for study, title in item.studies.items()
    ).reset_index(drop=True)
    score = f"cindex_{ties}" if item.layout == "cindex" else BIAS[item.estimand]
    label, factor = SCORES[score]
    numbers = plotted(table, score, "se", factor).join(table[["replicates", "carried_flat"]])
    if item.layout == "cindex":
        detail, scale = real.tie_rule(ties), "free"
    else:
        numbers["value_against_truth"] = factor * table[score.replace("bias", "error")]
        detail = "The benchmark is the subgroup's mean pseudo-value in the target."
        label, scale = f"{label}, on a log scale", "log"
    whole = table[table["subgroup"] == "all"].iloc[0]
    sizes = "{n_source:,.0f} source and {n:,.0f} target rows, {replicates} replicates".format_map(
        whole
    )
    figure = method_grid(
        numbers, f"{item.caption}\n{sizes}", "Time (simulated units)", label, scale
    )
    caption = f"{item.caption}; {sizes}. {detail} Bars are one Monte Carlo standard error."
    return Drawing(figure, numbers, caption)


def cohort_figure(
    name: str,
    summary: pd.DataFrame,
    description: dict[str, pd.DataFrame],
    study: ForPlots,
    ties: str,
) -> Drawing:
    """An application figure, for the first target of the study that stands for CRIC and MESA."""
    cohorts, target = description["cohorts"], summary["target"].iloc[0]
    rows = summary[(summary["target"] == target) & summary["method"].isin(list(PAPER_METHODS))]
    sources = " and ".join(cohorts.loc[cohorts["role"] == "source", "cohort"])
    study = replace(study, title=f"{study.title}\nFrom {sources}")
    if name == "cohort_shift":
        return real.shift(description, replace(study, title=f"{study.title} to {target}"))
    if not real.has(rows, "relative_bias"):
        raise InputError(
            f"{name} needs the outcomes of {target}. Add them, or change paper.cohort_study."
        )
    survival = estimand_rows(rows, "survival", "paper.cohort_study")
    if name == "cohort_competing_risk":
        estimand_rows(rows, "incidence", "paper.cohort_study")
        return real.competing_risk(rows, study)
    return (
        real.bias(survival, study) if name == "cohort_bias" else real.cindex(survival, study, ties)
    )
