"""Our cells beside the published ones, and how far they agree."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mcsurv.errors import InputError
from mcsurv.methods.catalogue import PAPER_METHODS
from mcsurv.paper.catalogue import setting
from mcsurv.paper.tables import bias_cells

# A median ratio outside this range is marked for a closer look.
CLOSE_RATIOS = (0.67, 1.5)


def compare_cells(published: pd.DataFrame, summaries: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    theirs = published.rename(columns={"bias_x100": "published", "se_x100": "published_se"})
    theirs["time"] = theirs["time"].astype(float)
    parts = []
    for (_, scenario, q, estimand), cells in theirs.groupby(["table", "scenario", "q", "estimand"]):
        study = setting(scenario, q)
        ours = bias_cells(summaries[study], estimand, study).rename(
            columns={"bias_x100": "ours", "se_x100": "ours_se"}
        )
        parts.append(
            cells.merge(
                ours.drop(columns="error_against_truth_x100"),
                "left",
                ["subgroup", "time", "method"],
            )
        )
    table = pd.concat(parts, ignore_index=True)
    if table["ours"].isna().all():
        raise InputError("No study has the published times and subgroups. Restore some to compare.")
    table["difference"] = table["ours"] - table["published"]
    table["difference_se"] = np.hypot(table["ours_se"], table["published_se"])
    table["z"] = table["difference"] / table["difference_se"]
    return table.assign(ratio=table["ours"] / table["published"])


def agreement(cells: pd.DataFrame) -> pd.DataFrame:
    """For each method: rank correlation, median ratio overall and by scenario, and closeness."""
    rows = []
    for method in PAPER_METHODS:
        own = cells[cells["method"] == method].dropna(subset="ours")
        rows.append(
            {
                "method": method,
                "cells": len(own),
                "rank_correlation": own["ours"].rank().corr(own["published"].rank()),
                "median_ratio": own["ratio"].median(),
                "within_two_errors": (own["z"].abs() <= 2).mean(),
                **own.groupby("scenario")["ratio"].median().add_prefix("median_ratio_"),
            }
        )
    table = pd.DataFrame(rows)
    return table.assign(close=table["median_ratio"].between(*CLOSE_RATIOS))
