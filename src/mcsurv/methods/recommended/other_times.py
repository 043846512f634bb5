"""Which times a fit can answer for, besides its own."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.arguments import as_numbers, read_times, refuse_rows
from mcsurv.data.sample import Sample
from mcsurv.discretion import rounded
from mcsurv.errors import InputError, OverlapWarning, warn
from mcsurv.methods.recommended.earlier_model import EarlierModel
from mcsurv.methods.recommended.external_base import ExternalBase

if TYPE_CHECKING:
    from mcsurv.methods.recommended.fit import RecommendedFit


def last_time(fit: "RecommendedFit") -> float:
    """The end of the follow-up. Curves are flat from the source's last event to there."""
    timeline, follow_up = fit.first.model.timeline, fit.support.follow_up
    if follow_up is None or isinstance(fit.first.base, EarlierModel):
        return timeline.end
    return float(max(follow_up.times[-1], timeline.fitted_times.max()))


def unique_times(fit: "RecommendedFit") -> Floats:
    """Every time at which the curves bend or step, and the last."""
    _check_known_to_the_base(fit, np.array([np.nan]))
    grid, last = fit.first.model.timeline.grid, last_time(fit)
    return np.append(grid[grid < last * (1 - 1e-9)], last)


def at_times(fit: "RecommendedFit", times: Any) -> "RecommendedFit":
    """The fit as if it had been asked for these times; as it is, for None."""
    if times is None:
        return fit
    times, origin = read_times(times), fit.first.model.timeline.origin
    _check_known_to_the_base(fit, times)
    _check_followed(fit, "Time", times.max())
    if times.min() < min(origin, fit.times.min()):
        raise InputError(
            f"Time {times.min():g} is before the model's start, {rounded(origin)}. Times count "
            "from 0, not from the start."
        )
    if fit.support.follow_up is None and times.max() > fit.times.max():
        warn(
            OverlapWarning,
            f"An earlier release saved this model, without the number at risk after "
            f"{fit.times.max():g}, so later times are flagged. Fit it again to have them checked.",
        )
    (found := fit.at(times)).first.model.timeline.report_times_before_visits()
    return found


def having_lived(people: Sample, given: Any, fit: "RecommendedFit") -> Sample:
    """`given` is one time, or one for each of the caller's rows."""
    if given is None:
        return people
    lived, kept = as_numbers(given, "given"), people.kept
    rows = len(people) if kept is None else len(kept)
    if lived.ndim and (people.stands_for or lived.shape != (rows,)):
        each = "a summary has no rows" if people.stands_for else f"or one for each of {rows} rows"
        raise InputError(f"given must be one time; {each}.")
    lived = np.broadcast_to(lived, rows)
    refuse_rows(~(lived >= 0), lived, "given", "it must be a time, 0 or later")
    lived = lived if kept is None else lived[kept]
    _check_known_to_the_base(fit, lived[lived > 0])
    _check_followed(fit, "The given time", lived.max())
    return replace(people, given=lived)


def _check_followed(fit: "RecommendedFit", name: str, time: float) -> None:
    if time > (last := last_time(fit)) * (1 + 1e-9):
        further = fit.support.follow_up is None or isinstance(fit.first.base, EarlierModel)
        reason = "this model's curves" if further else "the source's follow-up"
        remedy = "fit it again with that time" if further else "check its unit"
        raise InputError(
            f"{name} {rounded(time)} is past the end of {reason}, about {last:.3g}. Give an "
            f"earlier one, or {remedy}."
        )


def _check_known_to_the_base(fit: "RecommendedFit", times: Floats) -> None:
    own = fit.first.model.timeline.fitted_times
    if isinstance(fit.first.base, ExternalBase) and not np.isin(times, own).all():
        raise InputError(
            f"The base knows only the times of the fit: {', '.join(f'{t:g}' for t in own)}. Fit "
            "it again with the times that you need. For whole curves, use a Score as the base."
        )
