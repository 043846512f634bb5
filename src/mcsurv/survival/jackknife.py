"""The exact jackknife of the Aalen-Johansen estimator.

Leaving out a person last seen at step m lowers the number at risk by one up to m and changes
nothing later. So each leave-one-out estimate is a shared prefix, that person's own step, and
the full-sample tail rescaled: one sort, then cumulative sums.
"""

import numpy as np

from mcsurv.arrays import Floats, group_sums, head_sums, tail_sums
from mcsurv.data.outcomes import Outcomes
from mcsurv.survival.aalen_johansen import AalenJohansen
from mcsurv.survival.estimands import Estimand


def jackknife(outcomes: Outcomes, times: Floats, estimand: Estimand) -> Floats:
    """Exact leave-one-out pseudo-values; a curve that ends early keeps its final value."""
    assert not outcomes.truncated, "leaving one out is biased under delayed entry"
    n, event, table = len(outcomes), outcomes.event, AalenJohansen.of(outcomes)
    if outcomes.weight is not None:
        return _infinitesimal_jackknife(table, times, estimand)
    step, counted = table.last_step, group_sums(table.last_step, 1.0 * estimand.counts(event))
    # Where one person is at risk, leaving them out leaves no event to divide.
    others = np.maximum(table.at_risk - 1, 1)
    survival, reduced_survival = table.survival(table.at_risk), table.survival(others)
    mass = survival[:-1] * counted / table.at_risk
    reduced_mass = reduced_survival[:-1] * counted / others

    share = (reduced_survival[:-1] / others)[step]
    own_mass = share * (counted[step] - estimand.counts(event))
    survivors = share * ((others - table.events)[step] + (event > 0))
    tail_scale = survivors / np.where(survival[1:] > 0, survival[1:], 1)[step]

    payoffs = np.empty((n, len(times)))
    for column, t in enumerate(times):
        payoff = estimand.payoff(table.time, t)
        tail = np.append(tail_sums(mass * payoff), 0.0)
        without = head_sums(reduced_mass * payoff)[step]
        without += own_mass * payoff[step] + tail_scale * tail[1:][step]
        payoffs[:, column] = n * tail[0] - (n - 1) * without
    return estimand.from_payoff(payoffs, times)


def _infinitesimal_jackknife(curve: AalenJohansen, times: Floats, estimand: Estimand) -> Floats:
    """The estimate plus the total weight times its derivative, so their weighted mean is it."""
    weights = curve.outcomes.weights
    paid = np.column_stack([estimand.paid(curve.outcomes, t) for t in times])
    payoffs = (weights * curve.ipc_weights) @ paid + weights.sum() * curve.influence(paid)
    return estimand.from_payoff(payoffs, times)
