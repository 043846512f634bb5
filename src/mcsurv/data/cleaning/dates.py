"""Follow-up from entry and exit dates."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
from dateutil import parser

from mcsurv.data.cleaning.columns import refuse
from mcsurv.data.review.covariates import report_odd_values
from mcsurv.data.review.findings import finding
from mcsurv.data.review.odd_values import odd_days
from mcsurv.errors import InputError

DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-](?:\d{4}|\d{2})\b")
_SAS_DATETIME = re.compile(r"(\d{1,2}[A-Za-z]{3}\d{2,4}):")
# After a date, Oracle and Db2 write the time of day as 12.00.00.
_DOTTED_TIME = re.compile(r"(?<=\d\d)[ T-](\d{1,2})\.(\d\d)\.(\d\d)(?:[.,]\d+)?(?!\d)")
# Days are counted as `date.toordinal` does. These are day 0 of a spreadsheet, and of SAS and Stata.
_SPREADSHEET, _SAS = date(1899, 12, 30).toordinal(), date(1960, 1, 1).toordinal()
_UNIX = date(1970, 1, 1).toordinal()
# A number from here on is read as the digits of a date, as in 20200131.
_EIGHT_DIGITS = 1e7
_DIGIT_FORMS = {6: ("%y%m%d", "%d%m%y", "%m%d%y", "%Y%m"), 7: ("%Y%j",), 8: ("%d%m%Y", "%m%d%Y")}


@dataclass(frozen=True)
class _Day:
    ordinal: float


class _PastCentury(parser.parserinfo):
    """A year of two digits is in the last hundred; dateutil would look fifty years ahead."""

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        now = date.today().year
        return year if century_specified or year >= 100 else now - (now - year) % 100


_PARSER = parser.parser(_PastCentury())


def day_numbers(
    entry: pd.Series, exit_: pd.Series, date_order: str | None, cohort: str
) -> tuple[pd.Series, pd.Series, bool]:
    """Both as days, and whether those are days of the calendar or count from an unknown day."""
    values = [_plain(each) for each in (entry, exit_)]
    cells = pd.concat(values).dropna().unique()
    day_first = _day_first(cells, date_order, entry.name)
    if only_counts := all(map(_is_count, cells)):
        _refuse_digits_of_dates(cells.astype(float), entry.name)
        for each in values:
            _refuse_digits_of_dates(each.dropna().unique().astype(float), each.name)
    for each in [] if only_counts else values:
        _refuse_unknown_epoch(each)
    start, end = (_days(each, day_first) for each in values)
    for days in [] if only_counts else (start, end):
        odd = [_as_text(day) for day in odd_days(days.dropna().to_numpy())]
        report_odd_values(days.name, odd, cohort)
    remedy = "Correct it, list it under missing_values, or set date_order"
    refuse(exit_, end < start, f"is before {entry.name!r}. {remedy}.")
    if only_counts:
        _report_two_epochs(end - start, exit_.name, cohort)
    return start, end, not only_counts


def _plain(values: pd.Series) -> pd.Series:
    """Time stamps as `_Day`, since pandas cannot hold all of them as objects."""
    if values.dtype.kind != "M":
        return values.astype(object)
    stamps = values.dt.tz_localize(None).to_numpy().astype("datetime64[s]")
    days = (stamps - np.datetime64("1970-01-01", "s")) / np.timedelta64(1, "D") + _UNIX
    return pd.Series(days, values.index, name=values.name).map(_Day, "ignore").astype(object)


def _as_text(day: float) -> str:
    return str(np.datetime64(int(day - _UNIX), "D"))


def _is_count(cell: object) -> bool:
    return isinstance(cell, float) and cell < _EIGHT_DIGITS


def _refuse_unknown_epoch(values: pd.Series) -> None:
    """A spreadsheet's numbers give themselves away: from any later epoch they are in the future."""
    counts = values.where(values.map(_is_count)).astype(float)
    today = date.today().toordinal()
    refuse(
        values,
        (counts <= today - _SAS) | (counts > today - _SPREADSHEET + 10 * DAYS["years"]),
        "is a bare number beside dates, so the day that it counts from is unknown. Export every "
        "date as a date, such as 2020-01-31, or list it under missing_values.",
    )


