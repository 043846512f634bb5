"""The figures of a real study. Which ones exist depends on the outcomes that the target has."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mcsurv.diagnostics.bias import event_free_bias
from mcsurv.figures.cohorts import (
    MAX_LEVELS,
    MAX_VARIABLES,
    covariate_shift,
    shift_numbers,
    survival_curves,
)
from mcsurv.figures.curves import curve_plot
from mcsurv.figures.diagnostics import balance_plot, calibration_plot, sensitivity_plot
from mcsurv.figures.panels import BY_BASE, FURTHER, in_panels, method_grid, plotted
from mcsurv.figures.performance import performance_drawings
from mcsurv.figures.style import SCORES, Drawing, time_label
from mcsurv.methods.catalogue import BEFORE_AND_AFTER, FURTHER_METHODS, PREDICTORS, SCORE_METHODS
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import ForPlots

_SPREAD = "Points are means over the splits, and bars one standard deviation."
_WITHOUT_AND_WITH_CAUSES = (Quantity.SURVIVAL, Quantity.INCIDENCE)


def tie_rule(ties: str) -> str:
    return f"Tied predictions earn {'half a point' if ties == 'harrell' else 'nothing'}."


def shift(description: dict[str, pd.DataFrame], study: ForPlots) -> Drawing:
    return Drawing(
        covariate_shift(description, f"{study.title}: covariates"),
        shift_numbers(description),
        "Distribution of each variable in each cohort. The end bins include the tails. At most "
        f"{MAX_VARIABLES} variables are drawn, and {MAX_LEVELS} levels of each.",
    )


def _axis_name(estimand: str, study: ForPlots) -> str:
    unit = f" ({study.time_unit or 'units of follow-up'})"
    return Quantity(estimand).words.capitalize() + unit * Quantity(estimand).in_time_units


def recommended(
    rows: pd.DataFrame, diagnostics: dict[str, pd.DataFrame], study: ForPlots
) -> Drawing:
    shown = ["subgroup", "time", "estimate", "lower", "upper", "extrapolated", "benchmark"]
    numbers, name = rows[rows["method"] == "recommended"].filter(shown), rows["estimand"].iloc[0]

    own = partial(rows_with, target=rows["target"].iloc[0], estimand=name)
    observed = own(diagnostics["observed"]) if "observed" in diagnostics else None
    labels = _title(rows, study), time_label(study.time_unit), _axis_name(name, study)
    caption = f"Recommended estimates of {Quantity(name).words}, with pointwise 95% bands."
    if observed is not None and observed["adjusted"].any():
        caption += " Observed outcomes are weighted for the competing events that are censored."
    figure = curve_plot(own(diagnostics["whole_curves"]), numbers, observed, labels)
    return Drawing(figure, numbers, caption)


def sensitivity(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    label = _axis_name(rows["estimand"].iloc[0], study)
    caption = "The recommended estimate if the target's hazard were a multiple of the source's."
    return Drawing(sensitivity_plot(rows, _title(rows, study), label), rows, caption)


def balance(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    figure = balance_plot(rows, f"{study.title}: balance with {rows['target'].iloc[0]}")
    caption = "Covariate balance under the IPSW weights. The band is 0.1 either way."
    return Drawing(figure, rows, caption)


def calibration(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    shown = set(rows["model"])
    panels = {title: models for title, models in BEFORE_AND_AFTER.items() if shown & set(models)}
    title = f"{study.title}: calibration in {rows['target'].iloc[0]}"
    caption = (
        "People grouped by their prediction, before and after calibration, with 95% intervals."
    )
    return Drawing(calibration_plot(rows, panels, title), rows, caption)


def _over_time(
    numbers: pd.DataFrame, title: str, label: str, scale: str, caption: str, study: ForPlots
) -> Drawing:
    figure = method_grid(numbers, title, time_label(study.time_unit), label, scale)
    return Drawing(figure, numbers, f"{caption} {_SPREAD}")


def _relative_bias(table: pd.DataFrame, title: str, caption: str, study: ForPlots) -> Drawing:
    label, factor = SCORES["relative_bias"]
    numbers = plotted(table, "relative_bias", "sd", factor)
    return _over_time(numbers, title, label, "from_zero", caption, study)


def estimates(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    estimand, table = rows["estimand"].iloc[0], in_panels(rows, BY_BASE | FURTHER)
    numbers = plotted(table, "estimate", "sd")
    if "benchmark" in table:
        numbers["reference"] = table["benchmark"]
    label, caption = _axis_name(estimand, study), f"Estimated {Quantity(estimand).words}."
    return _over_time(numbers, _title(rows, study), label, "free", caption, study)


def bias(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    table = in_panels(rows.dropna(subset="relative_bias"), BY_BASE | FURTHER)
    caption = "Distance from the subgroup's mean pseudo-value in the target, relative to it."
    return _relative_bias(table, _title(rows, study), caption, study)


def cindex(rows: pd.DataFrame, study: ForPlots, ties: str = "harrell") -> Drawing:
    score, caption = f"cindex_{ties}", f"C-index in the target. {tie_rule(ties)}"
    ranked = set(rows.dropna(subset=score)["method"])
    further = [method for method in (*FURTHER_METHODS, *SCORE_METHODS) if method in ranked]
    numbers = plotted(in_panels(rows, PREDICTORS | {"Beyond the paper": further}), score, "sd")
    return _over_time(numbers, _title(rows, study), "C-index", "free", caption, study)


def competing_risk(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    """The bias of survival beside that of 1 - incidence, which allows for competing events."""
    handling = "censored" if study.competing_events == "censor" else "counted as events"
    survival, incidence = (rows_with(rows, estimand=each) for each in _WITHOUT_AND_WITH_CAUSES)
    survival = survival.assign(panel=f"Kaplan-Meier, competing events {handling}")
    incidence = incidence.assign(
        panel="One minus the Aalen-Johansen incidence",
        relative_bias=event_free_bias(incidence["absolute_bias"], incidence["benchmark"]),
        relative_bias_sd=event_free_bias(incidence["absolute_bias_sd"], incidence["benchmark"]),
    )
    title = f"{study.title}: competing risks in {rows['target'].iloc[0]}"
    caption = (
        "Relative bias of the probability of escaping the event, without and with a "
        "competing-risk model."
    )
    return _relative_bias(pd.concat([survival, incidence]), title, caption, study)


def _performance(
    diagnostics: dict[str, pd.DataFrame], target: str, study: ForPlots
) -> Iterator[tuple[str, Drawing]]:
    """At the latest time that the target's follow-up reaches."""
    curves, benefit = (rows_with(diagnostics[k], target=target) for k in ("curves", "net_benefit"))
    time = max([*curves["time"]] or [*benefit["time"]], default=0)
    return performance_drawings(curves, benefit, time, f"{study.title}, in {target}")


