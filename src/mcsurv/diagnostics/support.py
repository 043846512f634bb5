"""Where the source has people, summarised without keeping any of them."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, Scaling, is_binary
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.errors import OverlapWarning, warn

# An estimate is flagged when most of its subgroup is outside; or when some of it is, and its
# interval is wider than this share of the range; or when few people are still at risk. Where some
# are outside but the interval stays narrow, errors are no larger than elsewhere.
MOST_OUTSIDE, SOME_OUTSIDE, WIDE_INTERVAL = 0.5, 0.1, 0.15
FEWEST_AT_RISK = 10
_FEW_LEFT = f"fewer than {FEWEST_AT_RISK} people in the source are still at risk"
_ELLIPSOID_HOLDS = 0.99
# Keeps the covariance invertible when columns are collinear.
_JITTER = 1e-4
# So that the radius is nobody's own distance, and rounding puts nobody on it outside.
_MARGIN = 1.001
_FOLLOW_UP_STEPS = 100


@dataclass(frozen=True)
class Flags:
    """The share of each subgroup outside, the source at risk at each time, and the verdict."""

    outside_support: Floats
    at_risk: Ints
    extrapolated: Bools


@dataclass
class FollowUp:
    """The number at risk at even `times`, rounded down to tens so that it shows no one person."""

    times: Floats
    at_risk: Ints

    @classmethod
    def of(cls, outcomes: Outcomes) -> "FollowUp":
        """Up to the longest follow-up, which is rounded up unless many people share it."""
        last = float(outcomes.time.max())
        if last and np.sum(outcomes.time == last) <= FEWEST_AT_RISK:
            step = 10 ** np.floor(np.log10(last - outcomes.origin) - 1)
            last = np.ceil(last / step) * step
        times = np.linspace(outcomes.origin, last, _FOLLOW_UP_STEPS + 1)[1:]
        return cls(times, outcomes.at_risk(times) // FEWEST_AT_RISK * FEWEST_AT_RISK)


@dataclass
class Carried:
    """The `support` of an update's base, whose columns are `offset` + X `mapping`.

    `at_risk` are its people at the update's times.
    """

    support: "Support"
    offset: Floats
    mapping: Floats
    at_risk: Ints


@dataclass
class Support:
    """The source's ranges, rounded outwards, and the ellipsoid that holds 99% of it.

    An update also speaks for those whom its `base` does. At the `scored` times, past the
    follow-up, a score carries the curves, and nobody need be at risk. `follow_up` came with
    format 3.
    """

    scaling: Scaling
    low: Floats
    high: Floats
    binary: Bools
    whitening: Floats
    radius: float
    at_risk: Ints
    base: Carried | None = None
    scored: Bools | None = None
    follow_up: FollowUp | None = None

    @classmethod
    def of(cls, source: Sample, times: Floats) -> "Support":
        X = source.X
        scaling, binary = Scaling.of(X), is_binary(X)
        Z, quarter = scaling(X), np.where(binary, 1, scaling.spread / 4)
        low, high = X.min(axis=0), X.max(axis=0)
        centre = scaling.centre
        low = np.where(binary, low, centre + quarter * np.floor((low - centre) / quarter))
        high = np.where(binary, high, centre + quarter * np.ceil((high - centre) / quarter))
        covariance = Z.T @ Z / len(Z) + _JITTER * np.eye(Z.shape[1])
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
        radius = _MARGIN * np.quantile(np.linalg.norm(Z @ whitening, axis=1), _ELLIPSOID_HOLDS)
        at_risk, follow_up = source.outcomes.at_risk(times), FollowUp.of(source.outcomes)
        return cls(scaling, low, high, binary, whitening, radius, at_risk, follow_up=follow_up)

    def at(self, times: Floats, fitted: Floats) -> "Support":
        """For other times than the `fitted` ones. The next known count stands for each."""

        def counts(at_fitted: Ints, follow_up: FollowUp | None) -> Ints:
            known = np.append(fitted, follow_up.times if follow_up else [])
            at_risk = np.append(at_fitted, follow_up.at_risk if follow_up else at_fitted[:0])
            order = np.argsort(known, kind="stable")
            return np.append(at_risk[order], 0)[np.searchsorted(known[order], times * (1 - 1e-12))]

        base, scored = self.base, None
        if base:
            base = replace(base, at_risk=counts(base.at_risk, base.support.follow_up))
        if self.scored is not None:
            past = self.follow_up.times[-1] if self.follow_up else np.inf
            scored = (times > past) | (times >= fitted[self.scored].min(initial=np.inf))
        return replace(self, at_risk=counts(self.at_risk, self.follow_up), base=base, scored=scored)

    def outside(self, X: Floats) -> Bools:
        new_level = self.binary & (self.low != X) & (self.high != X)
        far = np.linalg.norm(self.scaling(X) @ self.whitening, axis=1) > self.radius
        beyond = new_level | (self.low > X) | (self.high < X)
        outside = far | beyond.any(axis=1)
        if base := self.base:
            unknown = beyond[:, ~base.mapping.any(axis=1)].any(axis=1)
            outside &= unknown | base.support.outside(base.offset + X @ base.mapping)
        return outside

    @property
    def all_at_risk(self) -> Ints:
        return self.at_risk + (self.base.at_risk if self.base else 0)

    @property
    def _few_left(self) -> Bools:
        few = self.all_at_risk < FEWEST_AT_RISK
        return few if self.scored is None else few & ~self.scored

    @property
    def _usual(self) -> Floats:
        """The mean, or a binary column's commoner value."""
        centre = self.scaling.centre
        return np.where(
            self.binary, np.where(2 * centre > self.low + self.high, self.high, self.low), centre
        )

    def shares_outside(self, target: Sample) -> Floats:
        """A column, with a row for each subgroup."""
        return target.means(self.outside(target.X)[:, None] * 1.0)

    def report_extrapolation(self, target: Sample) -> None:
        """For predictions, which have no column to carry a flag."""
        many = (
            self.outside(np.where(np.isnan(target.X), self._usual, target.X)).mean() > SOME_OUTSIDE
        )
        if many or self._few_left.any():
            reason = "many of these people are outside the source's support" if many else _FEW_LEFT
            warn(OverlapWarning, f"Some predictions rest on extrapolation: {reason}.")

    def flags(self, target: Sample, widths: Floats) -> Flags:
        """`widths` are those of the intervals, as shares of the possible range."""
        outside = self.shares_outside(target)
        far = (outside > MOST_OUTSIDE) | ((outside > SOME_OUTSIDE) & (widths > WIDE_INTERVAL))
        return Flags(outside, self.at_risk, far | self._few_left)


def flag_reason(outside: float, extrapolated: bool) -> str:
    if not extrapolated:
        return ""
    if np.isnan(outside):  # hidden as a small cell
        return "rests on extrapolation"
    if outside > SOME_OUTSIDE:
        return f"{outside:.0%} of this subgroup is outside the source's support"
    return _FEW_LEFT
