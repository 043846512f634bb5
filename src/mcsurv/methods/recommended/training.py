"""The source, as the fit of one cause reads it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.survey import Survey
from mcsurv.methods.recommended.candidates import Categories
from mcsurv.methods.recommended.multipliers import Risk
from mcsurv.methods.recommended.timeline import Timeline

# One cause's cumulative hazards of some rows on the grid, from a base other than our own.
BorrowedHazards = Callable[[int, slice | Ints], Floats]


@dataclass(frozen=True)
class UncertainHazards:
    """Those of a base that knows its own error. Its `draws` are at some points of the grid."""

    central: BorrowedHazards
    draws: Callable[[int, slice | Ints, Ints], Floats]

    def __call__(self, code: int, rows: slice | Ints) -> Floats:
        return self.central(code, rows)


class SitePrior(NamedTuple):
    """What an earlier model expects of a new site's effect on one cause.

    Attributes:
        spread: Draws of the scales between its sites; see `sites.spread`.
        scales: The same for a new site against its average one.
        risk: Its measure of risk, whose standard deviation is the unit of the slope.
        early: How strongly the early effect acts at each point of the update's grid.
        unknown: The source's columns that it knows nothing of.
        uniforms, normals: For each posterior draw, to choose a spread and then an effect. They tie
            the causes together.
    """

    spread: Floats
    scales: Floats
    risk: Risk | None
    early: Floats
    unknown: Bools
    uniforms: Floats
    normals: Floats

    def in_units_of(self, risk: Risk) -> "SitePrior":
        """Local people may vary less in risk than the base's did, or more."""
        if self.risk is None:
            return self
        [ours], [theirs] = risk.scaling.spread, self.risk.scaling.spread
        ratio = ours / theirs if np.isfinite(ours) else 0
        return self._replace(scales=self.scales * [1, 1, ratio], risk=risk)


@dataclass(frozen=True)
class Borrowed:
    """Such a base, which gives the source's `hazards` for the causes `codes`.

    Attributes:
        claimed: The causes whose level it states, so that it may be right as it is.
        until: The last time that it speaks for.
        site_priors: For each cause, if it is an earlier model.
    """

    hazards: BorrowedHazards
    codes: list[int]
    claimed: list[int]
    until: float = np.inf
    site_priors: dict[int, SitePrior] = field(default_factory=dict)


@dataclass(frozen=True)
class Training:
    """`Z` holds the scaled covariates, and `outcomes` count the one cause.

    `site` numbers each person's, if there are several; `heterogeneity` may fix their spread.
    """

    Z: Floats
    categories: Categories
    outcomes: Outcomes
    survey: Survey | None
    timeline: Timeline
    rng: np.random.Generator
    tick: Callable[[], object]
    site: Ints | None = None
    heterogeneity: float | None = None


def of_one_cause(outcomes: Outcomes, code: int, timeline: Timeline) -> Outcomes:
    """Lower causes act first: whoever they take is at risk of this one only until just before."""
    own = with_effective_weights(outcomes.counting(outcomes.event == code))
    if not timeline.discrete:
        return own
    distinct, step = np.unique(outcomes.time, return_inverse=True)
    taken = outcomes.failed & (outcomes.event < code)
    own = timeline.entering_on_visits(own)
    return replace(own, time=np.where(taken, np.append(-1.0, distinct)[step], own.time))


def with_effective_weights(outcomes: Outcomes) -> Outcomes:
    """Scaled so that the likelihood holds the sample's information, and priors weigh as meant.

    With r a person's events less those expected at the crude rate, the factor is
    sum(w r^2) / sum(w^2 r^2): a score's information over its variance. That is Kish's factor if the
    weights ignore the outcome; with d cases and a subcohort of m, it leaves 1 / (1/d + 1/m) events.
    """
    if (weight := outcomes.weight) is None:
        return outcomes
    lived = outcomes.time - (0 if outcomes.entry is None else outcomes.entry)
    residual = outcomes.failed - lived * (weight @ outcomes.failed) / (weight @ lived or 1)
    information = weight * residual**2 if residual.any() else weight
    return replace(outcomes, weight=weight * information.sum() / (weight @ information))
