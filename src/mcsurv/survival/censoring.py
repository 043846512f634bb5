"""Censoring-weighted pseudo-values, with a Cox or Aalen model of the censoring hazard.

The estimate is the mean of outcome / G(min(T, t)- | x) over people whose outcome at t is known,
with G the product-limit of the fitted hazard. In both models a row's hazard at a step is
`loadings[row] @ increments[step]`.
"""

import numpy as np

from mcsurv.arrays import Bools, Floats, standardised
from mcsurv.data.outcomes import Outcomes
from mcsurv.learners.cox import RiskSets
from mcsurv.survival.censoring_curves import product_limit
from mcsurv.survival.censoring_models import AalenCensoring, CoxCensoring
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.outcome_warnings import report_extreme_weight

# Refitting for every row costs up to n^3; above this many rows a first-order update replaces it.
EXACT_LIMIT = 2000


def _is_known(outcomes: Outcomes, times: Floats) -> Bools:
    return outcomes.failed[:, None] | (outcomes.time[:, None] >= times)


def known_outcomes(outcomes: Outcomes, times: Floats, estimand: Estimand) -> Floats:
    """Each person's outcome at each time, and 0 where censoring hides it."""
    paid = np.column_stack([estimand.paid(outcomes, t) for t in times])
    return estimand.from_payoff(paid, times) * _is_known(outcomes, times)


class _Weighting:
    """The censoring model of rows sorted by follow-up, with weights for the `needed` outcomes."""

    def __init__(
        self, outcomes: Outcomes, times: Floats, X: Floats, model: str, needed: Bools
    ) -> None:
        self.order = np.lexsort((~outcomes.failed, outcomes.time))
        self.restore = np.empty_like(self.order)
        self.restore[self.order] = np.arange(len(self.order))
        time, failed = outcomes.time[self.order], outcomes.failed[self.order]
        sets = RiskSets.of(time, ~failed, leaves_first=failed)
        own, asked = (np.searchsorted(sets.step_time, each) for each in (time, times))
        self.outlasted = np.minimum(own[:, None], asked) * needed[self.order]
        kind = CoxCensoring if model == "cox" else AalenCensoring
        self.model = kind(standardised(X[self.order]), sets)

    def weights(self, exact: bool, refit: tuple[Floats, Floats] | None = None) -> Floats:
        hazards = refit or (self.model.loadings, self.model.increments)
        # A fitted G can reach zero. Nobody can stand for more than the whole cohort.
        return 1 / np.maximum(product_limit(*hazards, self.outlasted, exact), 1 / len(self.order))


def outcome_weights(outcomes: Outcomes, times: Floats, covariates: Floats, model: str) -> Floats:
    """1 / G for each known outcome, and 0 for the others."""
    known = _is_known(outcomes, times)
    if outcomes.failed.all():
        return known * 1.0
    weighting = _Weighting(outcomes, times, covariates, model, known)
    return weighting.weights(exact=len(outcomes) <= EXACT_LIMIT)[weighting.restore] * known


def weighted_pseudo_values(
    outcomes: Outcomes,
    times: Floats,
    estimand: Estimand,
    covariates: Floats,
    model: str,
    exact_limit: int = EXACT_LIMIT,
) -> Floats:
    values = known_outcomes(outcomes, times, estimand)
    if outcomes.failed.all() or len(outcomes) == 1:
        return values
    weighting = _Weighting(outcomes, times, covariates, model, values != 0)
    values, exact = values[weighting.order], len(outcomes) <= exact_limit
    weights = weighting.weights(exact)
    report_extreme_weight(weights.max(), len(outcomes))
    weighted = values * weights
    if not exact:
        influence = weighting.model.influence(weighted, weighting.outlasted)
        return (weighted + influence)[weighting.restore]
    without = np.empty_like(weighted)
    everyone = np.ones(len(outcomes))
    for row, refit in enumerate(weighting.model.without_each()):
        others = values * weighting.weights(exact, refit)
        without[row] = everyone @ others - others[row]
    return (weighted.sum(axis=0) - without)[weighting.restore]
