"""The time by which a share of each subgroup has had the event, such as the median."""

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.support import Flags
from mcsurv.errors import InputError
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.recommended.other_times import unique_times
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.settings.estimands import Quantity
from mcsurv.survival.estimands import Estimand

if TYPE_CHECKING:
    from mcsurv.methods.recommended.fit import RecommendedFit


def check_quantile(q: object) -> None:
    if isinstance(q, bool) or not (isinstance(q, Real) and 0 < float(q) < 1):
        raise InputError(f"A quantile is a share between 0 and 1, such as 0.5, not {q!r}.")


def as_risk(estimand: Estimand) -> Estimand:
    """The survival or incidence of the events that it counts."""
    return replace(estimand, name=Quantity.SURVIVAL if estimand.any_cause else Quantity.INCIDENCE)


def is_reached(fit: "RecommendedFit", target: Sample, estimand: Estimand, q: float) -> bool:
    """Whether any group's quantile is finite. This takes no draws, so it is far quicker."""
    at_last = _at(fit, unique_times(fit)[-1:], target, estimand)
    means = target.means(at_last.predict(target, as_risk(estimand)))
    return bool(np.any((1 - means if estimand.any_cause else means) >= q))


def quantiles(
    fit: "RecommendedFit", target: Sample, estimand: Estimand, q: float, population: bool = False
) -> Estimates:
    r"""$\inf \{t : \bar F(t) \ge q\}$ for each group's mean risk, as a column; infinite if never.

    As Brookmeyer and Crowley's does, its interval holds the times at which that of the risk holds
    $q$. The flags are those at the first time on or after it, or else at the last well followed.
    """
    check_quantile(q)
    timeline, given = fit.first.model.timeline, target.given
    start = timeline.origin if given is None else max(given.min(), timeline.origin)
    times = np.append(start, (later := unique_times(fit))[later > start])
    found = _at(fit, times, target, estimand).estimate(target, as_risk(estimand), population)

    def reached(*ends: Floats | None) -> Floats:
        risks = 1 - np.array(ends) if estimand.any_cause else np.array(ends)
        return np.sort([_first_reaching(each, q, times, timeline) for each in risks], axis=0)

    [estimate], (lower, upper) = reached(found.estimate), reached(found.lower, found.upper)
    earliest, latest = reached(found.prediction_lower, found.prediction_upper)
    plain = None if found.without_known is None else reached(found.without_known)[0]
    flags = found.flags
    assert flags
    followed = np.flatnonzero(~flags.extrapolated.all(axis=0)).max(initial=0)
    at = np.where(np.isfinite(estimate), np.searchsorted(times, estimate), followed)
    flagged = np.take_along_axis(flags.extrapolated, at, axis=1)
    return Estimates(
        estimate,
        lower,
        upper,
        Flags(flags.outside_support, flags.at_risk[at], flagged),
        prediction_lower=earliest,
        prediction_upper=latest,
        without_known=plain,
    )


def _at(fit: "RecommendedFit", times: Floats, target: Sample, asked: Estimand) -> "RecommendedFit":
    if target.known and not fit.leading:  # they are on the scale that was asked for
        fit = replace(fit, leading=replace(asked, hazard_ratio=1.0))
    return fit.at(times)


def _first_reaching(risks: Floats, q: float, times: Floats, timeline: Timeline) -> Floats:
    after = np.argmax(risks >= q, axis=1)[:, None]
    before = np.maximum(after - 1, 0)
    low, high = (np.take_along_axis(risks, each, axis=1) for each in (before, after))
    share = np.clip((q - low) / np.maximum(high - low, 1e-300), 0, 1)
    share = np.where(timeline.is_step(times[after]), 1, share)
    found = times[after] - (1 - share) * (times[after] - times[before])
    return np.where(high >= q, found, np.where(np.isnan(high), np.nan, np.inf))
