"""Median times to the event, in words and by subgroup."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.methods.estimates import ENDS
from mcsurv.methods.tabulation import has_prediction_interval
from mcsurv.report.pages import Table, number
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Study

_NOT_REACHED = "not reached"


def median_sentence(rows: pd.DataFrame, study: Study) -> str:
    """From one target's medians for one estimand. It is empty if none is reached."""
    if not _any_reached(rows):
        return ""
    row, what = rows[rows["subgroup"] == EVERYONE].iloc[0], f"The {_name(rows, study)}"
    if not np.isfinite(row["estimate"]):
        return f"{what} is {_NOT_REACHED} within follow-up, except in some subgroups."
    value = f"{_time(row['estimate'], rows)} {study.time_unit or ''}".strip()
    remarks = [f"95% interval {_between(row, '', rows)}"]
    if has_prediction_interval(rows):
        remarks.append(f"prediction interval {_between(row, 'prediction_', rows)}")
    remarks += ["extrapolated"] * bool(row["extrapolated"])
    return f"{what} is {value} ({'; '.join(remarks)})."


def median_tables(medians: pd.DataFrame, study: Study) -> Iterator[Table]:
    """For each target. Estimands that count the same events have the same medians."""
    any_cause = medians["estimand"].map(lambda name: Quantity(name).any_cause)
    for (target, _), rows in medians.groupby(["target", any_cause], sort=False):
        if not _any_reached(rows := rows.drop_duplicates("subgroup")):
            continue
        marks = np.where(rows["extrapolated"], " \u2020", "")
        cells = {
            "Subgroup": rows["subgroup"],
            "Median": rows["estimate"].apply(_time, args=(rows,)) + marks,
            "95% interval": rows.apply(_between, axis=1, args=("", rows)),
        }
        if has_prediction_interval(rows):
            wide = rows.apply(_between, axis=1, args=("prediction_", rows))
            cells["95% prediction interval"] = wide
        unit = f" ({study.time_unit})" * bool(study.time_unit)
        caption = f"In {target}, the {_name(rows, study).rstrip(',')}{unit}."
        if np.isinf(rows[list(ENDS)]).any(axis=None):
            caption += " What is not reached lies past the source's follow-up, if anywhere."
        caption += " \u2020 Extrapolated." * bool(rows["extrapolated"].any())
        yield Table(pd.DataFrame(cells), caption)


def _any_reached(rows: pd.DataFrame) -> bool:
    return bool(np.isfinite(rows["estimate"]).any())


def _name(rows: pd.DataFrame, study: Study) -> str:
    name = "time by which half have had the event of interest"
    if Quantity(rows["estimand"].iloc[0]).any_cause:
        name = "median survival time"
    return f"{name}, from 0 and for those who reach {study.start:g}," if study.start else name


def _time(value: float, rows: pd.DataFrame) -> str:
    """With as many decimals as give the shortest median three digits."""
    digits = max(2 - int(np.floor(np.log10(rows["estimate"].min() or 1))), 0)
    return _NOT_REACHED if np.isinf(value) else number(value, digits)


def _between(row: pd.Series, prefix: str, rows: pd.DataFrame) -> str:
    lower, upper = (_time(row[prefix + end], rows) for end in ("lower", "upper"))
    return lower if lower == _NOT_REACHED else f"{lower} to {upper}"
