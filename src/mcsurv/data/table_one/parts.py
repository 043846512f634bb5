"""A covariate's levels and bands as parts that do not overlap, each with its share."""

import re
from dataclasses import replace
from itertools import combinations, pairwise
from math import inf, nextafter

import numpy as np

from mcsurv.data.margin import Part
from mcsurv.data.table_one.covariate import Covariate, Range
from mcsurv.data.table_one.matching import Statement
from mcsurv.data.table_one.shares import shares_of
from mcsurv.data.table_one.statistics import Context
from mcsurv.discretion import private
from mcsurv.errors import InputError, suggestion

# Two bands may both name an end that no more than this share of the people have.
_FEW = 0.1


def parts_of(statements: list[Statement], covariate: Covariate, context: Context) -> list[Part]:
    statements = [each for one in statements for each in _apart(one, covariate)]
    taken = {own for each in statements for own in each.ranges or []}
    statements = [_placed(each, covariate, taken) for each in statements]
    known = [each for each in statements if not each.is_missing]
    if not known:
        return []
    ranges = [list(each.ranges or []) for each in known]
    if not covariate.has_levels:
        _join_bands(ranges, known, covariate)
    for (first, ours), (second, theirs) in combinations(zip(known, ranges, strict=True), 2):
        if any(a <= d and c <= b for a, b in ours for c, d in theirs):
            raise InputError(
                f"{second.line.place} overlaps {first.line.label!r}. Keep lines that count each "
                "person once."
            )
    together = Part("", 1, [own for each in ranges for own in each])
    is_complete = together.holds(covariate.values).all()
    shares = shares_of(statements, bool(is_complete), covariate.name, context)
    return [
        Part(each.line.label, share, [(float(low), float(high)) for low, high in own])
        for each, share, own in zip(known, shares, ranges, strict=True)
    ]


def _apart(statement: Statement, covariate: Covariate) -> list[Statement]:
    """`Male/female: 165/135` is two lines."""
    levels, cells = statement.level.split("/"), str(statement.line.cell).split("/")
    if not 1 < len(levels) == len(cells) == len(statement.ranges or []):
        return [statement]
    return [
        statement._replace(line=replace(statement.line, label=level, cell=cell), ranges=[own])
        for level, cell, own in zip(levels, cells, statement.ranges or [], strict=True)
    ]


def _placed(statement: Statement, covariate: Covariate, taken: set[Range]) -> Statement:
    """With the values that it counts, where its label names none of them."""
    if statement.ranges or statement.is_missing:
        return statement
    line, level, keys = statement.line, statement.level, covariate.keys
    if not level and sorted(keys) == ["0", "1"]:
        return statement._replace(ranges=[(covariate.values[keys.index("1")],) * 2])
    rest = [(value, value) for value in covariate.values if (value, value) not in taken]
    if statement.is_other and covariate.levels and rest:
        return statement._replace(ranges=rest)
    with line.located():
        if not covariate.has_levels:
            raise InputError(
                "It is a number in the source, so give its mean and sd, or bands such as '<65'."
            )
        others = private(suggestion(line.label, covariate.names), "Spell it as the source does.")
        if not level:
            raise InputError(f"Nothing says which level {line.cell!r} is of. Name it. {others}")
        shown = level if covariate.pattern.search(line.label.casefold()) else line.label
        raise InputError(f"The source has no level {shown!r}. {others}")


def _join_bands(ranges: list[list[Range]], known: list[Statement], covariate: Covariate) -> None:
    """Someone of 59.5 is in 50-59; and someone of 60 is in 60-70, not in 50-60."""
    bands = sorted((own[0], k) for k, own in enumerate(ranges) if len(own) == 1)
    values = covariate.typical
    for ((low, high), k), ((start, end), j) in pairwise(bands):
        low = ranges[k][0][0]
        if low == high or start == end:
            continue
        labels = known[k].level, known[j].level
        digits = max(map(len, re.findall(r"[.,](\d{1,2})(?!\d)", " ".join(labels))), default=0)
        if 0 < start - high < 1.001 * 10.0**-digits and np.any((high < values) & (values < start)):
            ranges[k] = [(low, nextafter(start, -inf))]
        elif start == high and np.mean(values == high) <= _FEW:
            if low > -inf and "<=" not in labels[0]:
                ranges[k] = [(low, nextafter(high, -inf))]
            elif end < inf and ">=" not in labels[1]:
                ranges[j] = [(nextafter(start, inf), end)]
