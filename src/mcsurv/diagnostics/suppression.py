"""A study's description and diagnostics, without the cells that `min_cell` hides."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats, is_binary
from mcsurv.data.sample import EVERYONE, Sample
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.small_cells import hidden_parts, is_small, merged_flow, without_small_shares

_FEWEST_POOLED_SITES = 3
_OF_PERFORMANCE = ("performance", "curves", "net_benefit", "worst", "comparisons")
_COUNTS = ["events", "spared", "treated", "smallest_cell"]


def _blank_parts(table: pd.DataFrame, columns: list[str], min_cell: int) -> pd.DataFrame:
    table = table.astype(dict.fromkeys(columns, float))
    for _, part in table.dropna(subset="count").groupby(["variable", "cohort"]):
        table.loc[part.index[hidden_parts(part["count"], min_cell)], columns] = np.nan
    return table


def _coarse_curve(
    curve: pd.DataFrame, min_cell: int, events: float = -np.inf, times: Sequence[float] = ()
) -> pd.DataFrame:
    """Only points with enough events since the last one, and enough people left.

    A point gives way if it would hide the next of the `times`, at which the estimates are judged.
    """
    kept: list[int] = []
    asked = curve["time"].isin(times)
    crowds = ~asked & (curve["events"].where(asked).bfill() - curve["events"] < min_cell)
    for point in curve[~crowds].itertuples():
        if point.at_risk >= min_cell and point.events - events >= min_cell:
            kept.append(point.Index)
            events = point.events
    return curve.loc[kept].drop(columns=["at_risk", "events"])


def suppressed_description(tables: Tables, min_cell: int) -> Tables:
    """A table for which there is no rule here is withheld."""
    if not min_cell:
        return tables
    cohorts = tables["cohorts"].astype({"events": float, "competing": float})
    for row, n, events, competing in cohorts[["n", "events", "competing"]].itertuples():
        hidden = hidden_parts([events, competing, n - events - competing], min_cell)[:2]
        cohorts.loc[row, np.array(["events", "competing"])[hidden]] = np.nan
    baseline = _blank_parts(tables["baseline"], ["count", "mean"], min_cell)
    # A standardised difference would give a hidden share away.
    any_hidden = (
        baseline["mean"].isna().groupby([baseline["variable"], baseline["level"]]).transform("any")
    )
    gaps, lost = tables["missing"], tables["incomplete"]
    few = is_small(gaps["missing"], min_cell) | is_small(gaps["n"] - gaps["missing"], min_cell)
    curves = tables["curves"].reset_index(drop=True).groupby("cohort", sort=False)
    # These hold no counts, or were made with min_cell in mind.
    return {name: tables[name] for name in ("understood", "inputs", "risks")} | {
        "cohorts": cohorts,
        # Rounded down to tenths, so that no count follows from it.
        "incomplete": lost.assign(share=np.floor(10 * lost["share"]) / 10),
        "missing": gaps.assign(missing=gaps["missing"].mask(few)),
        "flow": pd.concat(
            merged_flow(steps, min_cell)
            for _, steps in tables["flow"].groupby("cohort", sort=False)
        ),
        "baseline": baseline.assign(difference=baseline["difference"].mask(any_hidden)),
        "histograms": _blank_parts(tables["histograms"], ["count", "share"], min_cell),
        "curves": pd.concat(_coarse_curve(curve, min_cell) for _, curve in curves),
    }


def suppressed_performance(tables: Tables, subgroups: Sequence[str], min_cell: int) -> Tables:
    """Only groups with enough people with the event and without, and not those counts.

    Pairs of `subgroups` are left out, since a small one would follow from the others.
    """
    shown: Tables = {}
    for name in [each for each in _OF_PERFORMANCE if each in tables]:
        table = tables[name]
        if min_cell:
            safe = table[["events", "spared"]].min(axis=1) >= min_cell
            safe &= table["subgroup"].isin(subgroups)
            if "treated" in table:
                treated, left = table["treated"], table["n"] - table["treated"]
                safe &= ~(is_small(treated, min_cell) | is_small(left, min_cell))
            if "smallest_cell" in table:
                safe &= ~is_small(table["smallest_cell"].fillna(0), min_cell)
            table = table[safe].drop(columns=_COUNTS, errors="ignore")
        shown[name] = table
    return shown


def _has_small_level(sample: Sample, covariate: str, min_cell: int) -> bool:
    X = sample.columns_of([covariate])
    if sample.encoding.levels[covariate] is None and not is_binary(X).all():
        return False
    return bool(is_small(np.unique(X, axis=0, return_counts=True)[1], min_cell).any())


def suppressed_diagnostics(tables: Tables, source: Sample, target: Sample, min_cell: int) -> Tables:
    """A table for which there is no rule here is withheld."""
    if not min_cell:
        return tables
    rare = [
        name
        for name in source.encoding.levels
        if any(_has_small_level(each, name, min_cell) for each in (source, target))
    ]
    at_risk = tables["at_risk"].astype(float)
    at_risk.loc[is_small(at_risk["at_risk"], min_cell), ["at_risk", "effective_at_risk"]] = np.nan
    shown = {
        "subgroups": without_small_shares(tables["subgroups"], min_cell),
        "balance": tables["balance"][~np.isin(source.encoding.column_covariates, rare)],
        "at_risk": at_risk,
    }
    if "observed" in tables:
        curves = (
            tables["observed"].reset_index(drop=True).groupby(["estimand", "subgroup"], sort=False)
        )
        shown["observed"] = pd.concat(
            _coarse_curve(curve, min_cell, 0, [*at_risk["time"]]) for _, curve in curves
        )
    if "errors" in tables:
        errors = tables["errors"][tables["errors"]["subgroup"].isin(target.subgroup_names)]
        shown["errors"] = errors[errors["n"] >= min_cell]
        shown["bins"] = tables["bins"][tables["bins"]["n"] >= min_cell]
        shown["brier"] = tables["brier"]
    return shown | suppressed_performance(tables, target.subgroup_names, min_cell)


def suppressed_validation(
    sites: pd.DataFrame, pooled: pd.DataFrame, min_cell: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Only the sites' rows with enough people with the event and without, and not those counts.

    A summary may rest on hidden sites, unless it is of so few that it describes them.
    """
    if not min_cell:
        return sites, pooled
    counts, keys = sites[["events", "spared"]].fillna(0), ["subgroup", "time"]
    hidden = pd.concat(
        _hidden_cells(own, counts.loc[own.index].to_numpy(), min_cell)
        for _, own in sites.groupby("time")
    ).sort_index()
    totals = counts.assign(hidden=hidden).join(sites[keys]).groupby(keys).sum()
    behind = pooled[keys].join(totals, on=keys)
    safe = behind[["events", "spared"]].min(axis=1) >= min_cell
    safe &= (behind["hidden"] == 0) | (pooled["sites"] >= _FEWEST_POOLED_SITES)
    return sites[~hidden].drop(columns=["events", "spared"]), pooled[safe]


