"""Whether the outcomes, and the times asked of them, make sense."""

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.review.covariates import report_odd_values
from mcsurv.data.review.findings import column_of, finding, remedy
from mcsurv.data.review.odd_values import odd_codes, odd_numbers
from mcsurv.discretion import private, rounded
from mcsurv.errors import DataWarning, InputError, warn

_ENOUGH_EVENTS = 10
# Times are early if hardly any event precedes them; or if few do, and follow-up is so much longer
# that they could be in years where it is in months.
_HARDLY_ANY, _FEW, _LONGER = 0.02, 0.15, 15
# A share of the follow-up that may pass before the first entry.
_BRIEF = 0.05
# Codes for missing are commonly 7, 8 or 9, and causes are seldom numbered with a gap.
_CODE_FOR_MISSING = 7


def review_outcomes(outcomes: Outcomes, cohort: str) -> None:
    odd = odd_numbers(outcomes.time, is_follow_up=True)
    report_odd_values(column_of("time"), [f"{value:.10g}" for value in odd], cohort)
    if outcomes.entry is not None:
        odd = odd_codes(outcomes.entry)
        report_odd_values(column_of("delayed_entry"), [f"{value:.10g}" for value in odd], cohort)
    codes = outcomes.causes
    if apart := [code for k, code in enumerate(codes) if code >= max(_CODE_FOR_MISSING, k + 4)]:
        name = column_of("event")
        message = (
            f"{name!r} holds {private(apart[-1])}, which is read as an event. If it means unknown, "
            f"{remedy('list it under missing_values', 'remove those rows')}."
        )
        finding("odd_value", name, message, cohort)


def review_origin(outcomes: Outcomes, start: float | None) -> None:
    """Nothing is known of the time before the first entry, so it must be negligible."""
    if outcomes.entry is None or not len(outcomes):
        return
    first, unseen = rounded(outcomes.origin), outcomes.origin - (start or 0)
    lived = outcomes.weights @ (outcomes.time - outcomes.entry)
    hazard = unseen * (outcomes.weights @ outcomes.failed) / lived
    # Where events are rare, a small hazard may still be much of the risk.
    if hazard <= _HARDLY_ANY and unseen <= _BRIEF * (outcomes.time.max() - (start or 0)):
        return
    if start is not None:
        raise InputError(
            f"start is {start:g}, but nobody enters before {first}, so survival until then is "
            "unknown. Set start to that time, or a later one."
        )
    warn(
        DataWarning,
        f"Nobody enters before {first}, so the estimates are for those who reach that time. Set "
        "start to choose it.",
    )


def review_times(outcomes: Outcomes, times: Floats) -> None:
    events = outcomes.time[outcomes.failed]
    if len(events) < _ENOUGH_EVENTS or not (last := times.max()):
        return
    share, name = np.mean(events <= last), column_of("time")
    much_longer = last * _LONGER < np.quantile(outcomes.time, 0.95)
    if share <= _HARDLY_ANY or (share <= _FEW and much_longer):
        message = (
            f"Nearly all events come after the latest of the times, {last:g}: their median "
            f"{name!r} is {rounded(round(float(np.median(events)), 2))}. Check that the times are "
            "in the unit of the follow-up."
        )
        finding("early_times", name, message)
