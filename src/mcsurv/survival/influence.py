"""The infinitesimal jackknife: standard errors, and pseudo-values under sampling weights."""

import numpy as np

from mcsurv.arrays import Floats, chunks, head_sums, tail_sums
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.survey import Survey, half_widths
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.life_table import LifeTable

# People by times: 16 MB for each array.
_CELLS_AT_ONCE = 2_000_000


def derivatives(outcomes: Outcomes, times: Floats, estimand: Estimand) -> tuple[Floats, Floats]:
    """The Aalen-Johansen mean payoff at each time, and its derivative in each person's weight.

    At a step with Y at risk, D events and survival S before it, a counted event adds S / Y times
    its payoff, and any event takes the later payoffs' total over Y - D. Each person adds what
    happened to them, less what was expected over their steps at risk.
    """
    table = LifeTable.of(outcomes, estimand)
    survival, mass = table.curve(table.at_risk)
    payoffs = np.column_stack([estimand.payoff(table.time, t) for t in times])
    paid = mass[:, None] * payoffs
    gain = (survival[:-1] / table.at_risk)[:, None] * payoffs
    loss = (tail_sums(paid) - paid) / np.maximum(table.at_risk - table.events, 1e-9)[:, None]
    expected = head_sums(
        (gain * table.counted[:, None] - loss * table.events[:, None]) / table.at_risk[:, None]
    )
    own = gain[table.step] * estimand.counts(outcomes.event)[:, None]
    own -= loss[table.step] * outcomes.failed[:, None]
    entered = 0 if outcomes.entry is None else np.searchsorted(table.time, outcomes.entry, "right")
    return paid.sum(axis=0), own - expected[table.step + 1] + expected[entered]


def payoff_and_error(
    outcomes: Outcomes, survey: Survey | None, times: Floats, estimand: Estimand
) -> tuple[Floats, Floats]:
    """The Aalen-Johansen mean payoff at each time, and its standard error under the design."""
    payoff, error = np.zeros((2, len(times)))
    for some in chunks(len(times), max(_CELLS_AT_ONCE // len(outcomes), 1)):
        payoff[some], slopes = derivatives(outcomes, times[some], estimand)
        error[some] = half_widths(slopes * outcomes.weights[:, None], survey) / 1.96
    return payoff, error


def weighted_jackknife(outcomes: Outcomes, times: Floats, estimand: Estimand) -> Floats:
    """The estimate plus the total weight times its derivative, so their weighted mean is it."""
    payoff, slopes = derivatives(outcomes, times, estimand)
    return estimand.from_payoff(payoff + outcomes.weights.sum() * slopes, times)
