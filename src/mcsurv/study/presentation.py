"""Which estimand and method lead a study's report, and the names shown for its variables."""

import pandas as pd

from mcsurv.diagnostics.evidence import Tables
from mcsurv.methods.estimates import ENDS
from mcsurv.settings.study import ForDiagnosis, ForFigures, ForValidation
from mcsurv.storage.frames import read_frames, read_parquet
from mcsurv.storage.writing import AnyPath

# These estimate survival as if competing events were removed for each kind of person. Kaplan-Meier
# with those events censored is another quantity, unless they are unrelated to the covariates.
MODELS_OF_EACH_CAUSE = ("cox", "recommended", "score", "score-calibrated", "complete-case")
# The tables that each method which might lead adds to the diagnostics.
SUPPLEMENTS = ("whole_curves", "medians", "contrasts", "sensitivity", "heterogeneity")
# Those of a target with known outcomes. They keep the rows of every method that used them.
OF_KNOWN = ("known", "without_known")


def leading_estimand(study: ForDiagnosis | ForFigures | ForValidation) -> str:
    """The first; but incidence where survival would censor competing events, unless for a score."""
    censors = study.competing_events == "censor" and "incidence" in study.estimands
    return "incidence" if censors and not study.score else study.estimands[0]


def leading_rows(table: pd.DataFrame) -> pd.DataFrame:
    """For each target and estimand, the calibrated score's if it has any; else the recommended."""
    scored = table["method"] == "score-calibrated"
    has_score = scored.groupby([table["target"], table["estimand"]]).transform("any")
    return table[scored | (~has_score & (table["method"] == "recommended"))]


def without_known(results: pd.DataFrame, checks: Tables) -> pd.DataFrame:
    """The results as they would be if no target had known outcomes."""
    if "without_known" not in checks:
        return results
    keys, plain = ["target", "estimand", "method", "subgroup", "time"], results.copy()
    ends = results[keys].merge(checks["without_known"], how="left").set_axis(results.index)
    plain.update(ends[list(ENDS)])
    return plain


def presented(
    study: ForFigures, summary: AnyPath, description: AnyPath, diagnostics: AnyPath
) -> tuple[pd.DataFrame, Tables, Tables]:
    """A study's three kinds of result, as its figures and report show them."""
    cohorts, results = read_frames(description), read_parquet(summary)
    results = _like_with_like(results, study, cohorts["cohorts"]["has_competing"].any())
    [results] = _labelled({"": results}, study).values()
    checks = read_frames(diagnostics)
    for kind in SUPPLEMENTS:
        checks[kind] = leading_rows(checks[kind].reset_index(drop=True)).drop(columns="method")
    return results, _labelled(cohorts, study), _labelled(checks, study)


def _like_with_like(summary: pd.DataFrame, study: ForFigures, has_competing: bool) -> pd.DataFrame:
    """The leading estimand first, and no bias against a benchmark of another quantity."""
    order = summary["estimand"] != leading_estimand(study)
    summary = summary.loc[order.sort_values(kind="stable").index].reset_index(drop=True)
    if study.competing_events == "censor" and has_competing:
        unlike = summary["estimand"].isin(["survival", "rmst"])
        unlike &= summary["method"].isin(MODELS_OF_EACH_CAUSE)
        summary.loc[unlike, summary.filter(regex="^(absolute|relative)_bias").columns] = None
    return summary


def _labelled(tables: Tables, study: ForFigures) -> Tables:
    """With each variable's label and unit in place of its name."""
    if not study.labels:
        return tables
    names, short = (shown_names(study, unit) for unit in (True, False))

    def group(text: str) -> str:
        parts = (part.partition("=") for part in text.split(" & "))
        return " & ".join(short.get(name, name) + sign + level for name, sign, level in parts)

    changes = {"variable": lambda name: names.get(name, name)}
    changes |= dict.fromkeys(("subgroup", "against", "covariate"), group)
    return {
        kind: table.assign(
            **{c: table[c].map(change) for c, change in changes.items() if c in table}
        )
        for kind, table in tables.items()
    }


def shown_names(study: ForFigures, unit: bool) -> dict[str, str]:
    return {name: _shown(name, given, unit) for name, given in study.labels.items()}


def _shown(name: str, given: str | dict[str, str], unit: bool) -> str:
    if isinstance(given, str):
        return given
    return given.get("label", name) + (f" ({given['unit']})" if unit and "unit" in given else "")