def _title(rows: pd.DataFrame, study: ForPlots) -> str:
    return f"{study.title}: {Quantity(rows['estimand'].iloc[0]).words} in {rows['target'].iloc[0]}"


def rows_with(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    return table[table[list(values)].eq(list(values.values())).all(axis=1)]


def has(rows: pd.DataFrame, column: str) -> bool:
    return column in rows and rows[column].notna().any()


def drawings(
    summary: pd.DataFrame,
    description: dict[str, pd.DataFrame],
    diagnostics: dict[str, pd.DataFrame],
    study: ForPlots,
) -> Iterator[tuple[str, str, Drawing]]:
    """Each figure, with its section of the report and its file name."""
    yield "shift", "shift", shift(description, study)
    title, x_label = f"{study.title}: observed outcomes", time_label(study.time_unit)
    figure = survival_curves(description, title, x_label)
    caption = "Each cohort's own outcomes, unadjusted, with 95% bands."
    yield "curves", "curves", Drawing(figure, description["curves"], caption)
    for number, (name, target) in enumerate(summary.groupby("target", sort=False), start=1):
        for section, stem, drawing in _of_target(name, target, diagnostics, study):
            yield section, f"{stem}_target{number}", drawing


def _of_target(
    name: str, summary: pd.DataFrame, diagnostics: dict[str, pd.DataFrame], study: ForPlots
) -> Iterator[tuple[str, str, Drawing]]:
    for draw, kind in ((balance, "balance"), (calibration, "bins")):
        if kind in diagnostics and len(rows := rows_with(diagnostics[kind], target=name)):
            yield draw.__name__, draw.__name__, draw(rows, study)
    rows = rows_with(diagnostics["sensitivity"], target=name, estimand=summary["estimand"].iloc[0])
    yield "sensitivity", "sensitivity", sensitivity(rows, study)
    if "performance" in diagnostics:
        for kind, drawing in _performance(diagnostics, name, study):
            yield "performance", kind, drawing
    needs = {estimates: "estimate", bias: "relative_bias", cindex: "cindex_harrell"}
    for estimand, rows in summary.groupby("estimand", sort=False):
        yield "recommended", f"recommended_{estimand}", recommended(rows, diagnostics, study)
        for draw, column in needs.items():
            if has(rows, column):
                yield draw.__name__, f"{draw.__name__}_{estimand}", draw(rows, study)
    if set(_WITHOUT_AND_WITH_CAUSES) <= set(summary["estimand"]) and has(summary, "relative_bias"):
        yield "competing_risk", "competing_risk", competing_risk(summary, study)
