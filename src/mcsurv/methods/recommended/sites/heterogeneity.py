"""How much sites differ, as users see it."""

from typing import Self

import numpy as np

from mcsurv.arrays import Floats


class Heterogeneity(float):
    """The standard deviation between sites of the log hazard, at equal covariates.

    It is a number: the posterior median. At 0.2, two thirds of sites have hazards within about 20%
    of the average site's.

    Attributes:
        estimate: The same number.
        lower: The lower end of its 95% interval.
        upper: The upper end.
        basis: Where it comes from, in words: the sites, the user or the prior.
    """

    estimate: float
    lower: float
    upper: float
    basis: str

    @classmethod
    def of(cls, draws: Floats, basis: str) -> Self:
        lower, middle, upper = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
        found = cls(middle)
        found.estimate, found.lower, found.upper, found.basis = middle, lower, upper, basis
        return found

    def __repr__(self) -> str:
        interval = f" (95% interval {self.lower:.2f} to {self.upper:.2f})"
        return f"{self.estimate:.2f}{interval * (self.lower < self.upper)}, {self.basis}"

    __str__ = __repr__
