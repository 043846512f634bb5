"""Who is in a cohort: each person once, and nobody removed for their outcome."""

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.columns import column, folded_labels, has_column, refuse
from mcsurv.data.readers.options import name_key, names_an_identifier
from mcsurv.data.review.findings import finding
from mcsurv.data.review.people import has_repeats, report_repeats, review_totals

# With this many rows for each value, a key is of sites or areas, and not of people.
_ROWS_OF_A_GROUP = 5
# Removing one outcome only is reported when chance would do so less often than this.
_CHANCE = 1e-3


def check_identity(
    frame: pd.DataFrame, declared: str | None, keys: list[str], cohort: str, required: bool
) -> None:
    """`keys` are the columns that files were joined by."""
    review_totals(frame, cohort, stops=bool(declared))
    if declared and (required or has_column(frame, declared)):
        ids = column(frame, declared)
        refuse(ids, ids.isna(), "is no identifier. Fill it in, or remove the row.")
        repeated = folded_labels(ids).duplicated()
        refuse(ids, repeated, "repeats an earlier row's id. Keep one row for each person.")
        return
    for name, values in frame.items():
        is_key = name_key(name) in map(name_key, keys)
        if not (is_key or names_an_identifier(name)):
            continue
        if not (repeated := values.dropna().duplicated()).any():
            return
        evidence = f"Column {name!r}, row {repeated.idxmax()}, repeats an earlier row's value"
        if not is_key:
            # Whole copies are reported for every cohort, on its way into a sample.
            return None if has_repeats(frame, None) else report_repeats(evidence, cohort)
        if len(values) < _ROWS_OF_A_GROUP * values.nunique() or frame.duplicated(keep=False).all():
            message = (
                f"{evidence}, though it is the key of a join. Keep one row for each person or, if "
                "it is the key of a group, name the people's identifier as id."
            )
            finding("repeated", "rows", message, cohort, stops=True)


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
