"""A cohort's columns of weights, clusters, strata and delayed entry."""

import pandas as pd

from mcsurv.data.cleaning.columns import column, folded_labels, has_column, numbers, refuse
from mcsurv.data.cleaning.dates import DAYS, day_numbers
from mcsurv.data.review.design import review_labels
from mcsurv.data.sampling import Sampling
from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.settings.study import Dates, ForCleaning


def has_weight(frame: pd.DataFrame, study: ForCleaning) -> pd.Series:
    """The rest leave before any check, since a survey often records nothing else of them."""
    weighted = study.weight and has_column(frame, study.weight)
    return numbers(column(frame, str(study.weight))) != 0 if weighted else frame.index.notna()


def sampling_columns(frame: pd.DataFrame, study: ForCleaning, cohort: str) -> pd.DataFrame:
    """Those of `weight`, `cluster` and `strata` that the study names and the cohort has."""
    found = {}
    for role, name in study.sampling.items():
        if has_column(frame, name):
            values = column(frame, name)
            refuse(values, values.isna(), f"is no {role}. Fill it in, or remove such rows first.")
            found[role] = numbers(values) if role == "weight" else folded_labels(values)
            if role != "weight":
                review_labels(found[role], cohort)
    if "weight" in found:
        weight = found["weight"]
        refuse(weight, weight < 0, "is a negative weight. Correct it, or remove the row.")
    return pd.DataFrame(found, frame.index)


def whole_design(read: pd.DataFrame, own: pd.DataFrame, study: ForCleaning) -> pd.DataFrame:
    """The clusters and strata of the rows as they were read, of which `own` is a subpopulation."""
    roles, names = [role for role in ("cluster", "strata") if role in own], study.sampling
    if not all(has_column(read, names[role]) for role in roles):
        return own[roles]
    whole = pd.DataFrame({role: folded_labels(column(read, names[role])) for role in roles})
    return whole.dropna() if roles and whole.loc[own.index].equals(own[roles]) else own[roles]


def report_absent_sampling(designs: dict[str, pd.DataFrame], study: ForCleaning) -> None:
    """One cohort may be a survey and another not, but a column that none has is a mistake."""
    for role, name in study.sampling.items():
        lacking = [cohort for cohort, own in designs.items() if role not in own]
        if len(lacking) == len(designs):
            raise InputError(f"There is no column {name!r} for {role}. Correct its name.")
        for cohort in lacking:
            warn(DataWarning, f"{cohort} has no column {name!r}, so it is read without {role}.")


def sampling_of(own: list[pd.DataFrame], whole: list[pd.DataFrame]) -> Sampling:
    """Of several cohorts as one. Each is a stratum of its own, at least."""
    roles = set().union(*own)

    def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(
            pd.DataFrame(
                {
                    "weight": each.get("weight", 1.0),
                    "cluster": each.get("cluster", each.index.astype(str)),
                    "strata": f"{number}:" + each.get("strata", ""),
                },
                each.index,
            )
            for number, each in enumerate(tables)
        )

    if not roles:
        return Sampling()
    rows, clustered = stacked(own), "cluster" in roles
    if roles == {"weight"}:
        return Sampling(rows["weight"])
    everyone = stacked(whole).assign(**{} if clustered else {"cluster": ""})
    cluster = rows["cluster"] if clustered else None
    return Sampling(rows["weight"], cluster, rows["strata"], everyone)


def entry_times(frame: pd.DataFrame, time: pd.Series, study: ForCleaning, cohort: str) -> pd.Series:
    """With dates, it may be a date too."""
    assert study.delayed_entry
    given = column(frame, study.delayed_entry)
    if isinstance(study.time, Dates) and not pd.api.types.is_numeric_dtype(given):
        origin = column(frame, study.time.entry)
        start, end, _ = day_numbers(origin, given, study.date_order, cohort)
        entry = (end - start) / DAYS[str(study.date_unit)]
    else:
        entry = numbers(given)
    refuse(given, entry.isna() & time.notna(), "is no time of entry. Fill it in, with 0 for none.")
    refuse(given, entry < 0, "is a negative time of entry. Correct it, with 0 for none.")
    refuse(given, entry > time, "is after the end of that person's follow-up. Correct either.")
    return entry
