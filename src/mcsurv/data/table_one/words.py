"""The words with which a table says what its figures are, and those that say nothing."""

import re

from mcsurv.data.readers.cells import MISSING
from mcsurv.data.readers.options import folded

UNREPORTED = MISSING | {"nr", "-", "\u2014"}
CENTRES = ("mean", "median")
# A label's words for its figures. `count` and `percent` are those of a share.
_NAMING = {
    "unusable": r"geometric|s\.?e\.?m?|standard error|(?:\d+ ?% ?)?(?:ci|confidence intervals?)"
    r"|mad|idr|(?:interdecile|decile)s?(?: range)?|variance",
    "q1": r"q1|p25|25(?:th|%)(?: (?:per)?centiles?)?|(?:first|lower|1st) quartile",
    "q3": r"q3|p75|75(?:th|%)(?: (?:per)?centiles?)?|(?:third|upper|3rd) quartile",
    "q1 q3": r"iqr?|inter-?quartile(?: ranges?| interval)?|quartiles"
    r"|25 ?[-,;] ?75(?:th)?(?: ?%| (?:per)?centiles?)?",
    "unusable ": r"p\d+|(?:\d+(?:th|st)? ?[-,;] ?)?\d+(?:th|st)? (?:per)?centiles?",
    "mean": r"means?|average",
    "median": r"medians?",
    "sd": r"s\.?d\.?|std\.?(?: ?dev)?|standard deviations?",
    "min max": r"ranges?|min(?:imum)?\W+(?:to )?max(?:imum)?",
    # Alone among other words, `min` is minutes.
    "min": r"minimum|^min\.?$",
    "max": r"maximum|max\.?",
    "count": r"(?:no\.?|n) ?/ ?(?:total(?: no\.?)?|n)|(?:no\.?|number) of \w+|no\.|no(?= ?\(%)"
    r"|number|counts?|frequency|n",
    "percent": r"per ?cent(?:ages?)?",
}
_NAMES = re.compile(
    "|".join(rf"((?<![\w/])(?:{each})(?![\w/]))" for each in _NAMING.values()) + "|(%)"
)
_ROLES = [*_NAMING, "percent"]
_UNIT = (
    r"(?:[x\u00d7] ?)?10\^?\d* ?/ ?\w+|(?:[mμunpkc]?(?:g|mol|eq|l|u|iu)|mm|cells|beats)"
    r"(?: ?/ ?(?:1\.73 ?)?[a-zμ]+\^?\d?)+|y(?:ea)?rs?(?: old)?|y|mo(?:nths?)?"
    r"|w(?:ee)?ks?|days?|hours?|min(?:utes)?|[km]?g|[cm]?m|mm ?hg|bpm"
)
_FILLER = (
    r"groups?|categor(?:y|ies)|bands?|class|score|(?:performance )?status|ps|levels?|serum|plasma"
    r"|baseline|at|in|of|aged"
)
_IDLE = re.compile(rf"(?<![^\W\d])(?<!/)(?:{_UNIT}|{_FILLER})(?![\w/])")
_SIGNS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | {"≥": ">=", "⩾": ">=", "≧": ">=", "≤": "<=", "⩽": "<=", "≦": "<=", "\u2019": "'"}
    | dict.fromkeys("*†‡§¶ᵃᵇᶜᵈᵉᶠ⁰¹²³⁴⁵⁶⁷⁸⁹", "")
)


def plain(text: str) -> str:
    """Folded, with typed signs for printed ones, and without footnote marks."""
    text = re.sub(r"\+/?-", "±", folded(text.translate(_SIGNS)))
    return re.sub(r"(?<=\d)·(?=\d)", ".", text)


def roles_in(text: str) -> list[str]:
    """What plain text calls its figures, in order: `median (IQR)` is median, q1 and q3."""
    found = _NAMES.finditer(text)
    return [role for each in found for role in _ROLES[(each.lastindex or 0) - 1].split()]


def roles_in_notes(notes: list[str]) -> list[str]:
    """Those of the sentences that say what the figures are, and not of a list of abbreviations."""
    found = []
    for sentence in (each for note in notes for each in re.split(r"[.;] (?=[a-z])", note)):
        roles, rest = roles_in(sentence), bare(without_roles(sentence))
        of_shares = rest in ("", "data are", "values are") and set(roles) <= {"count", "percent"}
        if of_shares or set(CENTRES) & set(roles):
            found += roles
    return found


def without_roles(text: str) -> str:
    return _NAMES.sub(" ", text)


def without_units(text: str) -> str:
    return _IDLE.sub(" ", text)


def has_filler(text: str) -> bool:
    return bool(re.search(rf"\b(?:{_FILLER})\b", text))


def bare(text: str) -> str:
    """Without the punctuation that removed words leave behind."""
    text = re.sub(r"[(\[][^\w<>]*[)\]]", " ", text)
    return " ".join(re.sub(r"^(?:[^\w<>.-]|[.-](?!\d))+|[^\w+]+$", "", text).split())
