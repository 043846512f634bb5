"""The shares of a covariate's levels or bands, from counts, percentages or proportions."""

from dataclasses import dataclass

from mcsurv.data.table_one.figures import Figures
from mcsurv.data.table_one.lines import remark
from mcsurv.data.table_one.matching import Statement
from mcsurv.data.table_one.statistics import Context, named, settled
from mcsurv.errors import InputError

# Each rounded share may be off by half a percent.
_ROUNDING, _TINY = 0.005, 1e-9
# Figures that leave more of the people than this unaccounted for are taken for a mistake.
_MOST_UNTOLD = 0.5


@dataclass
class _Tally:
    """One line's `count`, `share` or both; or a `lone` number that may be either."""

    statement: Statement
    count: float | None = None
    share: float | None = None
    slack: float = _ROUNDING
    lone: float | None = None

    def agrees(self, people: float) -> bool:
        if self.count is None or self.share is None:
            return True
        # Twice the rounding, since some tables cut digits off.
        return people > 0 and abs(self.count / people - self.share) <= 2 * self.slack + _TINY


def shares_of(
    statements: list[Statement], is_complete: bool, name: str, context: Context
) -> list[float]:
    """Of those whose value is known, for each statement but the ones that count the others.

    The statements are complete if no value is left for anyone else to have.
    """
    tallies = []
    for each in statements:
        with each.line.located():
            tallies.append(_tally(each, context))
    known = [each for each in tallies if not each.statement.is_missing]
    unknown = [each for each in tallies if each.statement.is_missing]
    with known[0].statement.line.located():
        _settle_lone(tallies, is_complete, context)
        lacking = sum(each.count or (each.share or 0) * context.n for each in unknown)
        if lacking >= context.n:
            raise InputError("It is missing for everyone. Check the figures, or leave it out.")
        if (shares := _from_counts(known, lacking, is_complete, name, context.n)) is not None:
            return shares
        return _from_shares(known, unknown, lacking, is_complete, name, context.n)


def _tally(statement: Statement, context: Context) -> _Tally:
    line = statement.line
    options = {each: _read(each, statement, context) for each in context.readings(line)}
    if named(statement.roles) or not (possible := [each for each in options if options[each]]):
        raise InputError(
            f"{line.cell!r} is no count or share of {context.n:,} people. Write it as 210, 55%, "
            "210 (55%) or 210/383, and check the table's size."
        )
    # No percentage has three decimals, so 1,200 is a count.
    whole = [each for each in possible if each.numbers[0].is_integer() and each.numbers[0] > 1]
    tally = options[settled(whole or possible, line)]
    assert tally
    return tally


def _read(figures: Figures, statement: Statement, context: Context) -> _Tally | None:
    numbers, n = figures.numbers, context.n

    def is_count(number: float) -> bool:
        return number.is_integer() and number <= n

    if min(numbers) < 0 or figures.link in ("±", "-") or len(numbers) > 3:
        return None
    if len(numbers) == 1:
        if figures.is_percent(0):
            return _Tally(statement, share=numbers[0] / 100, slack=figures.slack[0] / 100)
        if figures.link == "/":
            return _Tally(statement, count=numbers[0]) if is_count(numbers[0]) else None
        return _Tally(statement, lone=numbers[0])
    if figures.link == "/":
        count, people, *percent = numbers
        if not (is_count(count) and is_count(people) and count <= people and people):
            return None
        if count + people == n and count and not percent:
            raise InputError(
                f"{statement.line.cell!r} may be the counts of two levels, or a count and its "
                "total. Name both levels in the label, as in 'yes/no', or give a percentage."
            )
        stated = _Tally(statement, count, numbers[-1] / 100, figures.slack[-1] / 100)
        exact = _Tally(statement, share=count / people, slack=0)
        return exact if not percent or stated.agrees(people) else None
    reverse = figures.is_percent(0) or _order(statement, context)[:2] == ["percent", "count"]
    k = int(figures.is_percent(1) or not reverse)
    if len(numbers) > 2 or figures.is_percent(1 - k) or not is_count(numbers[1 - k]):
        return None
    tally = _Tally(statement, numbers[1 - k], numbers[k] / 100, figures.slack[k] / 100)
    return tally if numbers[k] <= 100 else None


