"""How a sample was drawn, and the one way from an influence function to a variance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsurv.arrays import Z_95, Floats, Ints, Rows, effective_size, group_sums

# Clusters count by their number, as in R's survey, unless their sizes are so uneven that this many
# times their effective number is less.
_UNEVEN = 1.5


@dataclass(frozen=True)
class Survey:
    """Units, which are clusters or else people, are drawn with replacement in each stratum.

    Attributes:
        weight, unit, stratum: Each person's. The weights have mean 1 in each whole cohort.
        units_in: Each stratum's number of units. It stays whole when the sample is sliced, so a
            part is analysed as a subpopulation.
    """

    weight: Floats
    unit: Ints
    stratum: Ints
    units_in: Ints
    clustered: bool

    @classmethod
    def simple(cls, n: int) -> "Survey":
        """A simple random sample."""
        return cls(np.ones(n), np.arange(n), np.zeros(n, int), np.array([n]), clustered=False)

    def __getitem__(self, rows: Rows) -> "Survey":
        parts = {name: getattr(self, name)[rows] for name in ("weight", "unit", "stratum")}
        return replace(self, **parts)

    def root(self, influence: Floats) -> Floats:
        r"""A matrix R whose R'R is the covariance of the totals of the columns of `influence`.

        With $n_h$ units in stratum $h$, whose totals are $u_{hc}$, the variance is

        $$\kappa \sum_h \frac{n_h}{n_h - 1} \sum_c (u_{hc} - \bar u_h)^2.$$

        A stratum's only unit is compared with zero. A subgroup that lies in $m$ of its strata's
        $n$ clusters is centred on its own mean, which hides $1 / m$ of its variance where the
        formula restores $1 / n$; so $\kappa = (1 - 1 / n) / (1 - 1 / m)$.
        """
        totals, stratum, size = influence, self.stratum, self.units_in[:, None]
        if self.clustered:
            _, first, unit = np.unique(self.unit, return_index=True, return_inverse=True)
            m, n = max(self.clusters, 2), max(self._units.sum(), 2)
            totals = group_sums(unit, influence, len(first)) * np.sqrt((1 - 1 / n) / (1 - 1 / m))
            stratum = stratum[first]
        means = group_sums(stratum, totals, len(size)) / np.maximum(size, 1) * (size > 1)
        factor = np.sqrt(size / np.maximum(size - 1, 1))
        absent = size - np.bincount(stratum, minlength=len(size))[:, None]
        parts = [(totals - means[stratum]) * factor[stratum], means * factor * np.sqrt(absent)]
        return np.vstack(parts)

    @cached_property
    def clusters(self) -> float:
        """How many hold these people's weight."""
        sizes = group_sums(self.unit, self.weight)
        return min(int(np.count_nonzero(sizes)), _UNEVEN * effective_size(sizes))

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The design's in these people's strata, or one less than their `clusters` if that is less.

        NaN if they lie in one cluster, which shows no variation and so gives no interval.
        """
        if not self.clustered:
            return np.inf
        degrees = min(max(int(np.sum(self._units - 1)), 1), self.clusters - 1)
        return degrees if degrees >= 1 else np.nan

    @property
    def quantile(self) -> float:
        """How many standard errors a 95% interval extends either way: Student's t, for clusters."""
        if not self.clustered:
            return Z_95
        from scipy.special import stdtrit

        return float(stdtrit(self.degrees_of_freedom, 0.975))

    @property
    def _units(self) -> Ints:
        return self.units_in[np.unique(self.stratum[self.weight > 0])]


def half_widths(influence: Floats, survey: Survey | None, shares: Floats | None = None) -> Floats:
    """Of the 95% intervals of estimates that err by the total of each column of `influence`.

    `shares` is each person's weight in the estimates, where that is not the survey's.
    """
    if survey is None:
        return Z_95 * np.linalg.norm(influence, axis=0)
    survey = survey if shares is None else replace(survey, weight=shares)
    return survey.quantile * np.linalg.norm(survey.root(influence), axis=0)
