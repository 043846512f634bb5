"""The grids of time on which curves are fitted and evaluated, and the estimands on them."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.data.outcomes import Outcomes
from mcsurv.errors import DataWarning, warn
from mcsurv.methods.recommended.along_time import accumulate, product
from mcsurv.settings.estimands import Quantity
from mcsurv.survival.estimands import Estimand

# Follow-up with more distinct values than this is taken as continuous.
_MAX_VISITS = 200
# At visits, each value is shared by three people on average, and nearly every event shares one.
_PEOPLE_PER_VISIT, _TIED_EVENTS = 3, 0.8
# The fitting grid: fine enough that an interval holds 2% of the events and 4% of their span.
_EVENT_QUANTILES, _EVEN_ENDS = 49, 25
# The grid: even steps, finer ones early on and before each of a few times, and some past the last.
_EVEN_POINTS, _EARLY_POINTS, _EARLIEST = 32, 16, 0.005
_FEW_TIMES, _POINTS_BEFORE_EACH, _LATE_POINTS = 10, 6, 10
# No late step is longer than this ratio, so that curves can be read between the points.
_LATE_RATIO = 1.15


@dataclass
class Timeline:
    """Curves are known at `grid`, and are 1 before it.

    Follow-up recorded on few values (whole years, say) is `discrete`: curves are then steps at
    those values, as Kaplan-Meier's are, and otherwise straight between grid points. Under
    delayed entry they start at `origin`. Where a base carries them past a short follow-up, that
    has ended by the grid point `followed`, and they are straight after `last_step`. If it has
    been asked for other `times` than those of the fit, it remembers which were `fitted`.
    """

    times: Floats
    grid: Floats
    discrete: bool
    origin: float = 0.0
    followed: float | None = None
    last_step: float | None = None
    fitted: Floats | None = None

    @classmethod
    def of(
        cls, outcomes: Outcomes, times: Floats, past_horizon: bool = True, visits: bool = True
    ) -> "Timeline":
        """With `past_horizon` it runs on to the last event, so that calibration sees them all.

        Without `visits`, it is continuous whatever the outcomes.
        """
        if origin := outcomes.origin:
            own = cls.of(since(outcomes, origin), times - origin, past_horizon, visits)
            return cls(times, own.grid + origin, own.discrete, origin)
        distinct, horizon = np.unique(outcomes.time), times.max()
        end = max(horizon, outcomes.time[outcomes.failed].max(initial=0) * past_horizon)
        if visits and _is_discrete(outcomes):
            return cls(times, distinct[distinct <= max(end, distinct[0])], True)
        # As fractions of the horizon, rounded, so that the unit of time cannot add a point.
        unit = horizon or distinct[-1] or 1
        fine = [np.linspace(0, 1, _EVEN_POINTS + 1), np.geomspace(_EARLIEST, 1, _EARLY_POINTS)]
        if len(times) <= _FEW_TIMES:
            fine += [np.linspace(0, t / unit, _POINTS_BEFORE_EACH + 1) for t in times]
        if end > unit:
            last = np.ceil(10 * end / unit - 1e-6) / 10
            count = max(int(np.log(last) / np.log(_LATE_RATIO)), _LATE_POINTS)
            fine += [np.geomspace(1, last, count + 1)]
        points = np.unique(np.concatenate(fine).round(6))[1:] * unit
        points = points[~np.isclose(points[:, None], times, rtol=1e-3, atol=0).any(axis=1)]
        at_zero = [0.0] if outcomes.failed[outcomes.time == 0].any() else []
        return cls(times, np.unique([*at_zero, *points, *times[times > 0]]), False)

    def continued(self, outcomes: Outcomes, base: "Timeline | None" = None) -> "Timeline":
        """Past the follow-up of the outcomes. Their visits go on as the `base`'s, if it has any."""
        if (longest := outcomes.time.max()) >= self.times.max():
            return self
        followed = float(self.grid[np.searchsorted(self.grid, longest * (1 - 1e-12))])
        if not self.discrete:
            return replace(self, followed=followed)
        if base and base.discrete and base.last_step is None:
            later, last_step = base.grid[base.grid <= self.times.max()], None
        else:
            later, last_step = Timeline.of(outcomes, self.times, False, False).grid, followed
        grid = np.append(self.grid, later[later > followed])
        return replace(self, grid=grid, followed=followed, last_step=last_step)

    def at(self, times: Floats) -> "Timeline":
        return replace(self, times=times, fitted=self.fitted_times)

    @property
    def fitted_times(self) -> Floats:
        return self.times if self.fitted is None else self.fitted

    def is_followed(self, times: Floats) -> Bools:
        return times <= (np.inf if self.followed is None else self.followed)

    def is_step(self, times: Floats) -> Bools:
        """Whether the curves step at these grid times, or run straight up to them."""
        return self.discrete & (times <= (self.last_step or np.inf))

    def entering_on_visits(self, outcomes: Outcomes) -> Outcomes:
        """Who enters between two visits is at risk of all that the second records."""
        if outcomes.entry is None or not self.discrete:
            return outcomes
        visits = np.append(self.origin, np.unique(outcomes.time))
        return replace(outcomes, entry=visits[np.searchsorted(visits, outcomes.entry, "right") - 1])

    def report_times_before_visits(self) -> None:
        if self.discrete and (early := (self.times > 0) & (self.steps == 0)).any():
            warn(
                DataWarning,
                "Follow-up is recorded on few values, and none is as early as "
                f"{self.times[early].max():g}. "
                "Events by then are counted later, so ask for a time at which follow-up is "
                "recorded.",
            )

    @property
    def steps(self) -> Ints:
        """How many grid points lie at or before each requested time."""
        return np.searchsorted(self.grid, self.times * (1 + 1e-12), side="right")

    @property
    def end(self) -> float:
        """The last time that the curves are known for."""
        return float(max(self.grid[-1], self.fitted_times.max()))

    def passed(self, points: Ints) -> Floats:
        """The share of the step up to each point that has gone by at each time: points by times."""
        begins = np.append(self.origin, self.grid)[points, None]
        part = (self.times - begins) / np.maximum(self.grid[points, None] - begins, 1e-300)
        part = np.where(self.is_step(self.grid[points, None]), 0, part.clip(0, 1).round(9))
        return np.where(points[:, None] < self.steps, 1.0, part)

    def spread_from(self, knots: Floats, origin: float = 0.0) -> Floats:
        """The matrix that carries cumulative hazards at `knots` to the grid, in straight lines.

        They count from `origin`, and the result from this timeline's own.
        """
        # The curves start just before it, so that an event at 0 is possible.
        knots = np.append(origin - 1e-9 * max(knots[-1], 1e-290), knots)
        points = np.append(self.origin or -np.inf, self.grid)
        spread = np.array([np.interp(points, knots, unit) for unit in np.eye(len(knots))[1:]])
        return spread[:, 1:] - spread[:, :1]

    def needed(self, estimand: Estimand) -> Ints:
        """The grid points that an estimand depends on; for survival, few."""
        begun = np.count_nonzero(self.passed(np.arange(len(self.grid))), axis=0)
        if estimand.name != Quantity.SURVIVAL:
            return np.arange(max(begun.max(), 1))
        return np.unique(np.maximum([self.steps - 1, begun - 1], 0))

    def values(
        self,
        hazards: dict[int, Floats],
        estimand: Estimand,
        points: Ints,
        given: Floats | None = None,
    ) -> Floats:
        r"""The estimand from each cause's hazard since the previous one of `points`.

        Lower causes act first within a step, so survival and incidences add up to 1 exactly.
        After a later origin, RMST includes the time before it. For survival and RMST, the hazard
        ratio scales every cause.

        A row that is `given` to have had no event of any cause by $g$ has the risk
        $(F(t) - F(g)) / S(g)$, and likewise for time.
        """
        if given is not None:  # starting afresh at g's step keeps S(g) away from 0
            gone = self.at(given).passed(points).T
            hazards = {cause: each * (gone < 1) for cause, each in hazards.items()}
        counted, every = _masses(hazards, estimand)
        passed = self.passed(points)
        paid = product(counted, passed * self._payoffs(estimand, points, passed))
        if given is not None:
            begun = gone * (gone < 1)
            step = np.argmax(begun, axis=1)
            early = self._payoffs(estimand, points[step], begun.max(axis=1, keepdims=True))
            paid -= np.sum(counted * begun, axis=-1, keepdims=True) * early
            paid *= (self.times > given[:, None]) / (1 - np.sum(every * begun, -1, keepdims=True))
        return self._tidy(estimand.from_payoff(paid, self.times), estimand)

    def survival_to(self, given: Floats, hazards: dict[int, Floats], estimand: Estimand) -> Floats:
        """Each row's, to its own time. The hazards are at every point."""
        every, gone = (
            _masses(hazards, estimand)[1],
            self.at(given).passed(np.arange(len(self.grid))),
        )
        return 1 - np.sum(every * gone.T, axis=-1)

    def _payoffs(self, estimand: Estimand, points: Ints, share: Floats) -> Floats:
        """Of an event in this first `share` of the step up to each point: points by times."""
        if not estimand.in_time_units:
            return np.ones((1, 1))
        begins, ends = np.append(self.origin, self.grid)[points, None], self.grid[points, None]
        moments = np.where(self.is_step(ends), ends, begins + share * (ends - begins) / 2)
        return np.maximum(self.times - moments, 0)

    def _tidy(self, values: Floats, estimand: Estimand) -> Floats:
        """Remove rounding's steps out of range or out of order."""
        running = np.minimum if estimand.name == Quantity.SURVIVAL else np.maximum
        accumulate(running, values, np.argsort(self.times))
        return values.clip(0, estimand.bound(self.times), out=values)


