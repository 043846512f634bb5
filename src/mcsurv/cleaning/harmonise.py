"""One type and one spelling for each variable, across all the cohorts of a study."""

import pandas as pd

from mcsurv.cleaning.cohort import Cohort
from mcsurv.cleaning.columns import numbers
from mcsurv.core.encoding import labels
from mcsurv.errors import located
from mcsurv.study import Settings


def harmonise(cohorts: list[Cohort], study: Settings) -> None:
    """Give every cohort's variables as floats or as labels, as the first source has them."""
    for name, first in cohorts[0].variables.items():
        numeric = name not in study["categorical"] and pd.api.types.is_numeric_dtype(first)
        for cohort in cohorts:
            with located(cohort.origin):
                values = cohort.variables[name]
                typed = numbers(values) if numeric else labels(values)
            cohort.variables = cohort.variables.assign(**{name: typed})
