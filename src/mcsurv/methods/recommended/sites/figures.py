"""A target's known outcomes as risks, with their noise; and whether they can all be true."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from mcsurv.arrays import Z_95, Floats, Ints
from mcsurv.data.sample import Sample
from mcsurv.errors import InputError
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.settings.known import Known
from mcsurv.survival.estimands import Estimand

# The share of the time that is lost has about this much of the variance of an event.
_TIME_VARIANCE_SHARE = 2 / 3
# Figures may come from overlapping people, who are taken as the same but for this share.
_OTHER_PEOPLE = 0.05
# However many people a figure rests on, its log-odds are no surer than this.
_LEAST_ERROR = 0.01
# Figures contradict each other beyond this many standard errors. The mix of subgroups behind them
# may differ from the target's by enough to move a risk this far.
_BEYOND_NOISE, _OTHER_MIX = 3.3, 0.03


@dataclass(frozen=True)
class Figures:
    """Each one's `risk`, and the `size` of an uncensored sample that would be as precise.

    `overlap` is the share of the target that each pair of figures' groups have in common.
    """

    known: list[Known]
    risk: Floats
    size: Floats
    overlap: Floats

    @classmethod
    def of(cls, target: Sample, estimand: Estimand, start: float, end: float) -> "Figures":
        """Checked. The model's curves run from `start` to `end`."""
        assert target.known_groups is not None
        risk, size = np.array([_as_risk(each, estimand, start, end) for each in target.known]).T
        groups, shares = target.known_groups, target.weights / target.weights.sum()
        figures = cls(target.known, risk, size, (groups * shares) @ groups.T)
        figures._check_order(estimand)
        figures._check_totals()
        return figures

    @property
    def times(self) -> Floats:
        return np.array([each.time for each in self.known], dtype=float)

    @property
    def smoothed(self) -> Floats:
        """With half an event and half a survivor more, so that they have log-odds."""
        return (self.risk * self.size + 0.5) / (self.size + 1)

    def covariance(self, risk: Floats) -> Floats:
        """Of the figures' log-odds, if the true risks are these.

        In the same people, the risks by two times correlate as the root of their odds ratio. Groups
        correlate by the people that they share, and a smaller sample is part of a larger one.
        """
        errors = 1 / np.sqrt(self.size * risk * (1 - risk))
        shares = np.diag(self.overlap)
        log_odds, log_sample = np.log(risk / (1 - risk)), np.log(self.size / shares)
        apart = sum(np.abs(each - each[:, None]) for each in (log_odds, log_sample))
        correlation = self.overlap / np.sqrt(np.outer(shares, shares)) * np.exp(-apart / 2)
        correlation = (1 - _OTHER_PEOPLE) * correlation + _OTHER_PEOPLE * np.eye(len(risk))
        return correlation * np.outer(errors, errors) + _LEAST_ERROR**2 * np.eye(len(risk))

    @property
    def _variances(self) -> Floats:
        return self.smoothed * (1 - self.smoothed) / self.size

    def _check_order(self, estimand: Estimand) -> None:
        """Of the same people, risk cannot fall with time, and neither can a length of time."""
        shares = np.diag(self.overlap)
        for j, k in permutations(range(len(self.known)), 2):
            first, second = self.known[j], self.known[k]
            if not np.allclose(self.overlap[j, k], shares[[j, k]]) or first.time > second.time:
                continue
            noise = _BEYOND_NOISE * np.sqrt(self._variances[[j, k]].sum())
            falls = self.risk[j] - self.risk[k] > (noise if first.time == second.time else 1e-9)
            shortens = (
                estimand.in_time_units and first.time < second.time and first.value > second.value
            )
            if falls or shortens:
                raise InputError(
                    f"The known outcomes {first} and {second} contradict each other. Check that "
                    f"both are {estimand.name}, or leave one out."
                )

    def _check_totals(self) -> None:
        """The whole target's risk lies within what its disjoint subgroups leave open."""
        shares = np.diag(self.overlap)
        for whole in np.flatnonzero(np.isclose(shares, 1)):
            others = np.flatnonzero((self.times == self.times[whole]) & ~np.isclose(shares, 1))
            for first in others:
                parts = [first]
                for each in others:
                    parts += [each] * (not self.overlap[each, parts].any())
                least, rest = shares[parts] @ self.risk[parts], 1 - shares[parts].sum()
                variance = self._variances[whole] + shares[parts] ** 2 @ self._variances[parts]
                slack = _BEYOND_NOISE * np.sqrt(variance) + _OTHER_MIX
                if not least - slack <= self.risk[whole] <= least + rest + slack:
                    listed = " and ".join(str(self.known[each]) for each in parts)
                    raise InputError(
                        f"The known outcome {self.known[whole]} contradicts {listed}, given their "
                        "shares of the target. Check them, or leave one out."
                    )


def known_subgroups(target: Sample) -> Floats:
    """An indicator for each distinct subgroup that has a figure: people by subgroups."""
    if target.known_groups is None:
        return np.zeros((len(target), 0))
    first = {each.subgroup: k for k, each in enumerate(target.known) if not each.is_overall}
    return target.known_groups[list(first.values())].T * 1.0


def known_periods(target: Sample, timeline: Timeline, ends: Ints) -> Floats:
    """The share of each window that lies before each figure's time, but for the last time."""
    times = np.unique([each.time for each in target.known])[:-1]
    edges = np.append(timeline.origin, timeline.grid[ends])[:, None]
    return ((times - edges[:-1]) / np.diff(edges, axis=0).clip(1e-300)).clip(0, 1)


def _as_risk(figure: Known, estimand: Estimand, start: float, end: float) -> tuple[float, float]:
    """The risk, and its effective sample size."""
    if not start < figure.time <= end * (1 + 1e-9):
        raise InputError(
            f"The known outcome {figure} lies outside the source's follow-up, which the model has "
            f"from {start:g} to about {end:.2g}. Check the unit of its time."
        )
    time = np.array([figure.time], dtype=float)
    given = np.array(
        [each for each in (figure.value, figure.lower, figure.upper) if each is not None]
    )
    risks = estimand.from_payoff(given, time) / estimand.span(time, start)
    if not np.all((risks >= 0) & (risks <= 1)):
        scale = "a time no longer than its own" if estimand.in_time_units else "between 0 and 1"
        remedy = "Divide a percentage by 100"
        if estimand.in_time_units:
            remedy = " ".join(["Check its unit.", *estimand.conventions(start, False)]).rstrip(".")
        raise InputError(
            f"The known outcome {figure} is no {estimand.name}, which is {scale}. {remedy}."
        )
    if figure.n:
        return risks[0], figure.n / (_TIME_VARIANCE_SHARE if estimand.in_time_units else 1)
    # At 0 or 1, this is the size at which no event in so many would give that interval.
    width = np.ptp(risks)
    inside = np.clip(risks[0], width / 4, 1 - width / 4)
    return risks[0], inside * (1 - inside) * (2 * Z_95 / width) ** 2