def _hidden_cells(cells: pd.DataFrame, counts: Floats, min_cell: int) -> pd.Series:
    """At one time. More are hidden until no total gives away a few people, or a hidden row."""
    site, subgroup = pd.factorize(cells["site"])[0], cells["subgroup"].to_numpy()
    column, whole = cells["subgroup"].str.partition("=")[0].to_numpy(), subgroup == EVERYONE
    counts = np.column_stack([cells["n"], counts])
    # A subgroup is the sum of its sites; and a site that of a column's levels, with any not listed.
    sums = [
        (rows := np.flatnonzero(subgroup == g), counts[rows].sum(0)) for g in pd.unique(subgroup)
    ]
    sums += [
        (np.flatnonzero((site == site[k]) & (column == name)), counts[k])
        for k in np.flatnonzero(whole)
        for name in pd.unique(column[~whole])
    ]
    hidden, before = counts.min(axis=1) < min_cell, -1
    while before != (before := hidden.sum()):
        hidden |= np.isin(site, site[hidden & whole])
        for parts, total in sums:
            shown = parts[~hidden[parts]]
            rest = total - counts[shown].sum(axis=0)
            gives_away = len(parts) - len(shown) == 1 or (rest[0] and rest.min() < min_cell)
            if len(shown) and gives_away:
                hidden[shown[np.argmin(counts[shown, 0])]] = True
    return pd.Series(hidden, cells.index)
