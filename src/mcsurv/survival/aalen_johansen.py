"""The Aalen-Johansen estimator, which is Kaplan-Meier's for one cause, and its influence function.

This is the package's one product-limit curve. It takes sampling weights and delayed entry.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsurv.arrays import Floats, Ints, group_sums, head_sums, tail_sums
from mcsurv.data.outcomes import Outcomes
from mcsurv.survival.estimands import Estimand

# Where only people of weight 0 are left, nothing happens, and nothing must divide by zero.
_NOBODY = 1e-12


@dataclass(frozen=True)
class AalenJohansen:
    """The life table: the weight at risk, and of events of any cause, at each distinct `time`.

    Each person is at risk from their `first_step` to their `last_step`.
    """

    outcomes: Outcomes
    time: Floats
    first_step: Ints
    last_step: Ints
    at_risk: Floats
    events: Floats

    @classmethod
    def of(cls, outcomes: Outcomes) -> "AalenJohansen":
        time, last = np.unique(outcomes.time, return_inverse=True)
        weights, first = outcomes.weights, np.zeros(1, int)
        at_risk = tail_sums(group_sums(last, weights))
        if outcomes.entry is not None:
            first = np.searchsorted(time, outcomes.entry, side="right")
            at_risk -= tail_sums(group_sums(first, weights, len(time) + 1))[1:]
        events = group_sums(last, weights * outcomes.failed)
        return cls(outcomes, time, first, last, at_risk.clip(events.clip(_NOBODY)), events)

    def survival(self, at_risk: Floats) -> Floats:
        """Kaplan-Meier's curve before each step, and after the last."""
        return np.append(1.0, np.cumprod(1 - self.events / at_risk))

    @cached_property
    def ipc_weights(self) -> Floats:
        r"""For each person with an event at $u$, $S(u-) / Y(u)$; 0 for the censored.

        $Y$ is the weight at risk. This is the inverse chance of being under observation at $u$,
        over the total weight; times the sampling weight, it is the curve's mass on that person.
        """
        by_step = self.survival(self.at_risk)[:-1] / self.at_risk
        return by_step[self.last_step] * self.outcomes.failed

    def influence(self, marks: Floats) -> Floats:
        r"""The derivative, in each person's weight, of the mean of each column of `marks`.

        With marks $v$, that mean is $\sum_u P(u)$, where $P(u) = S(u-) \sum_{i \in D(u)} w_i v_i /
        Y(u)$ over the people $D(u)$ with an event. An event at $u$ adds its own mark, and takes
        $L(u) = \sum_{s > u} P(s) / (Y(u) - D(u))$ from the later ones. The derivative is what
        happened to a person, less what was expected over their steps at risk:

        $$\delta_i \left(\frac{S(u_i-)}{Y(u_i)} v_i - L(u_i)\right)
        - \sum_{u \text{ at risk}} \frac{P(u) - L(u) D(u)}{Y(u)}.$$
        """
        own = self.ipc_weights[:, None] * marks
        paid = group_sums(self.last_step, own * self.outcomes.weights[:, None])
        lost = (tail_sums(paid) - paid) / np.maximum(self.at_risk - self.events, 1e-9)[:, None]
        expected = head_sums((paid - lost * self.events[:, None]) / self.at_risk[:, None])
        own -= lost[self.last_step] * self.outcomes.failed[:, None]
        return own - expected[self.last_step + 1] + expected[self.first_step]


def curve_until(outcomes: Outcomes, t: float) -> AalenJohansen:
    """The curve on which those still free of events at `t` have one of their own just after it.

    Its mass then lies on exactly the people whose outcome at `t` is known, and adds up to 1.
    """
    time, had_event = outcomes.time, outcomes.failed & (outcomes.time <= t)
    entry = None if outcomes.entry is None else np.minimum(outcomes.entry, t)
    entered = True if entry is None else entry < t
    free = entered & ~had_event & (time >= min(t, time.max()))
    ended = np.where(free, np.nextafter(t, np.inf), np.minimum(time, t))
    return AalenJohansen.of(replace(outcomes.counting(had_event | free), time=ended, entry=entry))


def aalen_johansen(outcomes: Outcomes, times: Floats, estimand: Estimand) -> Floats:
    """The estimand at each time. A curve that ends early keeps its final value."""
    mass = AalenJohansen.of(outcomes).ipc_weights * outcomes.weights
    return estimand.from_payoff(np.array([mass @ estimand.paid(outcomes, t) for t in times]), times)
