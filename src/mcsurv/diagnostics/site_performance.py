"""Estimates for sites that were left out of the fit, against what happened there."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mcsurv.arrays import Z_95, Floats
from mcsurv.data.labels import in_natural_order
from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.measures import observed_over_expected
from mcsurv.diagnostics.meta_analysis import RandomEffects, random_effects
from mcsurv.diagnostics.performance import Cell, measured
from mcsurv.diagnostics.suppression import People
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, repeat_warnings, warn
from mcsurv.survival.intervals import NONE_SEEN, Interval
from mcsurv.survival.observed import Observed

RATIO = "observed_over_expected"
# Each measure is pooled on a scale where it is about normal; and the way back.
_SCALES: dict[str, tuple[Callable, Callable]] = {
    RATIO: (np.log, np.exp),
    "slope": (np.asarray, np.asarray),
    "auc": (logit, expit),
}
MEASURES = list(_SCALES)
# Pooled as plain means over sites: each one's name, and the column that it averages.
_MEANS = {
    "absolute_error": "error",
    "coverage": "covered",
    "prediction_coverage": "prediction_covered",
}
_VERDICTS = ["covered", "prediction_covered", "extrapolated"]
# A site that expects fewer events has a log ratio too far from normal to be pooled.
FEWEST_EXPECTED = 5


def ends_of(measure: str) -> list[str]:
    return [measure, f"{measure}_lower", f"{measure}_upper"]


_NUMBERS = ["estimate", "observed", "lower", "upper", "prediction_lower", "prediction_upper"]
_NUMBERS += ["observed_lower", "observed_upper"]
_NUMBERS += [column for measure in MEASURES for column in ends_of(measure)]
_NUMBERS += ["error", *_VERDICTS, "expected_risk", "events", "spared"]
COLUMNS = ["site", "subgroup", "time", "n", *_NUMBERS, "fold", "note"]


def site_rows(
    observed: Observed, answer: Mapping[str, Floats], predictions: Floats | None
) -> Iterator[dict[str, Any]]:
    """For each of one site's subgroups and times. `answer` has columns, as subgroups by times."""
    sample, is_time = observed.sample, observed.estimand.in_time_units
    unknown = np.full((len(sample.subgroups), len(observed.times)), np.nan)
    estimated = observed.as_risk(answer.get("estimate", unknown))
    # Rounded as in an audit.
    risks = None if predictions is None else observed.as_risk(predictions).round(12)
    for j, (subgroup, rows) in enumerate(sample.masks.items()):
        if not rows.any():
            continue
        seen = observed.intervals(rows)
        for k, t in enumerate(observed.times):
            risk = np.full(rows.sum(), estimated[j, k]) if risks is None else risks[rows, k]
            cell = Cell("", subgroup, k, t, risk, sample.weights[rows], observed.status(k, rows))
            row: dict[str, Any] = {name: float(values[j, k]) for name, values in answer.items()}
            keys = "subgroup", "time", "n", "events", "spared"
            row |= zip(keys, cell.key[1:], strict=True)
            row |= zip(ends_of("observed"), seen[:, k], strict=True)
            for name, found in _measures(cell, risks is not None, is_time).items():
                row |= zip(ends_of(name), found, strict=True)
            # Late entrants are survivors, so like is compared with like only after reweighting.
            like = cell.expected if observed.outcomes.truncated else estimated[j, k]
            error = observed.from_risk(np.array(like))[k] - seen[0, k]
            row |= {"error": error, "expected_risk": cell.expected}
            yield row | {f"{kind}covered": _covered(row, kind) for kind in ("", "prediction_")}


def _measures(cell: Cell, for_each_person: bool, in_time_units: bool) -> dict[str, Interval]:
    if not cell.status or np.isnan(cell.risk).any():
        return {}
    if not for_each_person:
        return {RATIO: observed_over_expected(cell.risk, cell.status)}
    return {
        name: each for name, each in measured(cell, in_time_units)[0].items() if name in _SCALES
    }


