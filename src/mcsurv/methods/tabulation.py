"""Estimates as the table that the library returns and the command line prints."""

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.data.subgroups import subgroup_frame
from mcsurv.diagnostics.support import flag_reason
from mcsurv.errors import OverlapWarning, warn
from mcsurv.methods.estimates import Estimates


def estimates_table(estimates: Estimates, target: Sample, times: Floats) -> pd.DataFrame:
    """A row for each subgroup and time. Warns if any rests on extrapolation."""
    columns = {"estimate": estimates.estimate}
    if estimates.lower is not None and estimates.upper is not None:
        columns |= {"lower": estimates.lower, "upper": estimates.upper}
    if estimates.flags is None:
        table, short = subgroup_frame(target, times, **columns), estimates.short_interval
        return table if short is None else table.assign(short_interval=short.repeat(len(times)))
    table = subgroup_frame(target, times, **columns, **vars(estimates.flags))
    table["warning"] = list(map(flag_reason, table["outside_support"], table["extrapolated"]))
    for name in ("prediction_lower", "prediction_upper", "without_known"):
        if (values := getattr(estimates, name)) is not None:
            table[name] = values.ravel()
    if flagged := table["extrapolated"].sum():
        warn(
            OverlapWarning,
            f"{flagged} of {len(table)} estimates rest on extrapolation; see `warning`.",
        )
    return table


def quantile_table(found: Estimates, target: Sample, q: float, last: float) -> pd.DataFrame:
    """A row for each subgroup. The curves end at the `last` time."""
    table = estimates_table(found, target, np.array([q])).rename(columns={"time": "q"})
    said = np.select(
        [np.isinf(table["estimate"]), np.isinf(table["upper"])],
        [f"not reached by {last:.3g}", f"the upper end is not reached by {last:.3g}"],
        "",
    )
    both = zip(said, table["warning"], strict=True)
    return table.assign(warning=["; ".join(filter(None, each)) for each in both])


def has_prediction_interval(rows: pd.DataFrame) -> bool:
    """Whether it is any wider than the other. For one of the source's own sites it is not."""
    if not {"lower", "prediction_lower"} <= set(rows):
        return False
    wider = (rows["prediction_lower"] < rows["lower"]) | (rows["prediction_upper"] > rows["upper"])
    return bool(wider.any())
