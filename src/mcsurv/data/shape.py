"""One covariate's distribution as a few bins, which hold nobody's value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from mcsurv.arrays import Floats, Ints, even_quantiles, group_sums, head_sums

# Bins end at these shares of the people. They are finer in the tails, where risk changes most.
_CUTS = ndtr(np.linspace(-2.85, 2.85, 20))
# A number with so few values has a bin for each.
GRADES = 12
_VALUES_IN_A_BIN = 32
# A number's contrasts are polynomials of its normal score, up to this degree.
DEGREE = 4
# A covariate goes with the others by this many contrasts: a number's, and a category's.
_OF_A_NUMBER, _OF_A_CATEGORY = 2, 12
# A rare level's contrast stays below this, so that a prior means as much for it as for others.
_LARGEST_CONTRAST = 4.0
# No limit is moved past these by rounding.
NATURAL_LIMITS = np.array([0.0, 1, 100])


@dataclass
class Shape:
    """Each bin's share of the people, its limits, and its values' mean and standard deviation.

    A level of a category is a bin, and so is a value that many people have. In any other bin,
    values follow the beta distribution with those moments, and are rounded if they are `whole`.
    """

    share: Floats
    low: Floats
    high: Floats
    mean: Floats
    sd: Floats
    is_category: bool
    whole: bool

    @classmethod
    def of(cls, values: Floats, weights: Floats, is_category: bool, fewest: int = 11) -> "Shape":
        """NaN is left out. A bin of several values holds at least `fewest` people."""
        seen = ~np.isnan(values) & (weights > 0) & ((values >= 0) | (not is_category))
        distinct, position, people = np.unique(
            values[seen], return_inverse=True, return_counts=True
        )
        shares = np.bincount(position, weights[seen]) / weights[seen].sum()
        first: Ints = np.arange(len(distinct))
        if not is_category and len(distinct) > GRADES:
            first = _first_of_each_bin(shares, people, fewest)
        share, sizes = np.add.reduceat(shares, first), np.diff(first, append=len(distinct))
        low, high = distinct[first], distinct[first + sizes - 1]
        mean = np.clip(np.add.reduceat(shares * distinct, first) / share, low, high)
        squares = np.add.reduceat(shares * (distinct - np.repeat(mean, sizes)) ** 2, first)
        low, high = _rounded_outwards(low, high)
        whole = bool(np.all(distinct % 1 == 0))
        return cls(share, low, high, mean, np.sqrt(squares / share), is_category, whole)

    def bins(self, values: Floats) -> Ints:
        """The nearest; -1 for a gap, or for a level that has no bin."""
        found = np.searchsorted((self.high[:-1] + self.low[1:]) / 2, values)
        unknown = ~np.isin(values, self.mean) if self.is_category else np.isnan(values)
        return np.where(unknown, -1, found)

    @cached_property
    def values(self) -> Floats:
        """Bins by equally likely values."""
        span = np.where(self.sd > 0, self.high - self.low, 1)
        centre = np.clip((self.mean - self.low) / span, 1e-6, 1 - 1e-6)[:, None]
        size = centre * (1 - centre) / np.maximum(self.sd / span, 1e-3)[:, None] ** 2 - 1
        size, even = np.maximum(size, 0.05), (np.arange(_VALUES_IN_A_BIN) + 0.5) / _VALUES_IN_A_BIN
        inside = betaincinv(centre * size, (1 - centre) * size, even)
        found = self.low[:, None] + span[:, None] * inside
        found = np.where(self.sd[:, None] > 0, found, self.mean[:, None])
        return found.round() if self.whole else found

    def at(self, places: Floats) -> Floats:
        """The value at each place: 2.5 is the middle of bin 2."""
        every = self.values.ravel()
        return every[np.minimum(places * _VALUES_IN_A_BIN, len(every) - 1).astype(int)]

    def typical(self, count: int, shares: Floats) -> Floats:
        """So many values in order, if the bins have these shares."""
        return even_quantiles(self.values.ravel(), np.repeat(shares, _VALUES_IN_A_BIN), count)

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        """Every value that it can take, in order, and their shares."""
        values, position = np.unique(self.values, return_inverse=True)
        shares = np.repeat(self.share / _VALUES_IN_A_BIN, _VALUES_IN_A_BIN)
        return values, group_sums(position.ravel(), shares)

    @cached_property
    def contrasts(self) -> Floats:
        """Uncorrelated functions of the bin, with mean 0. A last row of zeros serves bin -1.

        They are polynomials of a number's normal score, or a category's commonest levels in turn.
        """
        raw: Floats
        if self.is_category:
            order = np.argsort(-self.share, kind="stable")
            raw = np.eye(len(order))[:, order[1:]]
        else:
            raw = normal_scores(self.share)[:, None] ** np.arange(1, DEGREE + 1)
        found = orthonormal(raw, self.share)
        if self.is_category or len(self.share) <= DEGREE:
            found /= np.maximum(np.abs(found).max(axis=0) / _LARGEST_CONTRAST, 1)
        return np.vstack([found, np.zeros(found.shape[1])])

    @property
    def leading(self) -> Floats:
        """The contrasts by which it goes with other covariates."""
        return self.contrasts[:, : _OF_A_CATEGORY if self.is_category else _OF_A_NUMBER]


def normal_scores(shares: Floats) -> Floats:
    """The mean of a standard normal variable in each of these successive shares of it."""
    ends = ndtri(np.clip(head_sums(shares), 1e-12, 1 - 1e-12))
    return -np.diff(np.exp(-(ends**2) / 2)) / np.sqrt(2 * np.pi) / np.maximum(shares, 1e-12)


def orthonormal(columns: Floats, shares: Floats) -> Floats:
    """Each less its regression on those before it, with variance 1 under the rows' `shares`."""
    root = np.sqrt(shares)[:, None]
    axes, sizes = np.linalg.qr(root * np.column_stack([np.ones(len(shares)), columns]))
    return (axes * np.sign(np.diag(sizes)) / root)[:, 1:]


def _first_of_each_bin(shares: Floats, people: Ints, fewest: int) -> Ints:
    """A value that spans a cut is a bin of its own, if enough people have it."""
    spanning = np.searchsorted(np.cumsum(shares), _CUTS).clip(max=len(shares) - 1)
    lumps = spanning[people[spanning] >= fewest]
    before, first = head_sums(people * 1.0), [0]
    for start in np.unique([*spanning, *(lumps + 1)]):
        if min(before[start] - before[first[-1]], before[-1] - before[start]) >= fewest:
            first.append(start)
    return np.array(first)


def _rounded_outwards(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The limits are people's values, so they are moved out to round numbers, short of the next."""
    room = np.concatenate([[np.inf], (low[1:] - high[:-1]) / 2, [np.inf]])
    reach = np.where(high > low, high - low, 1) / 3
    down, up = (10 ** np.floor(np.log10(np.minimum(reach, each))) for each in (room[:-1], room[1:]))
    below, above = (np.floor(low / down) - 0.5) * down, (np.ceil(high / up) + 0.5) * up
    for limit in NATURAL_LIMITS:
        below = np.where(low >= limit, np.maximum(below, limit), below)
        above = np.where(high <= limit, np.minimum(above, limit), above)
    return np.where(high > low, below, low), np.where(high > low, above, high)
