"""The recommended model: each cause's base and calibration. Its fields are the saved format.

Without a score, nothing in the fit depends on the estimand, so separate fits for survival and for
each cause's incidence agree with each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, Scaling
from mcsurv.methods.recommended.along_time import increments
from mcsurv.methods.recommended.base_curves import CERTAIN_EVENT, DRAWS, BaseCurves
from mcsurv.methods.recommended.multipliers import Calibration, multiplier_of
from mcsurv.methods.recommended.sites.effects import SiteEffects
from mcsurv.methods.recommended.sites.terms import Components, fading
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.recommended.training import BorrowedHazards, UncertainHazards
from mcsurv.survival.estimands import Estimand


@dataclass
class Cause:
    """`quiet` marks the requested times before its first event; format 1 did not store it.

    `early` says how strongly a site's early effect acts in each window of the calibration, and
    `sites` holds the effects of the source's sites. An update has `inherited` its base's draws of
    their spread. These three came with format 3.
    """

    code: int
    base: BaseCurves | None
    calibration: Calibration | None
    quiet: Bools | None = None
    early: Floats | None = None
    sites: SiteEffects | None = None
    inherited: Floats | None = None

    def base_hazard(
        self, Z: Floats, rows: slice | Ints, points: Ints, borrowed: BorrowedHazards | None
    ) -> Floats:
        """Cumulative, at these grid points. `Z` holds those `rows` alone."""
        if self.base:
            return self.base.hazard(Z, points)
        assert borrowed
        return np.minimum(borrowed(self.code, rows)[:, points], CERTAIN_EVENT)

    @property
    def early_effect(self) -> Floats:
        """By window. In an earlier format, the windows are taken to hold as many events each."""
        assert self.calibration
        return fading(np.ones(len(self.calibration.ends))) if self.early is None else self.early

    def site_components(self, whole: Floats) -> Components:
        """`whole` is the base's hazard of some people in each window."""
        assert self.calibration
        risk = self.calibration.risk(whole) if self.calibration.risk else np.zeros(len(whole))
        return Components.of(self.early_effect, risk)


@dataclass
class Model:
    """`people` is the size of the source; format 1 did not store it.

    A source in clusters has `degrees_of_freedom`, which came with format 3.
    """

    scaling: Scaling
    timeline: Timeline
    causes: list[Cause]
    people: int | None = None
    degrees_of_freedom: float | None = None

    def at(self, times: Floats) -> "Model":
        causes = [replace(each, quiet=self.quiet(each, times)) for each in self.causes]
        return replace(self, timeline=self.timeline.at(times), causes=causes)

    def quiet(self, cause: Cause, times: Floats) -> Bools:
        """The times by which it is known to have seen no such event."""
        known = self.timeline.times[[] if cause.quiet is None else cause.quiet]
        return times <= known.max(initial=-1)

    def unshrunk(self) -> "Model | None":
        """None for a model of format 1, whose intervals stay as they were."""
        causes = [
            replace(cause, calibration=replace(own, mean=own.unshrunk))
            for cause in self.causes
            if (own := cause.calibration) and own.unshrunk is not None
        ]
        return replace(self, causes=causes) if causes else None

    def uncalibrated(self) -> "Model":
        return replace(
            self, causes=[replace(each, calibration=None, sites=None) for each in self.causes]
        )

    def without_events(self, estimand: Estimand) -> Bools:
        """The times by which the source had no event that counts."""
        quiet = np.ones(len(self.timeline.times), dtype=bool)
        for cause in self.causes:
            if cause.quiet is not None and estimand.counts(cause.code):
                quiet &= cause.quiet
        return quiet

    def needed(self, estimand: Estimand) -> Ints:
        """The grid points that the estimand and the calibration need."""
        ends = [cause.calibration.ends for cause in self.causes if cause.calibration]
        return np.unique(np.concatenate([self.timeline.needed(estimand), *ends]))

    def hazards(
        self,
        X: Floats,
        rows: slice | Ints,
        points: Ints,
        borrowed: BorrowedHazards | None,
        drawn: bool,
        site: Callable[[Cause, Floats], Floats] | None = None,
    ) -> dict[int, Floats]:
        """Each cause's hazard since the previous one of `points`, by set, row and point.

        There is a set for each draw if `drawn`, or for each of a `site`'s effects. That gives their
        log multipliers by window, from a cause and its base's hazard in each window.
        """
        Z = self.scaling(X[rows])
        hazards: dict[int, Floats] = {}
        for cause in self.causes:
            central = cause.base_hazard(Z, rows, points, borrowed)
            cumulative = cause.base.hazard_draws(Z, points) if drawn and cause.base else central
            if drawn and isinstance(borrowed, UncertainHazards):
                cumulative = np.minimum(borrowed.draws(cause.code, rows, points), CERTAIN_EVENT)
            hazard = increments(cumulative)
            np.maximum(hazard, 0, out=hazard)
            if calibration := cause.calibration:
                ends = calibration.ends
                whole = increments(central[:, np.searchsorted(points, ends)])
                coefficients = calibration.draws if drawn else calibration.mean[None]
                by_window = calibration.multipliers(Z, whole, coefficients)
                if site:
                    by_window = by_window * multiplier_of(site(cause, whole))
                hazard = hazard * by_window[..., np.searchsorted(ends, points)]
                np.minimum(hazard, CERTAIN_EVENT, out=hazard)
            hazards[cause.code] = hazard
        # Cause 0 gives the shape where no cause has draws, or there is none.
        shape = DRAWS if drawn else 1, len(Z), len(points)
        if not any(each.ndim == 3 and len(each) >= shape[0] for each in hazards.values()):
            hazards[0] = np.zeros(shape)
        return hazards
