"""Which lines of a table are about which covariate."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mcsurv.data.readers.cells import MISSING
from mcsurv.data.readers.options import name_key
from mcsurv.data.table_one.covariate import SEXES, Covariate, Range
from mcsurv.data.table_one.figures import readings, roles_of
from mcsurv.data.table_one.lines import Line
from mcsurv.data.table_one.words import (
    bare,
    has_filler,
    plain,
    roles_in,
    without_roles,
    without_units,
)

_UNKNOWN = re.compile(
    r"(?:data )?(?:missing|unknown|not (?:known|available|reported|recorded|done))"
    r"(?:(?: ?/ ?| or )(?:missing|unknown))?(?: data| values?)?|no data"
)
_TOTALS = ("total", "all", "overall")
# A heading with more words than this is a title.
_SHORT = 5
_APART = re.compile(r"[,;:](?!\d)|[()\[\]—]| - | at ")


class Statement(NamedTuple):
    """A line with figures. `level` is what its label says besides their `roles` and units.

    `ranges` are the values that the level means, if any. `inherited` are its headings' roles.
    """

    line: Line
    level: str
    ranges: list[Range] | None
    roles: list[str]
    inherited: list[str]

    @property
    def is_missing(self) -> bool:
        is_word = self.level in MISSING - {""} or _UNKNOWN.fullmatch(self.level)
        return self.ranges is None and bool(is_word)

    @property
    def is_total(self) -> bool:
        return self.ranges is None and self.level in _TOTALS

    @property
    def fits(self) -> bool:
        return bool(
            self.ranges or self.is_missing or self.is_total or (self.roles and not self.level)
        )

    @property
    def counts_nobody(self) -> bool:
        return any(not any(each.numbers) for each in readings(self.line.cell))

    @property
    def is_other(self) -> bool:
        return self.ranges is None and self.level in ("other", "others")


@dataclass
class Entry:
    """A line that names a covariate, and those that belong to it."""

    covariate: Covariate
    head: Statement
    statements: list[Statement] = field(default_factory=list)

    @property
    def is_doubtful(self) -> bool:
        """Its label has more words, as in `Bilirubin, direct`."""
        return bool(self.head.level and not (self.head.ranges or self.head.is_missing))


def entries_of(
    lines: list[Line], covariates: list[Covariate], heading: Line | None = None
) -> tuple[list[Entry], list[Line]]:
    """Also the lines that are about no covariate."""
    entries, unused, pending = [], [], list(lines)
    section = nearest = heading
    while pending:
        line = pending.pop(0)
        if entry := _entry(line, covariates, section) or _sex(line, covariates, nearest):
            own = line.under or _adopted(entry, pending, covariates)
            inherited = entry.head.roles or entry.head.inherited
            entry.statements = [entry.head] * (line.cell is not None and _is_stated(line, own))
            entry.statements += [
                _below(each, entry.covariate, inherited) for each in _innermost(own)
            ]
            entries.append(entry)
            nearest = heading if not entry.covariate.is_sex else nearest
        elif line.under:
            inner, others = entries_of(line.under, covariates, line)
            entries += inner
            unused += others if inner else [line]
        elif line.cell is None or (roles_of(line.cell) and not line.has_figures):
            section = nearest = line
        else:
            # Without indentation, the last heading may have been this line's alone.
            section = heading
            unused += [line] * line.has_figures
    sure = {each.covariate.name for each in entries if not each.is_doubtful}
    passed = [each for each in entries if each.is_doubtful and each.covariate.name in sure]
    kept = [each for each in entries if not any(each is other for other in passed)]
    return kept, unused + [each.head.line for each in passed]


def _innermost(lines: list[Line]) -> list[Line]:
    """A line with figures counts those below it too, as stage III does IIIa and IIIb."""
    return [
        each
        for line in lines
        for each in (_innermost(line.under) if line.under and line.cell is None else [line])
    ]


def _roles_above(heading: Line | None) -> list[str]:
    return roles_in(plain(heading.text)) if heading else []


def _is_stated(line: Line, own: list[Line]) -> bool:
    """Beside a heading, a cell may say only what the figures below are."""
    return line.has_figures or not (own and roles_of(line.cell))


def _entry(line: Line, covariates: list[Covariate], section: Line | None) -> Entry | None:
    text, inherited, in_cell = plain(line.label), _roles_above(section), roles_of(line.cell)
    for spelling in (str, name_key):
        for each in covariates:
            if spelling(line.label) == spelling(each.name):
                return Entry(each, Statement(line, "", None, in_cell, inherited))
    for each in sorted(covariates, key=lambda each: -len(each.name)):
        if not (found := each.pattern.search(text)):
            continue
        before, after = text[: found.start()], text[found.end() :]
        # An N is the level, and no count, after `=` or beside a percentage.
        is_level = re.match(" ?=", after) or (after == ", n" and re.search("[%(]", str(line.cell)))
        if (
            is_level
            and (own := _below(replace(line, label=after.strip(" ,=")), each, inherited)).ranges
        ):
            return Entry(each, own._replace(line=line))
        level, ranges = _level(rest := f"{before} {after}", each)
        beside = f"{before} {_APART.split(after)[0]}"
        # `Creatinine clearance` is not creatinine, nor `Age-adjusted` age.
        if ranges or not bare(without_units(without_roles(beside))):
            return Entry(each, Statement(line, level, ranges, roles_in(rest) + in_cell, inherited))
    return None


def _sex(line: Line, covariates: list[Covariate], heading: Line | None) -> Entry | None:
    """`Women` needs no heading, but must not be under one such as `Donor sex`."""
    sexes = [each for each in covariates if each.is_sex]
    above, text = plain(heading.label) if heading else "", plain(line.label)
    if len(sexes) != 1 or not line.has_figures:
        return None
    if sexes[0].pattern.search(above) and len(without_roles(above).split()) <= _SHORT:
        return None
    level, ranges = _level(text, sexes[0])
    head = Statement(line, level, ranges, roles_in(text), _roles_above(heading))
    return Entry(sexes[0], head) if set(re.split(" ?/ ?", level)) <= set(SEXES) else None


def _level(text: str, covariate: Covariate) -> tuple[str, list[Range] | None]:
    """What is left of a label without the words for its figures, and the values that it means."""
    text = without_roles(text)
    level = bare(without_units(text))
    if not (level or covariate.has_levels):  # of which M or Y may be one
        return "", None
    ranges = covariate.ranges(bare(text))
    return (bare(text), ranges) if ranges else (level, covariate.ranges(level))


def _below(line: Line, covariate: Covariate, inherited: list[str]) -> Statement:
    """Here a level comes first, even if it is called `SD`, `N` or `Q1`."""
    text, in_cell = plain(line.label), roles_of(line.cell)
    first, *_ = re.split(r", |(?=\()", text)
    if covariate.has_levels or not roles_in(text):
        if ranges := covariate.ranges(line.label):
            return Statement(line, text, ranges, in_cell, inherited)
        rest = text[len(first) :]
        if not bare(without_roles(rest)) and (ranges := covariate.ranges(first)):
            return Statement(line, first.strip(), ranges, roles_in(rest) + in_cell, inherited)
    if text in MISSING:
        return Statement(line, text, None, in_cell, inherited)
    if bare(without_roles(text)):
        text = covariate.pattern.sub(" ", text).strip()
    return Statement(line, *_level(text, covariate), roles_in(text) + in_cell, inherited)


def _adopted(entry: Entry, pending: list[Line], covariates: list[Covariate]) -> list[Line]:
    """The lines that follow a covariate's and are its own, where indentation was lost."""
    covariate, count = entry.covariate, 0
    lists_levels = covariate.has_levels and not entry.head.line.has_figures
    for position, line in enumerate(pending, start=1):
        if line.under or not line.has_figures:
            break
        statement, other = _below(line, covariate, []), _entry(line, covariates, None)
        if other and other.covariate is not covariate and not statement.ranges:
            break
        # After age, `Score 0-1` is no band of it.
        if not (other or lists_levels) and has_filler(plain(line.label)):
            break
        fits = statement.fits or (lists_levels and statement.is_other)
        if fits and (count == position - 1 or statement.ranges):
            count = position
        elif other or not lists_levels:
            break
        elif position == 1:
            # It is refused as a level that the source lacks, as is any other between two levels.
            count = 1
    taken, pending[:] = pending[:count], pending[count:]
    return taken
