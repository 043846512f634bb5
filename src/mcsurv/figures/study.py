"""The figures of a real study. Which ones exist depends on the outcomes that the target has."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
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
from mcsurv.figures.explanation import attribution_plot, effects_plot
from mcsurv.figures.forest import forest_drawings
from mcsurv.figures.panels import BY_BASE, FURTHER, in_panels, method_grid, plotted
from mcsurv.figures.performance import performance_drawings
from mcsurv.figures.style import SCORES, Drawing, grid, time_label
from mcsurv.methods.catalogue import BEFORE_AND_AFTER, FURTHER_METHODS, PREDICTORS, SCORE_METHODS
from mcsurv.methods.tabulation import has_prediction_interval
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import ForPlots
from mcsurv.study.presentation import leading_rows

_SPREAD = "Markers are means over random splits of the source, and bars one standard deviation."


def tie_rule(ties: str) -> str:
    return (
        f"A pair with tied predictions counts as {'half right' if ties == 'harrell' else 'wrong'}."
    )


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
    shown += ["observed", "prediction_lower", "prediction_upper", "without_known"]
    rows = leading_rows(rows)
    numbers, name = rows.filter(shown), rows["estimand"].iloc[0]

    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["target"] == rows["target"].iloc[0]) & (table["estimand"] == name)]

    observed = own(diagnostics["observed"]) if "observed" in diagnostics else None
    labels = _title(rows, study), time_label(study.time_unit), _axis_name(name, study)
    whose = "Recommended" if rows["method"].iloc[0] == "recommended" else "The calibrated score's"
    caption = f"{whose} estimates of {Quantity(name).words}, with pointwise 95% bands."
    if has_prediction_interval(rows):
        caption += " The outer band is the prediction interval."
    if has(rows, "without_known"):
        caption += " They use the target's known outcomes."
    if observed is not None and observed["adjusted"].any():
        caption += " Observed outcomes are weighted for the competing events that are censored."
    return Drawing(
        curve_plot(own(diagnostics["whole_curves"]), numbers, observed, labels), numbers, caption
    )


def sensitivity(rows: pd.DataFrame, study: ForPlots, has_known: bool = False) -> Drawing:
    label = _axis_name(rows["estimand"].iloc[0], study)
    hazard = "what its known outcomes give" if has_known else "the source's"
    caption = f"The main estimate if the target's hazard were a multiple of {hazard}."
    if study.competing_events == "count" and Quantity(rows["estimand"].iloc[0]).any_cause:
        caption += " If there are several causes, every one is scaled."
    return Drawing(sensitivity_plot(rows, _title(rows, study), label, hazard), rows, caption)


def effects(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    label = f"Difference in {_at_its_time(rows, study)}"
    caption = (
        "The estimate if everyone in the source had each value and kept their other covariates, "
        "less that at the open circle, with pointwise 95% intervals. The covariate whose effect "
        "varies most among those people comes first. A number runs over its central range, and a "
        "category over its commonest levels."
    )
    return Drawing(effects_plot(rows, f"{study.title}: adjusted effects", label), rows, caption)


def attribution(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    values, label = rows["value"].to_numpy(), _at_its_time(rows, study)
    digits = 3
    if Quantity(rows["estimand"].iloc[0]).in_time_units:
        digits = max(3 - int(np.floor(np.log10(values[0] or 1))), 0)
    texts = [f"{each:{'+' * bool(each)}.{digits}f}" for each in values.round(digits) + 0.0]
    texts[0], texts[-1] = texts[0].lstrip("+"), texts[-1].lstrip("+")
    title = f"{study.title}: from the source to {rows['target'].iloc[0]}"
    caption = (
        "The model's estimate for the source's people, and how it changes as each covariate takes "
        "the target's values, averaged over the order of the changes (Shapley values). The parts "
        "add up to the target's estimate. A part is large only if the covariate both predicts the "
        "outcome and differs between the cohorts."
    )
    return Drawing(
        attribution_plot(rows, texts, title, label[0].upper() + label[1:]), rows, caption
    )


def _at_its_time(rows: pd.DataFrame, study: ForPlots) -> str:
    quantity, time, unit = Quantity(rows["estimand"].iloc[0]), rows["time"].iloc[0], study.time_unit
    when = f"{time:g} {unit}" if unit else f"time {time:g}"
    return f"{quantity.words} at {when}" + f" ({unit})" * bool(unit and quantity.in_time_units)


def balance(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    figure = balance_plot(rows, f"{study.title}: balance with {rows['target'].iloc[0]}")
    return Drawing(
        figure,
        rows,
        "Covariate balance under the IPSW weights. Differences in the band are under 0.1.",
    )


def calibration(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    panels = {
        title: models
        for title, models in BEFORE_AND_AFTER.items()
        if rows["model"].isin(models).any()
    }
    title = f"{study.title}: calibration in {rows['target'].iloc[0]}"
    caption = (
        "People grouped by their prediction, before and after calibration, with 95% intervals."
    )
    return Drawing(calibration_plot(rows, panels, title), rows, caption)


def _hidden_calibration(target: str) -> Drawing:
    figure, [[ax]] = grid(1, 1, 0.2)
    ax.set_axis_off()
    ax.text(0.5, 0.5, "Too few events to show", ha="center", va="center")
    caption = f"Calibration in {target} is hidden by min_cell."
    return Drawing(figure, pd.DataFrame(columns=["model", "time", "n"]), caption)


def estimates(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    estimand, table = rows["estimand"].iloc[0], in_panels(rows, BY_BASE | FURTHER)
    numbers = plotted(table, "estimate", "sd")
    if "observed" in table:
        numbers["reference"] = table["observed"]
    labels = _title(rows, study), time_label(study.time_unit), _axis_name(estimand, study)
    figure = method_grid(numbers, *labels, "free")
    return Drawing(figure, numbers, f"Estimated {Quantity(estimand).words}. {_SPREAD}")


def bias(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    table = in_panels(rows.dropna(subset="relative_bias"), BY_BASE | FURTHER)
    caption = "Distance from the subgroup's mean pseudo-value in the target, relative to it."
    return _relative_bias(table, _title(rows, study), caption, study)


def _relative_bias(table: pd.DataFrame, title: str, caption: str, study: ForPlots) -> Drawing:
    label, factor = SCORES["relative_bias"]
    numbers = plotted(table, "relative_bias", "sd", factor)
    figure = method_grid(numbers, title, time_label(study.time_unit), label)
    return Drawing(figure, numbers, f"{caption} {_SPREAD}")


def cindex(rows: pd.DataFrame, study: ForPlots, ties: str = "harrell") -> Drawing:
    score = f"cindex_{ties}"
    further = rows["method"].isin([*FURTHER_METHODS, *SCORE_METHODS]) & rows[score].notna()
    panels = PREDICTORS | {"Beyond the paper": list(rows.loc[further, "method"])}
    numbers = plotted(in_panels(rows, panels), score, "sd")
    figure = method_grid(
        numbers, _title(rows, study), time_label(study.time_unit), "C-index", "free"
    )
    return Drawing(figure, numbers, f"C-index in the target. {tie_rule(ties)} {_SPREAD}")


def competing_risk(rows: pd.DataFrame, study: ForPlots) -> Drawing:
    """The bias of survival beside that of 1 - incidence, which allows for competing events."""
    survival, incidence = (rows[rows["estimand"] == name] for name in ("survival", "incidence"))
    handling = "censored" if study.competing_events == "censor" else "counted as events"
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
    curves, benefit = (
        diagnostics[kind][diagnostics[kind]["target"] == target]
        for kind in ("curves", "net_benefit")
    )
    time = max([*curves["time"]] or [*benefit["time"]], default=0)
    return performance_drawings(curves, benefit, time, f"{study.title}, in {target}")


def _title(rows: pd.DataFrame, study: ForPlots) -> str:
    return f"{study.title}: {Quantity(rows['estimand'].iloc[0]).words} in {rows['target'].iloc[0]}"


def _with_caveat(drawing: Drawing, rows: pd.DataFrame) -> Drawing:
    """For a comparison of methods, of which only some had the target's known outcomes."""
    if not has(rows, "without_known"):
        return drawing
    methods = " and ".join(rows.dropna(subset="without_known")["method"].unique())
    caption = f"{drawing.caption} Only {methods} had the target's known outcomes."
    return replace(drawing, caption=caption)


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
    curves = survival_curves(
        description, f"{study.title}: observed outcomes", time_label(study.time_unit)
    )
    caption = "Each cohort's own outcomes, unadjusted, with 95% bands."
    yield "curves", "curves", Drawing(curves, description["cohort_curves"], caption)
    for name, drawing in forest_drawings(diagnostics):
        yield "sites", name, drawing
    if len(diagnostics["effects"]):
        yield "effects", "effects", effects(diagnostics["effects"], study)
    for number, (name, target) in enumerate(summary.groupby("target", sort=False), start=1):
        for draw, kind in ((balance, "balance"), (calibration, "bins")):
            if kind in diagnostics and len(
                rows := diagnostics[kind][diagnostics[kind]["target"] == name]
            ):
                yield draw.__name__, f"{draw.__name__}_target{number}", draw(rows, study)
            elif kind == "bins" and has(target, "benchmark"):
                yield "calibration", f"calibration_target{number}", _hidden_calibration(name)
        lines = diagnostics["attribution"][diagnostics["attribution"]["target"] == name]
        yield "attribution", f"attribution_target{number}", attribution(lines, study)
        ratios = diagnostics["sensitivity"]
        own = (ratios["target"] == name) & (ratios["estimand"] == target["estimand"].iloc[0])
        drawing = sensitivity(ratios[own], study, has(target, "without_known"))
        yield "sensitivity", f"sensitivity_target{number}", drawing
        if "performance" in diagnostics:
            for kind, drawing in _performance(diagnostics, name, study):
                yield "performance", f"{kind}_target{number}", drawing
        for estimand, rows in target.groupby("estimand", sort=False):
            file = f"recommended_{estimand}_target{number}"
            yield "recommended", file, recommended(rows, diagnostics, study)
            for draw, needs in (
                (estimates, "estimate"),
                (bias, "relative_bias"),
                (cindex, "cindex_harrell"),
            ):
                if has(rows, needs):
                    file = f"{draw.__name__}_{estimand}_target{number}"
                    yield draw.__name__, file, _with_caveat(draw(rows, study), rows)
        if {"survival", "incidence"} <= set(target["estimand"]) and has(target, "relative_bias"):
            yield "competing_risk", f"competing_risk_target{number}", competing_risk(target, study)
