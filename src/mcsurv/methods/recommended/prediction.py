"""One model's predictions for some people, and the intervals that its posterior draws give."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsurv.arrays import Floats, Ints, chunks, even_quantiles, keep_freed_memory
from mcsurv.data.sample import Sample
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.recommended.base_curves import DRAWS
from mcsurv.methods.recommended.intervals import Draws
from mcsurv.methods.recommended.model import Cause, Model
from mcsurv.methods.recommended.sites.effects import SiteEffect
from mcsurv.methods.recommended.sites.figures import known_periods, known_subgroups
from mcsurv.methods.recommended.sites.new_site import RiskScale
from mcsurv.methods.recommended.target_sampling import open_half_widths, sampling_half_widths
from mcsurv.methods.recommended.training import BorrowedHazards
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.intervals import NONE_SEEN

# Draws by rows by grid points: 6 MB at a time, so that one block's memory serves the next.
_CELLS_AT_ONCE = 750_000
# A subgroup's interval is computed on at most this many of its rows, spread over its predictions.
_INTERVAL_ROWS = 500
# A site moves all of a subgroup alike, so this many show by how much.
_SITE_ROWS = 32
# An interval narrower than this share of the range has met the range's end.
_NO_WIDTH = 1e-6


@dataclass(frozen=True)
class Prediction:
    """The people's site differs from the average one by the sum of `site`, on each cause.

    Where their gaps were filled at random, `shift` takes that noise out of any mean of `values`.
    """

    model: Model
    people: Sample
    estimand: Estimand
    borrowed: BorrowedHazards | None
    site: tuple[dict[int, SiteEffect], ...] = ()
    shift: Floats | None = None

    @property
    def bound(self) -> Floats:
        return self.estimand.bound(self.model.timeline.times)

    @cached_property
    def values(self) -> Floats:
        """People by times."""
        return np.vstack([self._values(rows)[0] for rows in chunks(len(self.people))])

    @property
    def shifted(self) -> Floats:
        return self.values if self.shift is None else self.values + self.shift

    @property
    def survival_so_far(self) -> Floats:
        """Each person's chance of having reached the time that is given, as a column."""
        if (given := self.people.given) is None:
            return np.ones((len(self.people), 1))
        parts = [
            self.model.timeline.survival_to(
                given[rows], self._hazards(rows, self._every), self.estimand
            )
            for rows in chunks(len(given))
        ]
        return np.maximum(np.hstack(parts), 1e-12).T

    def at(self, times: Floats) -> "Prediction":
        return replace(self, model=self.model.at(times))

    def of_groups(self, population: bool) -> Estimates:
        """Each group's mean prediction and its 95% interval; `population` adds sampling error."""
        people, groups = self.people, range(len(self.people.subgroups))
        sampling = sampling_half_widths(people, self.values) if population else 0
        left_open = [open_half_widths(people, self.values, {k: np.ones(1)}) for k in groups]
        found = self.group_draws.interval(self.bound, np.hypot(sampling, left_open))
        step = people.means(self.shifted) - found.estimate
        estimate, lower, upper = np.array([found.estimate, found.lower, found.upper]) + step
        return Estimates(estimate, lower, upper, predictions=self.shifted)

    def of_each(self) -> Estimates:
        """Each person's prediction, with its 95% interval."""
        parts = [
            Draws(self.values[rows], self._deviations(rows), self._bias(rows)).interval(self.bound)
            for rows in self._blocks(np.arange(len(self.people)))
        ]
        return Estimates(*np.hstack([np.array([p.estimate, p.lower, p.upper]) for p in parts]))

    def widened(self, found: Estimates, at_risk: Ints, since: Floats | float) -> Estimates:
        """Where the source saw nothing happen, a fitted shape must not claim that nothing can.

        Nothing can, up to the time `since` which each row of `found` is at risk.
        """
        assert found.lower is not None and found.upper is not None
        if not self.model.people:
            return found
        quiet, bound = self.model.without_events(self.estimand), self.bound
        doubtful = quiet | (found.upper - found.lower < _NO_WIDTH * bound)
        sample_size = np.where(quiet, np.maximum(at_risk, 1), self.model.people)
        half_width = (doubtful & (self.model.timeline.times > since)) * bound
        half_width *= NONE_SEEN / sample_size
        lower = np.minimum(found.lower, np.maximum(found.estimate - half_width, 0))
        upper = np.maximum(found.upper, np.minimum(found.estimate + half_width, bound))
        return replace(found, lower=lower, upper=upper)

    @cached_property
    def group_draws(self) -> Draws:
        estimate, shares = self.people.means(self.values), self._representatives(_INTERVAL_ROWS)
        deviations, used = np.zeros((DRAWS, *estimate.shape)), np.flatnonzero(shares.any(axis=0))
        for rows in self._blocks(used):
            deviations += shares[:, rows] @ self._deviations(rows)
        bias = self._bias(used)
        return Draws(estimate, deviations, None if bias is None else shares[:, used] @ bias)

    def in_other_sites(self, estimate: Floats, effects: dict[int, Floats]) -> Floats:
        """Each group's `estimate` in sites with these effects: by site, group and time.

        A site's shift of the log-odds of the risk is found on a few rows, and applied to that.
        """
        scale, here = self.scale, self._representatives(_SITE_ROWS) @ self.values
        shift = scale.log_odds(self.moved(effects, _SITE_ROWS)) - scale.log_odds(here)
        return scale.values(scale.log_odds(estimate) + shift)

    def moved(
        self, effects: dict[int, Floats], most: int, drawn: bool = False, unshrunk: bool = False
    ) -> Floats:
        """The groups' means on a few rows each, with each of these effects added to the site's."""
        shares = self._representatives(most)
        means = np.zeros((1, len(shares), len(self.bound)))
        for rows in self._blocks(np.flatnonzero(shares.any(axis=0))):
            means = means + shares[:, rows] @ self._values(rows, drawn, unshrunk, effects)
        return means

    @property
    def scale(self) -> RiskScale:
        return RiskScale(self.estimand, self.model.timeline.times, self.model.timeline.origin)

    def _deviations(self, rows: Ints) -> Floats:
        return self._values(rows, drawn=True) - np.asfortranarray(self.values[rows])

    def _bias(self, rows: Ints) -> Floats | None:
        if not self.model.unshrunk():
            return None
        parts = [self._values(rows[part], unshrunk=True)[0] for part in chunks(len(rows))]
        return np.vstack(parts) - self.values[rows]

    def _blocks(self, rows: Ints) -> list[Ints]:
        keep_freed_memory()
        size = max(_CELLS_AT_ONCE // (DRAWS * len(self._needed)), 1)
        return [rows[part] for part in chunks(len(rows), size)]

    def _values(
        self,
        rows: slice | Ints,
        drawn: bool = False,
        unshrunk: bool = False,
        further: dict[int, Floats] | None = None,
    ) -> Floats:
        """One set of predictions; or one for each posterior draw, or for each `further` effect."""
        points = self._needed if drawn or further else self._every
        given = None if self.people.given is None else self.people.given[rows]
        hazards = self._hazards(rows, points, drawn, unshrunk, further)
        return self.model.timeline.values(hazards, self.estimand, points, given)

    @property
    def _every(self) -> Ints:
        return np.arange(len(self.model.timeline.grid))

    @cached_property
    def _needed(self) -> Ints:
        given = np.zeros(0) if self.people.given is None else np.unique(self.people.given)
        return self.model.at(np.append(self.model.timeline.times, given)).needed(self.estimand)

    def _hazards(
        self,
        rows: slice | Ints,
        points: Ints,
        drawn: bool = False,
        unshrunk: bool = False,
        further: dict[int, Floats] | None = None,
    ) -> dict[int, Floats]:
        model = (self.model.unshrunk() if unshrunk else None) or self.model
        effects = [{c: own.under(drawn, unshrunk) for c, own in s.items()} for s in self.site]
        effects += [further] if further else []

        def site(cause: Cause, whole: Floats) -> Floats:
            assert cause.calibration
            periods = known_periods(self.people, model.timeline, cause.calibration.ends)
            components = cause.site_components(whole).with_indicators(self._groups[rows], periods)
            own = [each[cause.code] for each in effects if cause.code in each]
            return sum((components.log_multipliers(e[:, None]) for e in own), np.zeros_like(whole))

        return model.hazards(
            self.people.X, rows, points, self.borrowed, drawn, site if effects else None
        )

    @cached_property
    def _groups(self) -> Floats:
        return known_subgroups(self.people)

    @cached_property
    def _order(self) -> Ints:
        """By the predictions at the fit's times, so that asking for others changes no interval."""
        fitted = self.model.timeline.fitted
        return np.argsort(
            (self if fitted is None else self.at(fitted)).values.sum(1), kind="stable"
        )

    def _representatives(self, most: int) -> Floats:
        """Each group's weights on the rows that stand for it."""
        people, order = self.people, self._order
        shares = np.zeros(people.subgroups.shape)
        for share, members in zip(shares, people.subgroups, strict=True):
            if len(rows := order[members[order]]):
                count = min(len(rows), most) if people.weight is None else most
                np.add.at(share, even_quantiles(rows, people.weights[rows], count), 1 / count)
        return shares
