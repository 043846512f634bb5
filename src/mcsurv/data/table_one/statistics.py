"""A number's mean, median and spread, from the lines that give them."""

from dataclasses import dataclass

import numpy as np

from mcsurv.data.table_one.covariate import Covariate
from mcsurv.data.table_one.figures import Figures, readings
from mcsurv.data.table_one.lines import Line, remark
from mcsurv.data.table_one.matching import Statement
from mcsurv.data.table_one.words import CENTRES
from mcsurv.errors import InputError

FORMS = "Give mean and sd; or median, q1 and q3; or the share of each level."
_PAIRS = (["q1", "q3"], ["min", "max"])
# A standard error is the sd over the root of n; no cohort is this much narrower than another.
_NARROWEST = 0.2


@dataclass(frozen=True)
class Context:
    """What holds for the whole table: its people, its decimal marks, and its notes' roles."""

    n: int
    marks: str
    roles: list[str]

    def readings(self, line: Line) -> list[Figures]:
        found = readings(line.cell, self.marks)
        if line.cell is None:
            raise InputError("It has no value. Give one, or remove it.")
        if not found:
            raise InputError(
                f"{line.cell!r} cannot be read. Every value must be a number, or figures such as "
                "66 (9), 1.1 [0.9, 1.4] or 210 (55%)."
            )
        return found


def settled(found: list[Figures], line: Line) -> Figures:
    """Without a comma in the cell, a point is a decimal point."""
    if len({each.numbers for each in found}) > 1 and "," in str(line.cell):
        ways = dict.fromkeys(" and ".join(f"{x:.10g}" for x in each.numbers) for each in found)
        raise InputError(
            f"{line.cell!r} may be {', or '.join(ways)}. Write decimals with a point and thousands "
            "without a comma, and put a space after a comma between numbers."
        )
    return found[0]


def named(roles: list[str]) -> list[str]:
    return [role for role in roles if role not in ("count", "percent")]


def statistics_of(
    statements: list[Statement], covariate: Covariate, context: Context
) -> dict[str, float]:
    given: dict[str, float] = {}
    for statement in statements:
        with statement.line.located():
            for role, value in _read(statement, covariate, context).items():
                if given.setdefault(role, value) != value:
                    raise InputError(f"An earlier line gives another {role}. Keep one of them.")
    if given:
        with statements[0].line.located():
            _check(given)
    return given


def _read(statement: Statement, covariate: Covariate, context: Context) -> dict[str, float]:
    line, found = statement.line, context.readings(statement.line)
    options = [(each, _stated(each, statement, context)) for each in found]
    stated = [each for each in options if each[1]]
    options = [each for each in stated if "width" not in each[1][0]] or stated or options
    figures = settled([each for each, _ in options], line)
    forms = dict(options)[figures]
    if len(forms) > 1:
        raise InputError(
            f"{line.cell!r} may be {', or '.join(map(' and '.join, forms))}, since the table names "
            "both. Say which in this line's label."
        )
    form = forms[0] if forms else _unstated(figures, statement, covariate, context.n)
    if "unusable" in form:
        raise InputError(f"Standard errors, intervals and the like cannot be used. {FORMS}")
    if "width" in form:
        remark(line, covariate.name, "A spread's width is not used. Give its two ends if you can.")
    return {role: x for role, x in zip(form, figures.numbers, strict=True) if role != "width"}


def _stated(figures: Figures, statement: Statement, context: Context) -> list[list[str]]:
    """The roles that its label gives these figures, or else its heading, or else the notes."""
    own, count = list(dict.fromkeys(named(statement.roles))), len(figures.numbers)
    if len(own) == count or "unusable" in own:
        return [own]
    for roles in (own, named(statement.inherited), named(context.roles)):
        forms = [each for each in _forms(roles) if roles is own or set(own) <= set(each)]
        # An interval is two figures, and a standard error one.
        exact = [f for f in forms if len(f) == count or ("unusable" in f and len(f) == count - 1)]
        widths = [[f[0], "width"] for f in forms if f[1:] in _PAIRS and count == 2]
        if fitting := exact or (widths if figures.link == "(" else []):
            return [each for k, each in enumerate(fitting) if each not in fitting[:k]]
    if own in _PAIRS and count == 1:
        return [["width"]]
    if own == ["sd"] and count == 2:
        return [["mean", "sd"]]
    return [["median", *own]] if own in _PAIRS and count == 3 else []


