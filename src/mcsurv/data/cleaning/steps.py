"""The cleaning steps of a config. Each takes a table and its settings, and returns a table."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.columns import column, find_column, matches, numbers, refuse, with_column
from mcsurv.data.cleaning.dates import DAYS
from mcsurv.data.cleaning.expressions import condition, derived_column
from mcsurv.data.cleaning.kidney import MICROMOLES_PER_MG_DL, ckd_epi
from mcsurv.discretion import rounded
from mcsurv.errors import InputError

# In mg/dL. A median outside this range is in another unit.
_USUAL_CREATININE = (0.1, 20)

_Units = TypedDict("_Units", {"column": str, "from": str, "to": str})


class _Bands(TypedDict):
    column: str
    cuts: list[float]
    labels: NotRequired[list[str]]
    into: NotRequired[str]


class _Egfr(TypedDict):
    equation: int
    female: str
    black: NotRequired[str]
    creatinine: NotRequired[str]
    age: NotRequired[str]
    unit: NotRequired[str]
    into: NotRequired[str]


class _Ckd(TypedDict):
    below: float
    column: NotRequired[str]


def rename(frame: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    moved = {new: column(frame, old) for old, new in names.items()}
    frame = frame.drop(columns=[find_column(frame, old) for old in names])
    for new, values in moved.items():
        frame = with_column(frame, new, values)
    return frame


def recode(frame: pd.DataFrame, codings: dict[str, dict[str, Any]]) -> pd.DataFrame:
    for name, coding in codings.items():
        old = column(frame, name)
        new, listed = np.full(len(old), np.nan, dtype=object), old.isna()
        for code, meaning in coding.items():
            rows = matches(old, code)
            new[rows.to_numpy()], listed = np.nan if meaning is None else meaning, listed | rows
        refuse(old, ~listed, "is not in the recoding. Add it, with null if it means missing.")
        frame = with_column(frame, name, pd.Series(new, old.index).infer_objects())
    return frame


def derive(frame: pd.DataFrame, formulas: dict[str, str]) -> pd.DataFrame:
    for name, formula in formulas.items():
        frame = with_column(frame, name, derived_column(formula, frame))
    return frame


def bands(frame: pd.DataFrame, settings: _Bands) -> pd.DataFrame:
    cuts = sorted(settings["cuts"])
    names = [f"<={cuts[0]}", *(f"{low}-{high}" for low, high in pairwise(cuts)), f">{cuts[-1]}"]
    if len(names := settings.get("labels", names)) != len(cuts) + 1:
        raise InputError(f"These cuts make {len(cuts) + 1} bands. Give that many labels.")
    values = numbers(column(frame, settings["column"]))
    banded = pd.cut(values, [-np.inf, *cuts, np.inf], labels=names)
    return with_column(frame, settings.get("into") or settings["column"], banded.astype(object))


def convert_time(frame: pd.DataFrame, settings: _Units) -> pd.DataFrame:
    days = numbers(column(frame, settings["column"])) * DAYS[settings["from"]]
    return with_column(frame, settings["column"], days / DAYS[settings["to"]])


def egfr(frame: pd.DataFrame, settings: _Egfr) -> pd.DataFrame:
    creatinine = numbers(column(frame, settings.get("creatinine", "creatinine")))
    problem = "is not a possible creatinine. List it under missing_values."
    refuse(creatinine, creatinine <= 0, problem)
    if settings.get("unit") == "umol/L":
        creatinine = creatinine / MICROMOLES_PER_MG_DL
    lowest, highest = _USUAL_CREATININE
    if not lowest < (median := creatinine.median()) < highest and creatinine.notna().any():
        raise InputError(
            f"Median creatinine is {rounded(round(median, 2))} mg/dL. Set its unit: mg/dL or "
            "umol/L."
        )
    female, black = (condition(settings.get(key, 0), frame) for key in ("female", "black"))
    age = numbers(column(frame, settings.get("age", "age"))).to_numpy()
    rate = ckd_epi(settings["equation"], creatinine.to_numpy(), age, female, black)
    return with_column(frame, settings.get("into", "egfr"), rate)


def keep(frame: pd.DataFrame, expression: str) -> pd.DataFrame:
    return frame[condition(expression, frame) == 1]


def ckd(frame: pd.DataFrame, settings: _Ckd) -> pd.DataFrame:
    return frame[numbers(column(frame, settings.get("column", "egfr"))) < settings["below"]]


def complete(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return frame.dropna(subset=[find_column(frame, name) for name in names])


STEPS: dict[str, Callable[[pd.DataFrame, Any], pd.DataFrame]] = {
    step.__name__: step
    for step in (rename, recode, derive, bands, convert_time, egfr, keep, ckd, complete)
}


def flow_label(kind: str, settings: Any) -> str | None:
    """How the flow table names a step; None for one that removes no rows."""
    match kind:
        case "keep":
            return settings.replace("`", "")
        case "ckd":
            return f"eGFR below {settings['below']}"
        case "complete":
            return f"Has {', '.join(settings)}"
    return None
