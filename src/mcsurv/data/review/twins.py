"""Categories that are probably one, spelled twice."""

import re
import unicodedata
from difflib import SequenceMatcher
from itertools import combinations

import pandas as pd

from mcsurv.data.labels import labels
from mcsurv.data.review.findings import finding, remedy
from mcsurv.discretion import private

# A slip is at most this share of the right spelling's count, or else is there only once.
_RARE = 0.1
_SHORTEST_WORD = 4


def _words(name: str) -> list[str]:
    """Without case, accents and punctuation; but signs and decimal points tell levels apart."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"\d+(?:[.,]\d+)*|[^\W\d_]+|[<>=≤≥+]|-(?![^\W\d])", plain.casefold())


def _one_slip_apart(a: str, b: str) -> bool:
    """A letter added, lost or changed, or two swapped."""
    if max(len(a), len(b)) < _SHORTEST_WORD or not (a + b).isalpha() or set(a + b) <= set("ivxabc"):
        return False
    changes = [each for each in SequenceMatcher(None, a, b).get_opcodes() if each[0] != "equal"]
    changed = sum(max(i2 - i1, j2 - j1) for _, i1, i2, j1, j2 in changes)
    return changed == 1 or (changed == 2 and sorted(a) == sorted(b))


def _is_slip(rare: list[str], common: list[str]) -> bool:
    if len(rare) != len(common):
        return False
    [(a, b), *others] = [pair for pair in zip(rare, common, strict=True) if pair[0] != pair[1]]
    initial = len(rare) == 1 and b.isalpha() and len(b) >= _SHORTEST_WORD and a == b[0]
    return not others and (initial or _one_slip_apart(a, b))


def review_spellings(column: pd.Series, cohort: str) -> None:
    counts = labels(column).value_counts()
    words = {name: _words(name) for name in counts.index}
    for common, rare in combinations(counts.index, 2):
        same = "".join(words[rare]) == "".join(words[common]) != ""
        same &= re.findall(r"\d+", rare) == re.findall(r"\d+", common)
        few = counts[rare] <= max(_RARE * counts[common], 1) < counts[common]
        if same or (few and words[rare] != words[common] and _is_slip(words[rare], words[common])):
            message = (
                f"{column.name!r} has the categories {private(repr(rare))} and "
                f"{private(repr(common))}, which look like one. If they are, "
                f"{remedy('add a recode step', 'recode them')}."
            )
            finding("near_twin", column.name, message, cohort)
            return
