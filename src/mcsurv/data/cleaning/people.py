"""Who is in a cohort: each person once, and nobody removed for their outcome."""

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.columns import column, folded_labels, has_column, refuse
from mcsurv.data.cleaning.outcomes import outcome_columns
from mcsurv.data.readers.options import name_key
from mcsurv.data.review.findings import finding
from mcsurv.data.review.identifiers import repeats_people
from mcsurv.data.review.people import has_repeats, report_repeats, review_totals
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, warn
from mcsurv.settings.study import ForCleaning

# With this many rows for each value, a key is of sites or areas, and not of people.
_ROWS_OF_A_GROUP = 5
# Removing one outcome only is reported when chance would do so less often than this.
_CHANCE = 1e-3


def _used(frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    keys = set(map(name_key, names))
    return frame.loc[:, [name_key(name) in keys for name in frame]]


def _is_blank(frame: pd.DataFrame, study: ForCleaning) -> pd.Series:
    used = _used(frame, [*study.variables, *outcome_columns(study)])
    return used.isna().all(axis=1) & bool(used.shape[1])


def further_rows(frame: pd.DataFrame, study: ForCleaning, cohort: str) -> pd.Series:
    """Those that hold nothing that is used, under the id of a row that does, as REDCap's forms."""
    if not (study.id and has_column(frame, study.id) and (blank := _is_blank(frame, study)).any()):
        return pd.Series(False, frame.index)
    ids = folded_labels(column(frame, study.id))
    if (further := blank & ids.isin(ids[~blank].dropna())).any():
        warn(
            DataWarning,
            f"{cohort}: Rows that repeat a person's {study.id!r} and hold none of the study's "
            "columns are skipped.",
        )
    return further


def check_identity(
    frame: pd.DataFrame, study: ForCleaning, keys: list[str], cohort: str, required: bool
) -> None:
    """`keys` are the columns that files were joined by."""
    review_totals(frame, cohort, stops=bool(study.id))
    if study.id and (required or has_column(frame, study.id)):
        ids = column(frame, study.id)
        refuse(ids, ids.isna(), "is no identifier. Fill it in, or remove the row.")
        repeated = folded_labels(ids).duplicated()
        refuse(ids, repeated, "repeats an earlier row's id. Keep one row for each person.")
        return
    for name, values in _used(frame, keys).items():
        if not values.dropna().duplicated().any():
            return
        if len(values) < _ROWS_OF_A_GROUP * values.nunique() or frame.duplicated(keep=False).all():
            message = (
                f"Column {name!r}, row {_first_repeat(values)}, repeats an earlier row's value, "
                "though it is the key of a join. Keep one row for each person or, if it is the key "
                "of a group, name the people's identifier as id."
            )
            finding("repeated", "rows", message, cohort, stops=True)
    if study.missing != "impute" or required:  # or else blank rows would count as people
        frame = frame[~blank] if (blank := _is_blank(frame, study)).any() else frame
    _review_identifiers(frame, study, keys, cohort)


def _review_identifiers(
    frame: pd.DataFrame, study: ForCleaning, keys: list[str], cohort: str
) -> None:
    """Of the columns that have no part in the study. People may repeat as their own clusters."""
    named = [*study.variables, *outcome_columns(study), *study.sampling.values(), *keys]
    taken = set(map(name_key, [*named, study.site, study.delayed_entry]))
    traits, clusters = _used(frame, study.covariates), _used(frame, [study.cluster or ""])
    for number, (name, values) in enumerate(frame.items(), start=1):
        if name_key(name) in taken or not repeats_people(values, traits):
            continue
        own = pd.concat([values, clusters], axis=1).dropna().drop_duplicates()
        if clusters.shape[1] and len(own) == values.nunique() == len(clusters.drop_duplicates()):
            continue
        # Whole copies are reported for every cohort, on its way into a sample.
        if not has_repeats(frame, None):
            evidence = (
                f"Column {private(repr(name), str(number))}, row {_first_repeat(values)}, repeats "
                "an earlier row's value and behaves as an identifier"
            )
            report_repeats(evidence, cohort)
        return


def _first_repeat(values: pd.Series) -> object:
    return values.dropna().duplicated().idxmax()


def review_removal(event: pd.Series, kept: pd.Index, step: str, name: str, cohort: str) -> None:
    """`event` is known for the rows before the `step`, as far as it is known."""
    kinds, gone = np.minimum(event.dropna(), 2), event.drop(kept)
    if len(removed := np.minimum(gone.dropna(), 2).unique()) != 1:
        return
    own = kinds == removed[0]
    if own.mean() ** gone.count() < _CHANCE:
        which = ("censored rows", "events", "competing events")[int(removed[0])]
        every = not own[own.index.isin(kept)].any()
        message = (
            f"{step} removes {'all the' if every else 'only'} {which} of {name!r}, which biases "
            "the estimates. Fill in what is missing; for those with no exit date, set "
            "end_of_study."
        )
        finding("one_outcome_removed", name, message, cohort, stops=every and removed[0] == 0)


def review_nobody_censored(event: pd.Series, removed: int, name: str, cohort: str) -> None:
    """After rows were dropped whose outcome could not be seen."""
    if removed and event.notna().any() and not event.eq(0).any():
        message = (
            f"Rows without {name!r} were dropped, and nobody who is left is censored. If they "
            "are those without the event, give them the code 0 and their follow-up."
        )
        finding("one_outcome_removed", name, message, cohort, stops=True)
