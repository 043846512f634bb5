"""Means over replicates, with their spread."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mcsurv.core.bias import absolute_bias, relative_bias
from mcsurv.files.frames import with_notice, write_csv, write_parquet
from mcsurv.files.writing import AnyPath
from mcsurv.methods import METHODS

KEYS = ["target", "estimand", "method", "subgroup", "time"]
_SCORES = "^(absolute|relative|cindex)_"
_MEANS = ["n", "n_source", "benchmark", "truth", "rounds"]


def with_errors(scores: pd.DataFrame) -> pd.DataFrame:
    """Adds `bias` against the paper's benchmark and, in a simulation, `error` against the truth."""
    for reference, measure in (("benchmark", "bias"), ("truth", "error")):
        if reference in scores:
            scores[f"absolute_{measure}"] = absolute_bias(scores["estimate"], scores[reference])
            scores[f"relative_{measure}"] = relative_bias(scores["estimate"], scores[reference])
    return scores


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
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
    summary = pd.DataFrame(columns).reset_index()
    unscored = [
        name for name in summary if summary[name].isna().all() and not name.endswith(("_sd", "_se"))
    ]
    summary = summary.drop(
        columns=[name + end for name in unscored for end in ("", "_sd", "_se")], errors="ignore"
    )
    return _in_order(summary)


def _in_order(summary: pd.DataFrame) -> pd.DataFrame:
    def rank(column: pd.Series) -> pd.Series:
        order = METHODS if column.name == "method" else column.unique()
        return column.map({value: position for position, value in enumerate(order)})

    return summary.sort_values(KEYS, key=rank, ignore_index=True)


def run(
    notice: str | None,
    scores: Sequence[AnyPath],
    summary: AnyPath,
    by_replicate: AnyPath,
    estimates: AnyPath,
) -> None:
    batches = [pd.read_parquet(path) for path in scores]
    warnings = dict.fromkeys(
        message for batch in batches for message in batch.attrs.pop("warnings")
    )
    rows = with_errors(pd.concat(batches, ignore_index=True))
    replicates = rows.groupby(["replicate", "estimand", "method"], sort=False)
    write_parquet(by_replicate, replicates[list(rows.filter(regex=_SCORES))].mean().reset_index())
    table = summarise(rows)
    write_csv(estimates, with_notice(table, notice))
    table.attrs["warnings"] = list(warnings)
    write_parquet(summary, table)
