"""A study's site column: read from each source, and spelled alike in all."""

from collections.abc import Sequence

import pandas as pd

from mcsurv.data.cleaning.columns import column, comparable, folded_labels, has_column, refuse
from mcsurv.data.cleaning.outcomes import outcome_columns
from mcsurv.data.labels import labels
from mcsurv.data.readers.options import name_key
from mcsurv.errors import InputError
from mcsurv.settings.study import ForCleaning


def site_column(frame: pd.DataFrame, study: ForCleaning) -> pd.Series | None:
    """One of several sources may lack it."""
    if not study.site or (len(study.source) > 1 and not has_column(frame, study.site)):
        return None
    if name_key(study.site) in map(name_key, outcome_columns(study)):
        raise InputError(f"{study.site!r} is an outcome, so it cannot be the site.")
    if name_key(study.site) in map(name_key, study.covariates):
        raise InputError(
            f"{study.site!r} is both the site and a covariate. Leave it out of the covariates: "
            "site gives each its own effect, and lets the model speak of new ones."
        )
    values = column(frame, study.site)
    blank = folded_labels(values).fillna("") == ""
    refuse(values, blank, "is no site. Fill it in, or remove such rows first.")
    # The reader keeps a key's spelling, but the library would name the site 3.0 as 3.
    return labels(values).str.replace(r"^(-?\d+)\.0+$", r"\1", regex=True)


def spelled_alike(columns: Sequence[pd.Series]) -> pd.Series:
    """All their rows, with each site in its commonest spelling."""
    rows = pd.DataFrame(
        {
            "key": pd.concat(comparable(columns), ignore_index=True),
            "name": pd.concat(columns, ignore_index=True),
        }
    )
    counts = rows.value_counts().sort_index().sort_values(kind="stable")
    return rows["key"].map({key: " ".join(name.split()) for key, name in counts.index})


def matching_site(wanted: str, sites: Sequence[str]) -> str | None:
    """The one of `sites` that it would be, if it stood in another source's file."""
    keys, [key] = comparable([pd.Series(sites, dtype=object), pd.Series([wanted])])
    return dict(zip(keys, sites, strict=True)).get(key)
