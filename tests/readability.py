"""What would stop an epidemiologist from reading a report."""

import html
import re

from disclosure import page_tables

_PRIVATE = r"auditors?|draws|pockets?|influence|(?<!percentage )points"
# A use of each, and the name that must be defined for it.
_NEED_DEFINING = {
    r"q": "Shift (q)",
    r"IPSW": "IPSW",
    r"pseudo-values?": "Pseudo-value",
    r"multicalibrat\w+": "Multicalibration",
    r"prediction intervals?": "Prediction interval",
    r"RMST": "Restricted mean survival time (RMST)",
    r"Monte Carlo": "Monte Carlo error",
    r"AUC": "AUC",
}
_NUMBER = r"-?\d[\d,.]*%?"


def text_of(markup):
    markup = re.sub(r"<(head|pre|script)>.*?</\1>", "", markup, flags=re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def obstacles(page):
    found = [
        f"private word: {each}" for each in re.findall(rf"(?i)\b({_PRIVATE})\b", text_of(page))
    ]
    return [*found, *_headings(page), *_crowded(page), *_undefined(page)]


def _headings(page):
    for title in re.findall(r"<(?:h[1-3]|summary)\b[^>]*>(.*?)</(?:h|summary)", page, re.S):
        if re.search(r"\w_\w", text_of(title)):
            yield f"raw title: {text_of(title)}"
    explained = set()
    for table in page_tables(page):
        if "What it is" in table:
            explained |= set(table.loc[table["What it is"] != "", "Method"])
        for heading in table:
            is_raw = "_" in heading or not re.match("[A-Z0-9]", heading)
            if is_raw and heading not in explained:
                yield f"raw heading: {heading}"


def _crowded(page):
    """An estimate with one interval is one number."""
    for table in page_tables(page):
        for cell in table.to_numpy().flat:
            rest = re.sub(rf"{_NUMBER} to {_NUMBER}", "", text_of(cell), count=1)
            if re.match(rf"({_NUMBER}|yes|no|partly) .*[(\[]{_NUMBER}|Holds in", rest):
                yield f"several numbers: {cell}"


def _undefined(page):
    """A term is defined by the end of the section that first uses it."""
    sections = re.split(r"(?=<h[23]\b)", page)
    texts = [text_of(each) for each in sections]
    for use, name in _NEED_DEFINING.items():
        used = [k for k, text in enumerate(texts) if re.search(rf"(?i)\b{use}\b", text)]
        if used and f"<dfn>{name}</dfn>" not in "".join(sections[: used[0] + 1]):
            yield f"undefined: {name}"
    for code in dict.fromkeys(re.findall(r"\bmc(?:lm|rf)-(?:ridge|tree)", " ".join(texts))):
        first = next(s for s, text in zip(sections, texts, strict=True) if code in text)
        if not re.search(rf'>{code}</td><td class="word">\w', first):
            yield f"undefined: {code}"
