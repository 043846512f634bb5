"""Whether weights, and the labels of clusters, strata and sites, make sense."""

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats, effective_size
from mcsurv.data.labels import MAX_LEVELS
from mcsurv.data.review.covariates import report_odd_values
from mcsurv.data.review.odd_values import odd_codes, odd_numbers
from mcsurv.data.review.twins import review_spellings

# A design has a few heavy weights on purpose, but they seldom cost this factor of effective size.
_COSTLY = 4
# So few weights are those of a design's strata, whatever their digits.
_FEW_WEIGHTS = 3


def review_weights(weights: Floats, name: str, cohort: str) -> None:
    if not (odd := odd_numbers(weights)):
        return
    others = weights[~np.isin(weights, odd)]
    if effective_size(others) < _COSTLY * effective_size(weights):
        odd = odd_codes(weights) if len(np.unique(others)) > _FEW_WEIGHTS else []
    report_odd_values(name, [f"{value:.10g}" for value in odd], cohort)


def review_labels(values: pd.Series, cohort: str) -> None:
    codes, distinct = pd.factorize(values)
    numbers = pd.to_numeric(distinct, errors="coerce").to_numpy(float)
    if np.isfinite(numbers).all():
        odd = odd_codes(numbers[codes])
        report_odd_values(values.name, [f"{value:.10g}" for value in odd], cohort)
    elif len(distinct) <= MAX_LEVELS:
        review_spellings(values, cohort)
