"""What happens to simulated people: draws of their outcomes, and the true means."""

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.outcomes import Outcomes
from mcsurv.errors import InputError
from mcsurv.settings.study import Simulation
from mcsurv.simulation.formulas import Columns, formula_values
from mcsurv.simulation.lifetimes import Changing, lifetime
from mcsurv.simulation.populations import with_terms
from mcsurv.survival.estimands import Estimand

# Where there is no closed form, this many steps up to each time give the truth to about 1e-5.
_STEPS = 300


class Fates:
    """Cause 1 is the earlier of `failure`, which spares the `cured`, and `second_failure`."""

    def __init__(self, design: Simulation, covariates: Columns) -> None:
        columns = with_terms(design, covariates)
        self.failure, self.censoring = (
            lifetime(each, columns) for each in (design.failure, design.censoring)
        )
        self.second, self.competing = (
            lifetime(each, columns) if each else None
            for each in (design.second_failure, design.competing)
        )
        self.cured = None if design.cured is None else formula_values(design.cured, columns)
        if self.cured is not None and not np.all((self.cured >= 0) & (self.cured <= 1)):
            raise InputError("cured must be a probability for everyone.")

    def draw(self, rng: np.random.Generator) -> Outcomes:
        failure, censoring = self.failure.draw(rng), self.censoring.draw(rng)
        if self.cured is not None:
            failure = np.where(rng.random(len(failure)) < self.cured, np.inf, failure)
        if self.second:
            failure = np.minimum(failure, self.second.draw(rng))
        other = self.competing.draw(rng) if self.competing else np.full(len(failure), np.inf)
        ends = np.array([failure, other, censoring])
        return Outcomes(ends.min(axis=0), np.array([1, 2, 0])[ends.argmin(axis=0)])

    def true_values(self, times: Floats, estimand: Estimand) -> Floats:
        """Each person's conditional mean at each time."""
        competes = self.competing is not None and not estimand.ignores_other_causes
        if competes or (estimand.in_time_units and not self._has_closed_area):
            values = np.column_stack([self._payoff(t, estimand, competes) for t in times])
            return estimand.from_payoff(values, times)
        mean = self.failure.rmst if estimand.in_time_units else self._escapes  # type: ignore[union-attr]
        values = np.column_stack([mean(t) for t in times])
        return values if estimand.any_cause else estimand.bound(times) - values

    @property
    def _has_closed_area(self) -> bool:
        return self.cured is None and not self.second and not isinstance(self.failure, Changing)

    def _escapes(self, t: float) -> Floats:
        """Survival if there were no competing cause."""
        survival = self.failure.survival(t)
        if self.cured is not None:
            survival = self.cured + (1 - self.cured) * survival
        return survival * self.second.survival(t) if self.second else survival

    def _payoff(self, t: float, estimand: Estimand, competes: bool) -> Floats:
        # The steps are shortest at the start, where a falling hazard is steepest.
        grid = t * np.linspace(0, 1, _STEPS + 1) ** 2
        own = np.array([self._escapes(each) for each in grid])
        other = (
            np.array([self.competing.survival(each) for each in grid])
            if self.competing and competes
            else np.ones_like(own)
        )
        if estimand.any_cause:
            mass = -np.diff(own * other, axis=0)
        else:
            mass = -np.diff(own, axis=0) * (other[1:] + other[:-1]) / 2
        return estimand.payoff((grid[1:] + grid[:-1]) / 2, t) @ mass
