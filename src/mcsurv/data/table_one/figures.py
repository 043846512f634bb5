"""The numbers in one cell, such as `1.1 [0.9, 1.4]` or `1,383 (55%)`."""

import re
from collections.abc import Iterable
from math import isfinite
from numbers import Real
from typing import NamedTuple

from mcsurv.data.readers.cells import number_in
from mcsurv.data.table_one.words import plain, roles_in, without_roles, without_units

_GROUPED = r"[1-9]\d{{0,2}}(?:[{}]\d{{3}})+(?!\d)"
# The second reads `250 (180,320)` as three numbers, and the first as two.
_STYLES = [
    (mark, re.compile(rf"((?:(?:{_GROUPED.format(by)}|\d+)(?:[{mark}]\d+)?|\.\d+)(?:e[+-]?\d+)?)"))
    for mark, by in ((".", ", '"), (".", " '"), (",", ". '"))
]
_GAP = re.compile(r"%?[()\[\],;:=]*(?:±|-|~|to|/)?[(\[]?")
_EVERYBODY = 1e10


class Figures(NamedTuple):
    """`after` has the signs that follow each number, and `slack` how far it may be rounded."""

    numbers: tuple[float, ...]
    after: tuple[str, ...]
    slack: tuple[float, ...]
    mark: str = ""

    def is_percent(self, position: int) -> bool:
        return self.after[position].startswith("%")

    @property
    def link(self) -> str:
        """What joins the first number to the second: `±`, `(`, `/`, `-`, or nothing."""
        signs = self.after[0].replace("[", "(").replace("to", "-").replace("~", "-")
        return next((sign for sign in "±(/-" if sign in signs), "")


def readings(cell: object, marks: Iterable[str] = ".,") -> list[Figures]:
    """Each way to read it with one of these decimal marks; none if it holds no figures."""
    if isinstance(cell, list | tuple):
        each = [readings(item, marks) for item in cell]
        numbers = tuple(own[0].numbers[0] for own in each if own and len(own[0].numbers) == 1)
        whole = numbers and len(numbers) == len(cell)
        return [Figures(numbers, (",",) * len(cell), (0.0,) * len(cell))] if whole else []
    if isinstance(cell, Real):
        return [Figures((float(cell),), ("",), (0.0,))] if isfinite(cell) else []
    if not isinstance(cell, str):
        return []
    # The count says more than `<1%` does.
    text = re.sub(r"(?<=\d) ?\(< ?(1|0[.,]\d+) ?%?\)$", "/", plain(cell))
    text = without_units("%".join(map(without_roles, text.split("%")))).strip()
    found = (_read(text, mark, pattern) for mark, pattern in _STYLES if mark in marks)
    return [each for each in found if each]


def roles_of(cell: object) -> list[str]:
    """Those that the cell itself names, as `66 (SD 9)` does."""
    if not isinstance(cell, str):
        return []
    return roles_in(re.sub(r"%(?! ?ci)", " ", plain(cell)))


def _read(text: str, mark: str, pattern: re.Pattern[str]) -> Figures | None:
    pieces = pattern.split(text)
    gaps, digits = [each.replace(" ", "") for each in pieces[::2]], pieces[1::2]
    if not digits or sum(map(text.count, "([")) != sum(map(text.count, ")]")):
        return None
    numbers = []
    for k, each in enumerate(digits):
        if (number := number_in(each, mark)) is None or not isfinite(number):
            return None
        if gaps[k].endswith("-") and (k == 0 or gaps[k].lstrip("%") != "-"):
            gaps[k], number = gaps[k][:-1], -number
        numbers.append(number)
    if gaps[0].strip("([=:") or not all(map(_GAP.fullmatch, gaps)) or "" in pieces[2:-1:2]:
        return None
    if gaps[-1].strip("%)]/"):
        return None
    for k in range(1, len(numbers)):
        # With no space, a comma parts only the ends of an interval around the first number.
        around = numbers[k - 1] <= numbers[0] <= numbers[k] and gaps[k - 1].endswith(("(", "["))
        if pieces[2 * k] == "," and not around:
            return None
    slack = (0.5 * 10.0 ** -len(each.partition(mark)[2]) for each in digits)
    return Figures(tuple(numbers), tuple(gaps[1:]), tuple(slack), mark)


def proven_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks without which some cell cannot be read."""
    each = [{own.mark for own in readings(cell)} for cell in cells if isinstance(cell, str)]
    return {mark for marks in each if len(marks) == 1 for mark in marks}


def whole_number(cell: object) -> int | None:
    """A number of people, such as `1,383` or `383 (100%)`."""
    for each in readings(cell):
        first, *rest = each.numbers
        grouped = each.slack[0] >= 0.5 or not isinstance(cell, str) or re.search(r"\.0$", cell)
        if first.is_integer() and 0 < first <= _EVERYBODY and grouped and rest in ([], [100]):
            return None if each.is_percent(0) else int(first)
    return None