def _order(statement: Statement, context: Context) -> list[str]:
    """Of `count` and `percent`, those that the nearest label or note names."""
    for roles in (statement.roles, statement.inherited, context.roles):
        if found := [role for role in dict.fromkeys(roles) if role in ("count", "percent")]:
            return found
    return []


def _settle_lone(tallies: list[_Tally], is_complete: bool, context: Context) -> None:
    """A covariate's lone numbers are all counts, all percentages or all proportions."""
    if not (lone := [each for each in tallies if each.lone is not None]):
        return
    numbers, n = [each.lone or 0.0 for each in lone], context.n
    total, whole = sum(numbers), all(each.is_integer() for each in numbers)
    said, slack = _order(lone[0].statement, context), _ROUNDING * len(lone) + _TINY
    beside = len(lone) < len(tallies) and (
        any(each.count is not None for each in tallies)
        or all(each.statement.is_missing for each in lone)
    )
    scale: int | None
    if whole and (beside or said == ["count"]):
        scale = None
    elif max(numbers) <= 1:
        if said == ["percent"] and total and abs(total - 1) > slack:
            raise InputError(
                f"{max(numbers):g} may be a proportion or a percentage. Write it with its % sign."
            )
        scale = 1
    elif said == ["percent"] or not whole:
        scale = 100
    elif total > 100 * (1 + slack) or n == 100 or (total == n and len(lone) > 1):
        scale = None
    elif total > n or (is_complete and total >= 100 * (1 - slack)):
        scale = 100
    elif is_complete:
        scale = None
    else:
        raise InputError(
            f"{numbers[0]:g} may be a count or a percentage. Write {numbers[0]:g}% or "
            f"{numbers[0]:g}/{n}."
        )
    for each, number in zip(lone, numbers, strict=True):
        each.count, each.share = (None, number / scale) if scale else (number, None)


def _from_counts(
    known: list[_Tally], lacking: float, is_complete: bool, name: str, n: int
) -> list[float] | None:
    """None unless every line has a count, and the percentages are those of the counts."""
    counts = [each.count for each in known if each.count is not None]
    if len(counts) < len(known):
        return None
    total, people = sum(counts), n - lacking
    if total > round(people) or (is_complete and total < _MOST_UNTOLD * people):
        raise InputError(
            f"The counts add up to {total + lacking:,.0f}, and the table has {n:,} people. Correct "
            "them or its size, and count any missing values in a line 'Missing'."
        )
    if not any(all(each.agrees(base) for each in known) for base in (people, n)):
        is_whole = total >= _MOST_UNTOLD * people and all(each.agrees(total) for each in known)
        return [count / total for count in counts] if is_whole else None
    if is_complete and total < round(people):
        message = f"The counts leave out {people - total:,.0f} people, taken to be like the rest."
        remark(known[0].statement.line, name, message)
    return [count / (total if is_complete else people) for count in counts]


def _from_shares(
    known: list[_Tally], unknown: list[_Tally], lacking: float, is_complete: bool, name: str, n: int
) -> list[float]:
    for each in known:
        if not (each.agrees(n) or each.agrees(n - lacking)):
            _report_other_total(each, name, n)
    shares = [(e.count or 0) / (n - lacking) if e.share is None else e.share for e in known]
    total, most = sum(shares), _ROUNDING * (len(known) + len(unknown)) + _TINY
    slack = most if is_complete else sum(each.slack for each in known) + _TINY
    # Where the missing have a share of their own, the others' are of everyone.
    rest = 1 - sum(each.share or 0 for each in unknown)
    if total and any(-slack <= total - whole <= most for whole in (1, rest, 1 - lacking / n)):
        return [share / total for share in shares]
    if is_complete or total > rest:
        raise InputError(
            f"The shares add up to {total + 1 - rest:g}. Give every level's, between 0 and 1 or as "
            "a percentage, so that they add up to 1."
        )
    return [share / rest for share in shares]


def _report_other_total(tally: _Tally, name: str, n: int) -> None:
    """A percentage may be of fewer people, where some values are missing, but not of more."""
    line, count, share = tally.statement.line, tally.count or 0, tally.share or 0
    said = f"{count:,.0f} of {n:,} people is {count / n:.1%}, not {100 * share:g}%."
    if not _MOST_UNTOLD * n * share <= count <= n * share:
        raise InputError(
            f"{line.cell!r} does not add up: {said} Correct it or the table's size; if the "
            "percentage is weighted, give it alone."
        )
    remark(line, name, f"{said} The percentage is used, as that of the people with a value.")
