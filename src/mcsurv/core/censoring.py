"""Censoring-weighted pseudo-values, with a Cox or Aalen model of the censoring hazard.

The estimate is the mean of outcome / G(min(T, t)- | x) over people whose outcome at t is known,
with G the product-limit of the fitted hazard. In both models a row's hazard at a step is
`loadings[row] @ increments[step]`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcsurv.core.arrays import Floats, Ints, standardised
from mcsurv.core.censoring_models import AalenCensoring, CoxCensoring
from mcsurv.core.cox import RiskSets
from mcsurv.core.estimands import Estimand
from mcsurv.core.outcomes import report_extreme_weight
from mcsurv.core.product_limit import product_limit

# Refitting for every row costs up to n^3; above this many rows a first-order update replaces it.
EXACT_LIMIT = 2000


@dataclass
class _Weighting:
    """Known outcomes (0 where unknown), and how many censoring steps each had to outlast."""

    outcomes: Floats
    outlasted: Ints

    def weights(self, loadings: Floats, increments: Floats, exact: bool) -> Floats:
        # A fitted G can reach zero. Nobody can stand for more than the whole cohort.
        floor = 1 / len(loadings)
        return 1 / np.maximum(product_limit(loadings, increments, self.outlasted, exact), floor)


def weighted_pseudo_values(
    time: Floats,
    event: Ints,
    times: Floats,
    estimand: Estimand,
    covariates: Floats,
    model: str,
    exact_limit: int = EXACT_LIMIT,
) -> Floats:
    order = np.lexsort((event == 0, time))
    time, event = time[order], event[order]
    sets = RiskSets.of(time, event == 0, leaves_first=event > 0)
    weighting = _weighting(time, event, times, estimand, sets)
    values = weighting.outcomes
    if len(sets.step_time) and len(time) > 1:
        X = standardised(covariates[order])
        fitted = CoxCensoring(X, sets) if model == "cox" else AalenCensoring(X, sets)
        exact = len(time) <= exact_limit
        weights = weighting.weights(fitted.loadings, fitted.increments, exact)
        report_extreme_weight(weights.max(), len(time))
        weighted = weighting.outcomes * weights
        if exact:
            values = weighted.sum(axis=0) - np.array(list(_totals_without(fitted, weighting)))
        else:
            values = weighted + fitted.influence(weighted, weighting.outlasted)
    unsorted = np.empty_like(values)
    unsorted[order] = values
    return unsorted


def _weighting(
    time: Floats, event: Ints, times: Floats, estimand: Estimand, sets: RiskSets
) -> _Weighting:
    known = (event > 0)[:, None] | (time[:, None] >= times)
    payoff = np.column_stack([estimand.payoff(time, t) for t in times])
    outcomes = estimand.from_payoff(payoff * estimand.counts(event)[:, None], times) * known
    outlasted = np.searchsorted(sets.step_time, np.minimum(time[:, None], times))
    return _Weighting(outcomes, outlasted * (outcomes != 0))


def _totals_without(
    fitted: CoxCensoring | AalenCensoring, weighting: _Weighting
) -> Iterator[Floats]:
    for row in range(len(weighting.outcomes)):
        weighted = weighting.outcomes * weighting.weights(*fitted.without(row), exact=True)
        yield weighted.sum(axis=0) - weighted[row]
