"""Which of a covariate's values a label means: a level, merged levels, or a band."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite, nextafter

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.labels import label
from mcsurv.data.readers.options import folded
from mcsurv.data.table_one.figures import readings
from mcsurv.data.table_one.words import bare, plain, without_units

Range = tuple[float, float]

_TRUTHS = dict.fromkeys(("true", "yes", "y", "on"), "1")
_TRUTHS |= dict.fromkeys(("false", "no", "n", "off"), "0")
SEXES = dict.fromkeys(("male", "males", "man", "men"), "m")
SEXES |= dict.fromkeys(("female", "females", "woman", "women"), "f")
_ROMAN = {name: str(k) for k, name in enumerate(("i", "ii", "iii", "iv", "v", "vi"), start=1)}
_MERGED = re.compile(r" ?(?:[,;/&+]|\b(?:or|and)\b)+ ?")
_SIGNS = {
    r"(?:less|younger|fewer) than|under|below": "<",
    r"(?:more|older|greater) than|over|above": ">",
    r"up to|at most|=<": "<=",
    r"at least|=>": ">=",
}
_NUMBER = r"(-?(?:\d[\d.,]*\d|\d|\.\d+))"
_ONE_SIDED = {
    rf"{_NUMBER}(?:\+|(?:or|and)(?:>|more|older|higher|greater|up))": r">=\1",
    rf"{_NUMBER}(?:or|and)(?:<|less|younger|lower|fewer)": r"<=\1",
    rf"\({_NUMBER},{_NUMBER}\]": r">\1-<=\2",
    rf"\[{_NUMBER},{_NUMBER}\)": r">=\1-<\2",
}


@dataclass(frozen=True)
class Covariate:
    """`typical` are its sorted values as in the source; for a category, levels' positions."""

    name: str
    levels: list[str] | None
    typical: Floats

    @cached_property
    def values(self) -> Floats:
        return np.arange(len(self.levels), dtype=float) if self.levels else np.unique(self.typical)

    @property
    def has_levels(self) -> bool:
        """A number with two values is a category in all but type."""
        return bool(self.levels) or len(self.values) == 2

    @cached_property
    def names(self) -> list[str]:
        return self.levels or [label(value) for value in self.values]

    @cached_property
    def keys(self) -> list[str]:
        return [_key(name) for name in self.names]

    @property
    def is_sex(self) -> bool:
        return {"f", "m"} <= set(self.keys)

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        """Its name among other words."""
        words = map(re.escape, re.split(r"[ _-]+", plain(self.name)))
        return re.compile(rf"(?<!\w){'[ _-]*'.join(words)}(?!\w)")

    def ranges(self, text: str) -> list[Range] | None:
        """None if the text is no level or band."""
        if self.levels:
            for spelling in (str, folded, plain):
                if (own := spelling(text)) in (spelled := list(map(spelling, self.levels))):
                    return [(float(spelled.index(own)),) * 2]
        if not (text := plain(text)):
            return None
        short = without_units(self.pattern.sub(" ", text))
        for each in (text, short.strip(), bare(short)):
            if found := self._one(each):
                return found
        for whole in (text, bare(short)):
            merged = [self._one(each.strip()) for each in _MERGED.split(whole) if each.strip()]
            if merged and all(merged):
                return [own for each in merged for own in each or []]
        return None

    def _one(self, text: str) -> list[Range] | None:
        key = _key(text)
        # Where the codes are 1 and 2, either might mean yes.
        if self.has_levels and text in _TRUTHS and "0" not in self.keys and self.keys != ["1"]:
            return None
        if self.has_levels and key in self.keys:
            return [(self.values[self.keys.index(key)],) * 2]
        if self.levels:
            return self._levels_in(text)
        if re.fullmatch(r"\d(,\d)+", text) and not np.any(self.values % 1):
            return None  # a list of grades, and no decimal comma
        band = _band(key, self.values)
        if band and self.has_levels:
            return [(value,) * 2 for value in self.values if band[0] <= value <= band[1]] or None
        return [band] if band else None

    def _levels_in(self, text: str) -> list[Range] | None:
        """Of levels that are grades or bands themselves, as in `III-IV`, `T1-T2` or `65+`."""
        names = [bare(without_units(self.pattern.sub(" ", plain(each)))) for each in self.names]
        if text and text in names:
            return [(float(names.index(text)),) * 2]
        prefixes = {found[0] for name in names if (found := re.match(r"[a-z]+ ?(?=\d)", name))}
        prefix = prefixes.pop() if len(prefixes) == 1 else ""
        band, *own = (_band(each.replace(prefix, ""), self.values) for each in (text, *names))
        if band is None:
            return None
        inside: list[Range] = []
        for position, (name, each) in enumerate(zip(names, own, strict=True)):
            if each is None and re.search(r"\d|^i|^v", name):
                return None  # such as IIIb, whose place is not known
            if each and band[0] <= each[0] and each[1] <= band[1]:
                inside.append((float(position),) * 2)
            elif each and each[0] < band[1] and band[0] < each[1]:
                return None
        return inside or None


def _key(text: str) -> str:
    """What the spellings of one level share."""
    text = plain(text)
    with suppress(ValueError):
        return label(number) if isfinite(number := float(text)) else text
    return _TRUTHS.get(text) or SEXES.get(text) or text


def _band(text: str, values: Floats) -> Range | None:
    with suppress(ValueError):
        return (number, number) if isfinite(number := float(text)) else None
    for words, sign in _SIGNS.items():
        text = re.sub(words, sign, text)
    text = re.sub(r"\b[iv]+\b", lambda each: _ROMAN.get(each[0], each[0]), text)
    if re.search(r"\d,? \d", text):
        return None
    text = text.replace(" ", "")
    for form, usual in _ONE_SIDED.items():
        text = found.expand(usual) if (found := re.fullmatch(form, text)) else text
    if found := re.fullmatch(rf"(>=?)?{_NUMBER}(?:-|to|~|,?and(?=<)|,(?=<))(<=?)?{_NUMBER}", text):
        above, low, below, high = found.groups()
        ends = _end(low, above, values), _end(high, below, values)
    elif found := re.fullmatch(rf"([<>]=?|=?){_NUMBER}", text):
        end = _end(found[2], found[1], values)
        ends = -inf if "<" in found[1] else end, inf if ">" in found[1] else end
    else:
        return None
    return ends if ends[0] <= ends[1] else None


def _end(text: str, sign: str | None, values: Floats) -> float:
    numbers = [each.numbers[0] for each in readings(text) if len(each.numbers) == 1]
    # 1,500 has two readings, a thousand times apart, of which one at most parts the people.
    inside = [each for each in numbers if values[0] <= each <= values[-1]]
    number = [*inside, *numbers, np.nan][0]
    return nextafter(number, {"<": -inf, ">": inf}.get(sign or "", number))
