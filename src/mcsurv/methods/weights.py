"""Propensity weights, and the error of a mean under them."""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, effective_size
from mcsurv.data.sample import Sample

# One row shows no spread; an error this large makes its interval the whole range.
_UNKNOWN_ERROR = 1e9
# Keeps the error finite where one row has nearly all the weight.
_LEAST_REMAINDER = 1e-3
_FEWEST_EFFECTIVE, _LEAST_EFFECTIVE_SHARE = 30, 0.2


@dataclass(frozen=True)
class Odds:
    """For one `target`: the log-odds of belonging to it, as its subgroups by the source's rows.

    Several sources each count by their size or, if `pooled`, share one denominator.
    """

    target: str
    by_subgroup: bool
    log_odds: Floats
    pooled: bool

    def weights(self, source: Sample, target: Sample) -> Floats:
        groups, weights = source.weighted(source.subgroups_of(target)), []
        for log_odds, members in zip(self.log_odds, groups, strict=True):
            origin = source.origin
            if self.pooled:
                fitted_on = members if self.by_subgroup else source.weights
                sizes = np.bincount(origin, fitted_on)
                log_odds, origin = log_odds + np.log(np.maximum(sizes, 1e-9))[origin], 0 * origin
            weights.append(ipsw_weights(log_odds, origin, members))
        return np.array(weights)


@dataclass(frozen=True)
class Propensities:
    """The odds for every target, from one model and from one per subgroup."""

    fitted: list[Odds]

    def find(self, target: str, by_subgroup: bool) -> Odds | None:
        wanted = (
            each for each in self.fitted if (each.target, each.by_subgroup) == (target, by_subgroup)
        )
        return next(wanted, None)


def ipsw_weights(log_odds: Floats, origin: Ints, members: Bools | Floats) -> Floats:
    """The members' weights times their odds, scaled so that each source counts by its members."""
    weights = np.zeros(len(log_odds))
    for cohort in np.flatnonzero(np.bincount(origin[members > 0])):
        rows = (members > 0) & (origin == cohort)
        odds = np.exp(log_odds[rows] - log_odds[rows].max()) * members[rows]
        weights[rows] = odds / odds.mean() * members[rows].mean()
    return weights


def runs_short(weights: Floats) -> bool:
    """Whether an interval under these weights is known to miss too often; docs/methods.md."""
    size = effective_size(weights)
    return size < max(_FEWEST_EFFECTIVE, _LEAST_EFFECTIVE_SHARE * int(np.count_nonzero(weights)))


def weighted_errors(values: Floats, weights: Floats) -> Floats:
    """How far leaving out each row moves a weighted mean."""
    if np.count_nonzero(weights) < 2:
        return np.full(values.shape, _UNKNOWN_ERROR)
    share = weights / weights.sum()
    return (values - share @ values) * (share / np.maximum(1 - share, _LEAST_REMAINDER))[:, None]