def _masses(hazards: dict[int, Floats], estimand: Estimand) -> tuple[Floats, Floats]:
    """The chance in each step of an event that counts, and of any event."""
    if (ratio := estimand.hazard_ratio) != 1:
        hazards = {c: each * (ratio if estimand.counts(c) else 1) for c, each in hazards.items()}
    total = reduce(np.add, hazards.values())
    alive = np.exp(total - accumulate(np.add, total.copy("K")))
    every = alive * -np.expm1(-total)
    if estimand.any_cause:
        return every, every
    earlier = sum(hazard for cause, hazard in hazards.items() if cause < estimand.cause)
    return alive * np.exp(-earlier) * -np.expm1(-hazards.get(estimand.cause, 0.0)), every


def since(outcomes: Outcomes, origin: float) -> Outcomes:
    """On a clock that starts at `origin`."""
    if outcomes.entry is None:
        return outcomes
    return replace(outcomes, time=outcomes.time - origin, entry=outcomes.entry - origin)


def _is_discrete(outcomes: Outcomes) -> bool:
    """Few distinct times are not enough: most people may be censored on one day."""
    distinct, step, counts = np.unique(outcomes.time, return_inverse=True, return_counts=True)
    tied = counts[step][outcomes.failed] > 1
    few = len(distinct) <= min(_MAX_VISITS, len(outcomes) / _PEOPLE_PER_VISIT)
    return few and tied.sum() >= _TIED_EVENTS * len(tied)


def fitting_grid(outcomes: Outcomes, discrete: bool) -> Floats:
    """Ends of the intervals in which events are taken to lie: observed times, densely spaced."""
    distinct, events = np.unique(outcomes.time), np.sort(outcomes.time[outcomes.failed])
    if discrete:
        return distinct[distinct >= 0]
    ranks = np.linspace(0, len(events) - 1, _EVENT_QUANTILES).astype(int)
    even = np.searchsorted(distinct, np.linspace(0, events[-1], _EVEN_ENDS)[1:-1] * (1 - 1e-9))
    return np.union1d(events[ranks], distinct[even])
