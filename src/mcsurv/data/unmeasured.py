"""Covariates that a target never measured."""

from collections.abc import Collection, Sequence

import pandas as pd

from mcsurv.data.readers.options import name_key
from mcsurv.errors import DataWarning, InputError, warn

# A few people may well all lack the same covariate.
_ENOUGH_TO_EXPECT_ONE = 20


def needed_columns(covariates: Sequence[str], present: Collection[str], imputes: bool) -> list[str]:
    """With imputation a column may be absent, unless all are or it is only misspelled."""
    spelled = set(map(name_key, present))
    alike = [name for name in covariates if name_key(name) in spelled]
    return alike if imputes and alike else list(covariates)


def report_unmeasured(covariates: pd.DataFrame, present: Collection[str], cohort: str) -> None:
    many, empty = len(covariates) >= _ENOUGH_TO_EXPECT_ONE, covariates.isna().all()
    if many and empty.all():
        raise InputError(f"Every covariate of {cohort} is missing in every row. Fill them in.")
    if names := [name for name in covariates if empty[name] and (many or name not in present)]:
        warn(
            DataWarning,
            f"No row of {cohort} has {', '.join(names)}: taken to be as in the source, for people "
            "who are otherwise alike. If it was measured, check the column's name.",
        )
