"""Follow-up and event codes, as `time` and `event` (0 censored, 1 of interest, 2+ competing)."""

from datetime import date

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.annotations import Annotations
from mcsurv.data.cleaning.columns import column, matches, numbers, parsed_numbers, refuse
from mcsurv.data.cleaning.dates import DAYS, day_numbers
from mcsurv.data.labels import label
from mcsurv.data.outcomes import MAX_CAUSES, hides_censoring
from mcsurv.data.review.findings import finding
from mcsurv.discretion import private
from mcsurv.errors import InputError
from mcsurv.settings.study import Code, CohortSpec, Dates, ForCleaning

_MEANINGS = {"censored": 0, "event": 1, "competing": 2}
_SET_CODES = (
    "Say what each code means: event_codes: {censored: [1], event: [2]} in a config, or "
    "--event-codes censored=1,event=2."
)


def outcome_columns(study: ForCleaning) -> list[str]:
    time = study.time
    return [*([time] if isinstance(time, str) else [time.entry, time.exit]), study.event]


def read_outcomes(
    frame: pd.DataFrame, spec: CohortSpec, study: ForCleaning, annotations: Annotations
) -> pd.DataFrame:
    """Either column may be NaN where the other is known."""
    if isinstance(study.time, Dates):
        return _from_dates(frame, spec, study, annotations)
    event = event_codes(column(frame, study.event), study.event_codes)
    if spec.end_of_study or study.end_of_study:
        raise InputError("end_of_study needs dates of entry and exit, in place of a duration.")
    given = column(frame, study.time)
    time, note = numbers(given), annotations.of(given)
    refuse(time, time < 0, "is a negative follow-up time. Correct or remove the row.")
    if note.days and (study.date_unit in DAYS or not note.has_unit):
        time = time * note.days / _unit(study, "durations")
    return pd.DataFrame({"time": time, "event": event})


def _unit(study: ForCleaning, given: str) -> float:
    if study.date_unit not in DAYS:
        raise InputError(f"With {given}, set time_unit to that of the times: {', '.join(DAYS)}.")
    return DAYS[study.date_unit]


def _from_dates(
    frame: pd.DataFrame, spec: CohortSpec, study: ForCleaning, annotations: Annotations
) -> pd.DataFrame:
    assert isinstance(study.time, Dates)
    event = event_codes(column(frame, study.event), study.event_codes)
    unit, cohort = _unit(study, "dates"), spec.name
    entry, exit_ = column(frame, study.time.entry), column(frame, study.time.exit)
    for each in (entry, exit_):
        if (period := annotations.of(each).period) == "business day":
            raise InputError(
                f"{each.name!r} counts business days. Convert it to dates with dofb()."
            )
        if period:
            message = (
                f"The dates in {each.name!r} give only the {period}, and are read as its first "
                "day. Give full dates if you have them."
            )
            finding("coarse_dates", each.name, message, cohort)
    start, end, in_calendar = day_numbers(entry, exit_, study.date_order, cohort)
    if end_of_study := spec.end_of_study or study.end_of_study:
        if not in_calendar:
            raise InputError("end_of_study needs dates, and these are counts of days.")
        last = date.fromisoformat(end_of_study).toordinal()
        refuse(entry, start >= last + 1, "is after end_of_study. Correct either.")
        if (later := end >= last + 1).any():
            message = (
                f"Some dates in {exit_.name!r} are after end_of_study, so those people are "
                "censored on that day."
            )
            finding("after_the_end", exit_.name, message, cohort)
        event = event.mask(later, 0)
        end = end.mask(later | (end.isna() & event.eq(0)), np.maximum(start, last))
    return pd.DataFrame({"time": (end - start) / unit, "event": event})


def event_codes(values: pd.Series, codes: dict[str, list[Code]] | None) -> pd.Series:
    if codes is None:
        event = parsed_numbers(values)
        unclear = values.notna() & ~(event.between(0, MAX_CAUSES) & (event % 1 == 0))
        refuse(values, unclear, f"is not a code from 0 to {MAX_CAUSES}, or yes/no. {_SET_CODES}")
        if hides_censoring(found := np.unique(event.dropna())):
            listed = ", ".join(map(label, found[:5]))
            raise InputError(
                f"Column {values.name!r} is coded {private(listed, 'from 1 or more')} "
                f"with no 0, so it is unclear who is censored. {_SET_CODES}"
            )
        return event
    event = pd.Series(np.nan, values.index)
    for meaning, own in codes.items():
        for code in own:
            rows = matches(values, code)
            refuse(values, rows & event.notna(), "is listed twice in event_codes. Keep one.")
            event[rows] = _MEANINGS[meaning]
    refuse(values, event.isna() & values.notna(), "is not in event_codes. Add it there.")
    return event
