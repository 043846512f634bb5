"""What a published table says of each of a model's covariates."""

from collections.abc import Mapping
from contextlib import nullcontext
from itertools import starmap
from math import inf, nextafter

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.margin import Margin, Part
from mcsurv.data.summary import Summary, is_path
from mcsurv.data.table_one.covariate import Covariate
from mcsurv.data.table_one.lines import Line, about, remark
from mcsurv.data.table_one.matching import Entry, Statement, entries_of
from mcsurv.data.table_one.parts import parts_of
from mcsurv.data.table_one.statistics import FORMS, Context, named, statistics_of
from mcsurv.data.table_one.words import roles_in_notes
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, OverlapWarning, located, suggestion, warn

_MOST_APART, _ELSE = 3, "anything else"


def margins_of(
    summary: Summary, encoding: Encoding, typical: Mapping[str, Floats]
) -> dict[str, Margin]:
    """`typical` has each covariate's sorted values, as in the source.

    A covariate that the table leaves out, or that is constant in the source, has no margin.
    """
    page, margins = summary.page, {}
    covariates = [Covariate(name, own, typical[name]) for name, own in encoding.levels.items()]
    context = Context(summary.n, page.marks, roles_in_notes(page.notes))
    entries, unused = entries_of(page.lines, covariates)
    _report_unused(unused, encoding)
    with located(str(summary.table)) if is_path(summary.table) else nullcontext():
        for name in dict.fromkeys(each.covariate.name for each in entries):
            with about(name):
                margins[name] = _margin([e for e in entries if e.covariate.name == name], context)
        if not margins:
            names = ", ".join(encoding.levels)
            raise InputError(f"The summary has none of the covariates: {names}.")
    if absent := [name for name in encoding.levels if name not in margins]:
        warn(
            DataWarning,
            f"The summary lacks {', '.join(absent)}: taken to be as in the source, for people who "
            "are otherwise alike.",
        )
    return {name: margin for name, margin in margins.items() if margin}


def _report_unused(lines: list[Line], encoding: Encoding) -> None:
    shown = [private(repr(e.label), e.place) for e in lines]
    if len(lines) > _MOST_APART:
        warn(
            DataWarning,
            f"The summary has lines that are no covariates, and not used: {', '.join(shown)}.",
        )
        return
    for line, label in zip(lines, shown, strict=True):
        message = f"The summary has {label}, which is no covariate, so it is not used."
        warn(DataWarning, f"{message} {suggestion(line.label, encoding.levels)}")


def _margin(entries: list[Entry], context: Context) -> Margin | None:
    covariate = entries[0].covariate
    if not covariate.levels and len(covariate.values) == 1:
        warn(
            OverlapWarning,
            "A covariate of the summary is constant in the source, so it is not used.",
        )
        return None
    measured: list[Statement] = []
    counted: list[Statement] = []
    for entry in entries:
        for each in entry.statements:
            is_head = each is entry.head
            if _is_idle(each, entry):
                continue
            (measured if _is_statistic(each, is_head, covariate, context) else counted).append(each)
    if measured and covariate.levels:
        with measured[0].line.located():
            raise InputError("It is a category in the source, so give the share of each level.")
    given, parts = (
        statistics_of(measured, covariate, context),
        parts_of(counted, covariate, context),
    )
    for entry in entries:
        if entry.is_doubtful:
            message = "It is taken to be this covariate. If it is another, remove it."
            remark(entry.head.line, covariate.name, message)
    with entries[0].head.line.located():
        if not (given or parts):
            raise InputError(f"It has no figures. {FORMS}")
        if covariate.has_levels:
            return Margin(parts=parts or _of_two_values(given, covariate))
    return Margin(given, parts)


def _is_idle(statement: Statement, entry: Entry) -> bool:
    """A total, or a level that neither the source nor the table's people have."""
    if statement.ranges or statement is entry.head or len(entry.statements) == 1:
        return False
    lists_levels = entry.covariate.has_levels and any(each.ranges for each in entry.statements)
    is_count = not statement.level and statement.roles == ["count"]
    return statement.is_total or is_count or (lists_levels and statement.counts_nobody)


def _is_statistic(each: Statement, is_head: bool, covariate: Covariate, context: Context) -> bool:
    if each.ranges or each.is_missing or (each.level and not is_head):
        return False
    if named(each.roles) or not covariate.has_levels:
        return True
    with each.line.located():
        figures = context.readings(each.line)[0]
    is_fraction = not (figures.numbers[0].is_integer() or figures.is_percent(0))
    could_be_mean = covariate.values[0] <= figures.numbers[0] <= covariate.values[-1]
    has_sd = figures.link == "(" and is_fraction and could_be_mean and "percent" not in each.roles
    return figures.link == "±" or has_sd


def _of_two_values(given: dict[str, float], covariate: Covariate) -> list[Part]:
    low, high = map(float, covariate.values)
    if not 0 <= (share := (given.get("mean", inf) - low) / (high - low)) <= 1:
        raise InputError("It is a category in the source, so give the share of each level.")
    first, second = covariate.names
    return [Part(first, 1 - share, [(low, low)]), Part(second, share, [(high, high)])]


def worded(margins: Mapping[str, Margin], encoding: Encoding) -> list[str]:
    """A line for each covariate, by which to check how the table was read."""
    lines = []
    for name, margin in margins.items():
        given = {role: f"{value:.6g}" for role, value in margin.statistics.items()}
        said = [f"{role} {given[role]}" for role in ("mean", "sd", "median") if role in given]
        said += [f"quartiles {given['q1']} and {given['q3']}"] if "q1" in given else []
        said += [f"{role} {given[role]}" for role in ("min", "max") if role in given]
        said += _shares(margin.parts, encoding.levels[name]) if margin.parts else []
        lines.append(f"{name}: {', '.join(said)}")
    return lines


def _shares(parts: list[Part], levels: list[str] | None) -> list[str]:
    said, others = [], list(levels or [])
    for part in parts:
        if levels:
            own = [levels[int(low)] for low, _ in part.ranges]
            others = [level for level in others if level not in own]
            said.append(f"{100 * part.share:.3g}% {private(' or '.join(own), part.label)}")
        else:
            said.append(f"{100 * part.share:.3g}% {' or '.join(starmap(_range, part.ranges))}")
    if (rest := 1 - sum(part.share for part in parts)) > 1e-9:
        said.append(f"{100 * rest:.3g}% {private(' or '.join(others) or _ELSE, _ELSE)}")
    return said


def _range(low: float, high: float) -> str:
    start, end = (f"{round(each, 12) + 0.0:.10g}" for each in (low, high))
    if low == high:
        return f"at {start}"
    # An end that is left out lies a hair inside the number that names it.
    above, below = low == nextafter(float(start), inf), high == nextafter(float(end), -inf)
    if high == inf:
        return f"above {start}" if above else f"at {start} or more"
    if low == -inf:
        return f"below {end}" if below else f"at {end} or less"
    return f"from {'above ' * above}{start} to {'below ' * below}{end}"
