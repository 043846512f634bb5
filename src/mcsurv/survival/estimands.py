"""What can be estimated at a time t.

Each estimand is the mean of a payoff that falls due at the event, or what that mean leaves of
the upper bound: survival is 1 - incidence of any cause, RMST is t - time lost to any cause.
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.data.outcomes import Outcomes
from mcsurv.errors import InputError, check_choice
from mcsurv.settings.estimands import Quantity


@dataclass(frozen=True)
class Estimand:
    """With `censors_others`, survival and RMST censor the other causes, as the paper does.

    With `hazard_ratio`, it is what would be if the events that count had that many times their
    hazard. Only the recommended model is asked for that.
    """

    name: str = Quantity.SURVIVAL.value
    cause: int = 1
    censors_others: bool = False
    hazard_ratio: float = 1.0

    def __post_init__(self) -> None:
        check_choice("estimand", self.name, Quantity)
        if not isinstance(self.cause, int | np.integer) or self.cause < 1:
            raise InputError(f"cause must be an event code, 1 or more, not {self.cause!r}.")
        if not (isinstance(self.hazard_ratio, Real) and 0 < self.hazard_ratio < np.inf):
            raise InputError(f"hazard_ratio must be a number above 0, not {self.hazard_ratio!r}.")

    @property
    def any_cause(self) -> bool:
        return Quantity(self.name).any_cause

    @property
    def in_time_units(self) -> bool:
        return Quantity(self.name).in_time_units

    @property
    def ignores_other_causes(self) -> bool:
        return self.censors_others and self.any_cause

    def conventions(self, start: float | None, competing: bool) -> list[str]:
        """What a reader must be told beside the numbers, since other tools do otherwise."""
        applies = {
            f"The restricted mean includes the {start or 0:g} before the start; subtract that for "
            "the time lived since.": start and self.name == Quantity.RMST,
            "The hazard ratio scales every cause, since each counts as the event.": competing
            and self.any_cause
            and self.hazard_ratio != 1,
        }
        return [sentence for sentence, holds in applies.items() if holds]

    def seen(self, outcomes: Outcomes) -> Outcomes:
        """The outcomes as this estimand reads them."""
        return (
            outcomes.counting(outcomes.event == self.cause)
            if self.ignores_other_causes
            else outcomes
        )

    def counts(self, event: Ints | int) -> Bools:
        """Which events are the ones of interest."""
        return np.greater(event, 0) if self.any_cause else np.equal(event, self.cause)

    def bound(self, times: Floats) -> Floats:
        """The largest possible value at each time."""
        return times if self.in_time_units else np.ones_like(times)

    def span(self, times: Floats, start: float) -> Floats:
        """The most that events after `start` can take by each time; 1 where that is nothing."""
        return np.where(self.in_time_units & (times > start), times - start, 1.0)

    def paid(self, outcomes: Outcomes, t: float) -> Floats:
        """Each person's payoff by `t`; 0 without an event that counts."""
        return self.payoff(outcomes.time, t) * self.counts(outcomes.event)

    def payoff(self, event_time: Floats, t: float) -> Floats:
        if self.in_time_units:
            return np.maximum(t - event_time, 0.0)
        return (event_time <= t).astype(float)

    def from_payoff(self, payoff: Floats, times: Floats) -> Floats:
        return self.bound(times) - payoff if self.any_cause else payoff
