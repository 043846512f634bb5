"""Whether predictions are calibrated in each group of a cohort whose outcomes are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Z_95, Bools, Floats
from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.bias import absolute_bias, relative_bias
from mcsurv.diagnostics.candidate import predictions_of, rankings_of
from mcsurv.diagnostics.comparison import paired_differences, report_unstated_risks
from mcsurv.diagnostics.dependent_censoring import report_dependent_censoring
from mcsurv.diagnostics.evidence import Evidence, Tables
from mcsurv.diagnostics.measures import CalibrationTest, brier_score, calibration_test
from mcsurv.diagnostics.performance import KEYS, Cell, cells_of, performance_tables
from mcsurv.errors import DataWarning, warn
from mcsurv.survival.intervals import Interval
from mcsurv.survival.observed import Observed

# Smaller groups are shown but not tested: the normal approximation fails there.
SMALLEST_TESTED = 20
# The chance of any false alarm in one model's table.
LEVEL = 0.05
_BINS = 10
_ERRORS = ["model", "subgroup", "time", "predicted", "observed", "error", "se", "adjusted_p"]
_ERRORS += ["miscalibrated", "absolute_bias", "relative_bias", "n"]
_BINNED = ["model", "time", "n", "predicted", "observed", "se", "lower", "upper"]
_WORST = [*KEYS, "observed", "expected", "gap", "lower", "upper", "adjusted_p"]


@dataclass
class CalibrationTables:
    """`errors` and `worst` show the same tests: on the estimand's scale, and on that of risk."""

    errors: pd.DataFrame
    bins: pd.DataFrame
    brier: pd.DataFrame
    worst: pd.DataFrame


def calibration_tables(predictions: Mapping[str, Floats], observed: Observed) -> CalibrationTables:
    """Each model's predictions, of people by times, against the observed outcomes."""
    report_dependent_censoring(next(iter(predictions.values())), observed)
    _report_lone_clusters(observed)
    tests, scores, bins = [], [], []
    for cell in cells_of(predictions, observed, with_intersections(observed.sample.masks)):
        tests.append(_tested(cell, observed))
        if cell.subgroup == EVERYONE:
            score = brier_score(cell.risk, cell.status) if cell.status else Interval()
            scores.append((cell.model, cell.time, score.estimate * observed.span[cell.k] ** 2))
            bins += _binned(cell, observed)
    order = {model: position for position, model in enumerate(predictions)}

    def by_model(table: pd.DataFrame) -> pd.DataFrame:
        ranked = table.sort_values("model", key=lambda names: names.map(order), kind="stable")
        return ranked.reset_index(drop=True)

    table = pd.DataFrame(tests)
    tested = table["p"].where(table["n"] >= SMALLEST_TESTED).dropna()
    table["adjusted_p"] = tested.groupby(table["model"]).transform(lambda p: holm(p.to_numpy()))
    table["miscalibrated"] = table["adjusted_p"] < LEVEL
    failed = table[table["miscalibrated"]].sort_values("gap", key=lambda gaps: -gaps.abs())
    return CalibrationTables(
        by_model(_on_the_estimands_scale(table, observed)[_ERRORS]),
        by_model(_on_the_estimands_scale(pd.DataFrame(bins), observed)[_BINNED]),
        by_model(pd.DataFrame(scores, columns=["model", "time", "brier"])),
        by_model(_with_the_gaps_interval(failed)[_WORST]),
    )


def audit_of_target(evidence: Evidence) -> Tables:
    """The featured models get every measure, and so do several scores, which are also compared."""
    if not (evidence.predictions and (observed := evidence.observed())):
        return {}
    scores = {
        f"score {column}" if position else "score": each
        for position, (column, each) in enumerate(evidence.scores.items())
    }
    predictions = evidence.predictions | predictions_of(scores)
    featured = {m: each for m, each in predictions.items() if m in (*evidence.featured, *scores)}
    tables = vars(calibration_tables(predictions, observed))
    for name, column in (("errors", "observed"), ("bins", "observed"), ("brier", "brier")):
        tables[name] = tables[name].dropna(subset=column)
    if not len(tables["brier"]):
        return {}
    tables["worst"] = tables["worst"][tables["worst"]["model"].isin(list(featured))]
    if scores:
        report_unstated_risks(evidence.scores)
        tables["comparisons"] = paired_differences(evidence.scores, observed)
    return tables | vars(performance_tables(featured, observed, rankings=rankings_of(scores)))


def with_intersections(masks: dict[str, Bools]) -> dict[str, Bools]:
    """The subgroups, then each pair of them."""
    named = [(name, rows) for name, rows in masks.items() if name != EVERYONE]
    pairs = ((f"{a} & {b}", first & second) for (a, first), (b, second) in combinations(named, 2))
    return masks | {name: rows for name, rows in pairs if rows.any()}


def holm(p: Floats) -> Floats:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def _tested(cell: Cell, observed: Observed) -> dict[str, Any]:
    risk, test = Interval(), CalibrationTest()
    if status := cell.status:
        risk = status.risk
        test = calibration_test(cell.risk, status, observed.estimand.in_time_units)
    found = {"k": cell.k, "expected": cell.expected, "observed": risk.estimate}
    ends = {"lower": risk.lower, "upper": risk.upper}
    return dict(zip(KEYS, cell.key, strict=True)) | found | ends | test._asdict()


def _binned(everyone: Cell, observed: Observed) -> list[dict[str, Any]]:
    """In up to ten groups of rising prediction; equal predictions stay together."""
    values = -everyone.risk if observed.estimand.any_cause else everyone.risk
    count = np.clip(len(values) // (2 * SMALLEST_TESTED), 1, _BINS)
    position = np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)
    return [
        _tested(everyone.part(position == each, observed), observed) for each in np.unique(position)
    ]


def _on_the_estimands_scale(tests: pd.DataFrame, observed: Observed) -> pd.DataFrame:
    span, estimand = observed.span[tests["k"]], observed.estimand
    predicted, seen, *ends = (
        estimand.from_payoff(tests[name].to_numpy(float) * span, tests["time"].to_numpy())
        for name in ("expected", "observed", "lower", "upper")
    )
    return tests.assign(
        predicted=predicted,
        observed=seen,
        lower=np.minimum(*ends),
        upper=np.maximum(*ends),
        error=predicted - seen,
        se=tests["half_width"] * span / Z_95,
        absolute_bias=absolute_bias(predicted, seen),
        relative_bias=relative_bias(predicted, seen),
    )


def _with_the_gaps_interval(tests: pd.DataFrame) -> pd.DataFrame:
    _, lower, upper = Interval.around(tests["gap"], tests["half_width"])
    return tests.assign(lower=lower, upper=upper)


def _report_lone_clusters(observed: Observed) -> None:
    survey, groups = observed.sample.survey, observed.sample.subgroups
    if survey and any(np.isnan(survey[rows].quantile) for rows in groups if rows.any()):
        warn(
            DataWarning,
            "Some subgroups lie wholly or mostly in one cluster, which shows nothing of how "
            "clusters vary, so they have no interval or test. To judge those very clusters, leave "
            "cluster out.",
        )
