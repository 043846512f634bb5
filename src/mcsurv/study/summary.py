"""Means over replicates, with their spread."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.diagnostics.bias import absolute_bias, relative_bias
from mcsurv.settings.replicates import Draw
from mcsurv.study.results import Result, Scores, Yardstick

KEYS = ["target", "estimand", "method", "subgroup", "time"]
_SCORES = "^(absolute|relative|cindex)_"
_MEANS = [
    "lower",
    "upper",
    "outside_support",
    "extrapolated",
    "n",
    "n_source",
    "benchmark",
    "truth",
    "coverage",
    "rounds",
    "short_interval",
    "capped",
]
# These follow the scores, so that the released columns keep their places.
_LAST = ["observed", "prediction_lower", "prediction_upper", "without_known"]


def long_scores(replicates: Mapping[Draw, Scores]) -> pd.DataFrame:
    """A row for each replicate and key; subgroups with nobody in the target are left out."""
    blocks: dict[tuple[str, str, str], dict[Draw, dict[str, Any]]] = defaultdict(dict)
    for replicate, scores in replicates.items():
        yardsticks = {(each.target, each.estimand): each for each in scores.yardsticks}
        for result in scores.results:
            key = result.target, result.estimand
            blocks[*key, result.method][replicate] = _columns(result, yardsticks[key])
    table = pd.concat(
        _block(columns, scores).assign(target=target, estimand=estimand, method=method)
        for (target, estimand, method), columns in blocks.items()
    )
    return _with_errors(table[table["n"] > 0].copy())


def _columns(result: Result, yardstick: Yardstick) -> dict[str, Any]:
    """Each broadcasts to subgroups by times."""
    estimates = result.estimates
    columns = vars(yardstick) | vars(estimates) | (vars(estimates.flags) if estimates.flags else {})
    columns |= {f"cindex_{ties}": values for ties, values in result.concordance.items()}
    return {name: values for name, values in columns.items() if isinstance(values, np.ndarray)}


def _block(by_replicate: dict[Draw, dict[str, Any]], scores: Scores) -> pd.DataFrame:
    axes = {"replicate": list(by_replicate), "subgroup": scores.subgroups, "time": scores.times}
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    for name in next(iter(by_replicate.values())):
        values = np.empty((len(by_replicate), len(scores.subgroups), len(scores.times)))
        for row, columns in zip(values, by_replicate.values(), strict=True):
            row[:] = columns[name]
        table[name] = values.ravel()
    return table


def replicate_means(scores: pd.DataFrame) -> pd.DataFrame:
    """Each score over the subgroups and times."""
    replicates = scores.groupby(["replicate", "estimand", "method"], sort=False)
    return (
        replicates[list(scores.filter(regex=f"{_SCORES}|^(rounds|capped)$"))].mean().reset_index()
    )


def _with_errors(scores: pd.DataFrame) -> pd.DataFrame:
    """Adds `bias` against the paper's benchmark and, in a simulation, `error` against the truth."""
    for reference, measure in (("benchmark", "bias"), ("truth", "error")):
        if reference in scores:
            scores[f"absolute_{measure}"] = absolute_bias(scores["estimate"], scores[reference])
            scores[f"relative_{measure}"] = relative_bias(scores["estimate"], scores[reference])
    if "truth" in scores:
        covered = scores["truth"].between(scores["lower"], scores["upper"])
        scores["coverage"] = covered.astype(float).where(scores["lower"].notna())
    return scores


def summarised(scores: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """One row per key. Each score has its `_sd` over replicates and the `_se` of its mean."""
    groups = scores.groupby(KEYS, sort=False)
    columns = {
        "estimate": groups["estimate"].mean(),
        "estimate_sd": groups["estimate"].std(),
        "replicates": groups["estimate"].count(),
        "carried_flat": groups["carried_flat"].sum().astype(int),
    }
    columns |= {name: groups[name].mean() for name in _MEANS if name in scores}
    for name in scores.filter(regex=_SCORES):
        spread = groups[name].std()
        columns[name], columns[f"{name}_sd"] = groups[name].mean(), spread
        columns[f"{name}_se"] = spread / np.sqrt(groups[name].count())
    columns |= {name: groups[name].mean() for name in _LAST if name in scores}
    summary = pd.DataFrame(columns).reset_index()
    unscored = [
        name for name in summary if summary[name].isna().all() and not name.endswith(("_sd", "_se"))
    ]
    summary = summary.drop(
        columns=[name + end for name in unscored for end in ("", "_sd", "_se")], errors="ignore"
    )
    return _in_order(summary, methods)


def _in_order(summary: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    def rank(column: pd.Series) -> pd.Series:
        order = methods if column.name == "method" else column.unique()
        return column.map({value: position for position, value in enumerate(order)})

    return summary.sort_values(KEYS, key=rank, ignore_index=True)