def _covered(row: Mapping[str, float], kind: str) -> float:
    """Whether the error is within the two half-widths that face each other, added in quadrature.

    This is Newcombe's interval for a difference. It also serves a site without events.
    """
    ours, theirs = ("lower", "upper") if row["error"] > 0 else ("upper", "lower")
    allowed = np.hypot(
        row.get(kind + ours, np.nan) - row.get("estimate", np.nan),
        row[f"observed_{theirs}"] - row["observed"],
    )
    return np.nan if np.isnan(allowed + row["error"]) else float(abs(row["error"]) <= allowed)


def in_order_of_sites(rows: pd.DataFrame) -> pd.DataFrame:
    places = pd.Index(in_natural_order(rows["site"].unique())).get_indexer(rows["site"])
    return rows.iloc[np.argsort(places, kind="stable")].reset_index(drop=True)


def report_folds(warnings: Iterable[str], rows: pd.DataFrame) -> None:
    """Each kind of warning and of note once, though the folds' numbers in it differ."""
    kinds = {re.sub(r"[-+\d.,]+", "", text): text for text in warnings}
    repeat_warnings(kinds.values(), "With sites left out: ")
    noted = rows[rows["note"] != ""]
    for _, own in noted.groupby(noted["note"].str.replace(r"[\d.,]+", "", regex=True), sort=False):
        names, note = own["site"].unique(), own["note"].iloc[0]
        listed = ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)
        warn(DataWarning, f"For {len(names)} of the sites ({private(listed)}): {note}")


def sites_table(rows: pd.DataFrame) -> pd.DataFrame:
    """With every column, in order; a verdict is true, false or missing."""
    table = rows.reindex(columns=COLUMNS).astype(dict.fromkeys(_NUMBERS, float))
    return table.astype(dict.fromkeys(_VERDICTS, "boolean")).reset_index(drop=True)


def pooled_table(sites: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for key, own in sites.groupby(["subgroup", "time"], sort=False):
        for measure, (_, back) in _SCALES.items():
            values, errors = _on_pooled_scale(own, measure)
            *ends, tau = random_effects(values, errors)
            rows.append((*key, measure, *back(ends), tau, len(values)))
        for measure, column in _MEANS.items():
            known = own[column].astype(float).abs().dropna()
            rows.append((*key, measure, *RandomEffects(known.mean()), len(known)))
    columns = ["subgroup", "time", "measure", *RandomEffects._fields, "sites"]
    return pd.DataFrame(rows, columns=columns)


def _expects_few(sites: pd.DataFrame) -> pd.Series:
    return sites["n"] * sites["expected_risk"] < FEWEST_EXPECTED


def _on_pooled_scale(sites: pd.DataFrame, measure: str) -> tuple[Floats, Floats]:
    """The values and standard errors of the sites that give this measure."""
    if measure == RATIO:  # chosen by what they expect, since a choice by events would be a bias
        sites = sites[~_expects_few(sites)]
    ends = sites[ends_of(measure)].to_numpy(float).T
    with np.errstate(divide="ignore", invalid="ignore"):
        values, lower, upper = _SCALES[measure][0](ends)
        errors = (upper - lower) / (2 * Z_95)
    if measure == RATIO:  # a site without events counts half of one
        none = ends[0] == 0
        values[none], errors[none] = upper[none] + np.log(0.5 / NONE_SEEN), np.sqrt(1 / 0.5)
    usable = np.isfinite(values + errors) & (errors > 0)
    return values[usable], errors[usable]


def validation_tables(rows: pd.DataFrame, headline: str, min_cell: int) -> Tables:
    """From the rows of every `method`: the headline's by site and pooled, and all compared."""
    sites = sites_table(rows[rows["method"] == headline])
    whole = rows[rows["subgroup"] == EVERYONE]
    methods = [
        {"method": method, "estimand": own["estimand"].iloc[0], "headline": method == headline}
        | {name: own[column].astype(float).abs().mean() for name, column in _MEANS.items()}
        | {"estimates": own["error"].count(), "sites": own["site"].nunique()}
        | {"noisy": (_expects_few(own) & own["error"].notna()).sum()}
        for method, own in whole.groupby("method", sort=False)
    ]
    tables = {"validation_sites": sites, "validation_pooled": pooled_table(sites)}
    return disclosed(tables | {"validation_methods": pd.DataFrame(methods)}, People(min_cell))