def _report_two_epochs(days: pd.Series, name: object, cohort: str) -> None:
    """Follow-up starts near 0; counted from two epochs, it starts near the gap between them."""
    near = 0.1 * (days.max() - days.min())
    gaps = (_UNIX - _SAS, _SAS - _SPREADSHEET, _UNIX - _SPREADSHEET)
    if any(0 <= days.min() - gap <= near for gap in gaps):
        message = (
            f"{name!r} may count its days from another day than the entry does: no follow-up is "
            "shorter than the gap between two programs' day 0. If so, export both as dates."
        )
        finding("other_unit", name, message, cohort)


def _all_spell(counts: np.ndarray, width: int, form: str) -> bool:
    texts = (f"{count:0{width}.10g}" for count in counts)
    try:
        return all(datetime.strptime(text, form).strftime(form) == text for text in texts)
    except ValueError:
        return False


def _refuse_digits_of_dates(counts: np.ndarray, name: object) -> None:
    """Counts of days that span more than a month would not all happen to spell a date."""
    forms = [(width, form) for width, forms in _DIGIT_FORMS.items() for form in forms]
    varied = len(counts) > 10 and np.ptp(counts) > 31
    if varied and any(_all_spell(counts, *each) for each in forms):
        raise InputError(
            f"The numbers in {name!r} look like the digits of dates, as in 200131, and not like "
            "counts of days. Export them in full, as in 2020-01-31."
        )


def _day_first(cells: np.ndarray, date_order: str | None, name: str) -> bool:
    if date_order:
        return date_order == "day-month"
    found = (_DAY_AND_MONTH.match(text) for text in cells if isinstance(text, str))
    pairs = np.array([(int(match[1]), int(match[2])) for match in found if match]).reshape(-1, 2)
    over_twelve = [np.any(part > 12) for part in pairs.T]
    if len(pairs) and over_twelve[0] == over_twelve[1]:
        raise InputError(
            f"The dates in {name!r} do not show whether the day or the month comes first. "
            "Set date_order to day-month or month-day."
        )
    return bool(over_twelve[0])


def _days(values: pd.Series, day_first: bool) -> pd.Series:
    codes, distinct = pd.factorize(values)
    days = np.array([*(_day_number(value, day_first) for value in distinct), np.nan])[codes]
    result = pd.Series(days, values.index, name=values.name)
    refuse(values, result.isna() & values.notna(), "is not a full date. Write it as 2020-01-31.")
    return result


def _day_number(value: object, day_first: bool) -> float:
    if isinstance(value, _Day):
        return value.ordinal
    if isinstance(value, float) and _is_count(value):
        # A number that could be a year is not taken for a count of days.
        return np.nan if 1900 <= value <= 2100 else value + _SPREADSHEET
    try:
        if not isinstance(value, date):
            text = f"{value:.0f}" if isinstance(value, float) else str(value)
            value = _parsed(text, day_first and bool(_DAY_AND_MONTH.match(text)))
    except (ValueError, OverflowError):
        return np.nan
    if not isinstance(value, datetime):
        return value.toordinal()
    return 1 + (value.replace(tzinfo=None) - datetime.min) / timedelta(1)


def _parsed(text: str, day_first: bool) -> date:
    """With two defaults, since dateutil would fill a missing day or year from today's date."""
    plain = _DOTTED_TIME.sub(r" \1:\2:\3", _SAS_DATETIME.sub(r"\1 ", text))
    first, second = (
        _PARSER.parse(plain, day, ignoretz=True, dayfirst=day_first)
        for day in (datetime(2000, 1, 1), datetime(2004, 3, 3))
    )
    if first != second or ((pair := _DAY_AND_MONTH.match(text)) and int(pair[1 + day_first]) > 12):
        raise ValueError(text)
    return first