def _forms(roles: list[str]) -> list[list[str]]:
    """`mean (SD) or median (IQR)` names two."""
    forms: list[list[str]] = []
    for role in roles:
        if role in CENTRES:
            forms.append([role])
        elif forms and role not in forms[-1]:
            forms[-1].append(role)
    return forms


def _unstated(figures: Figures, statement: Statement, covariate: Covariate, n: int) -> list[str]:
    """The roles that custom gives these figures, if the source's values bear them out."""
    line, own, count = statement.line, named(statement.roles), len(figures.numbers)
    if count == 2 and figures.link in ("±", "(") and own in ([], ["mean"]):
        _check_mean_and_sd(figures, statement, covariate, n)
        return ["mean", "sd"]
    if count == 3 and figures.link == "(" and own in ([], ["median"]):
        return ["median", *_ends(figures, line, covariate, n)]
    if own:
        raise InputError(
            f"The label names {' and '.join(own)}, which does not fit {line.cell!r}. Name each "
            "figure, as in 'mean (SD)', 'median (IQR)' or 'median (range)'."
        )
    raise InputError(
        f"It is a number in the source, and nothing says what {line.cell!r} is. Name the statistic "
        "in the label, as in 'median (IQR)', or the band, as in '<65'."
    )


def _check_mean_and_sd(
    figures: Figures, statement: Statement, covariate: Covariate, n: int
) -> None:
    (first, second), values, cell = figures.numbers, covariate.typical, statement.line.cell
    if figures.link == "(" and "mean" not in statement.roles:
        low, high = np.quantile(values, [0.05, 0.95])
        adds_up = first.is_integer() and abs(100 * first / n - second) <= figures.slack[1]
        marked = figures.is_percent(1) and not figures.is_percent(0)
        if marked or "count" in statement.roles or (adds_up and not low <= first <= high):
            raise InputError(
                f"{cell!r} looks like a count and its percentage, but this is a number in the "
                "source. Name the band that was counted, as in '>0', or label it 'mean (SD)'."
            )
    if 0 <= second < _NARROWEST * values.std() <= second * np.sqrt(n):
        raise InputError(
            f"In {cell!r} the spread is so far below the source's that it may be a standard error. "
            "Give the sd, which is that times the root of n, and label it 'mean (SD)'."
        )


def _ends(figures: Figures, line: Line, covariate: Covariate, n: int) -> list[str]:
    """Quartiles or extremes, by which of the two is about as wide in the source."""
    shares = [1 / (n + 1), 0.25, 0.75, n / (n + 1)]
    least, q1, q3, most = np.quantile(covariate.typical, shares)
    inner = q3 - q1 or np.diff(covariate.values).min()
    width, ratio = figures.numbers[2] - figures.numbers[1], max((most - least) / inner, 2)
    if inner * ratio**0.4 < width < inner * ratio**0.6:
        raise InputError(
            f"{line.cell!r} may be a median with its quartiles or with its range. Add "
            "'median (IQR)' or 'median (range)' to the label."
        )
    are_quartiles = width < inner * ratio**0.5
    remark(
        line,
        covariate.name,
        f"{line.cell!r} is read as a median and its {'quartiles' if are_quartiles else 'range'}, "
        "going by the source's spread. To be sure, add 'median (IQR)' or 'median (range)' to the "
        "label.",
    )
    return _PAIRS[0] if are_quartiles else _PAIRS[1]


def _check(given: dict[str, float]) -> None:
    has_centre = "mean" in given or ("median" in given and "sd" not in given)
    if not has_centre or ("q1" in given) != ("q3" in given):
        raise InputError(FORMS)
    if given.get("sd", 0) < 0:
        raise InputError("sd cannot be negative.")
    inner = [given[role] for role in ("q1", "median", "q3") if role in given]
    if inner != sorted(inner):
        raise InputError("The median must lie between q1 and q3.")
    low, high = given.get("min", -np.inf), given.get("max", np.inf)
    if not all(low <= x <= high for role, x in given.items() if role != "sd"):
        raise InputError("The mean, median and quartiles must lie between min and max.")
    if given.get("sd", 0) > high - low:
        raise InputError("sd cannot be wider than the range. Check both.")
