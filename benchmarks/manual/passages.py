"""A passage is a table or some words of a page, with figures from a result file.

It is found in its page by everything but its numbers, so these can be checked and rewritten.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "benchmarks/results"
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-\d+)?")
_MEASURED = re.compile(r"\d\.\d|\d%")
# Code, links, the level of an interval, versions, and a figure that others reported.
_NOT_OURS = re.compile(
    r"(?s)```.*?```|`.*?`|\]\(.*?\)|95%\s+(prediction\s+)?interval|\d\.\d+\.\d"
    r"|(Python\s+|arXiv:)[\d.]+|independent\s+check[^.]*gave\s+[\d.]+"
)


def result(name: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{name}.csv")


def span(values: Iterable[float], form: str = ".0f") -> str:
    return f"{min(values):{form}} to {max(values):{form}}"


def table(rows: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> str:
    """`columns` gives each heading its column and format."""
    lines = [list(columns), ["---"] * len(columns)]
    lines += [
        ["" if pd.isna(row[name]) else format(row[name], form) for name, form in columns.values()]
        for row in rows.to_dict("records")
    ]
    return "\n".join(f"| {' | '.join(cells)} |".replace("|  |", "| |") for cells in lines)


def _pattern(passage: str) -> re.Pattern[str]:
    words = (r"\s+".join(map(re.escape, re.split(r"\s+", each))) for each in _NUMBER.split(passage))
    return re.compile(_NUMBER.pattern.join(words))


def refreshed(page: str, passages: Iterable[str]) -> str:
    """With today's numbers. A figure outside the passages could go stale, so it is an error."""
    rest = page
    for passage in passages:
        if len(found := list(_pattern(passage).finditer(page))) != 1:
            raise LookupError(f"This should be in the page once, whatever its numbers:\n{passage}")
        [place], numbers = found, _NUMBER.findall(passage)
        between = _NUMBER.split(place[0])
        new = "".join(map("".join, zip(between, [*numbers, ""], strict=True)))
        page = page[: place.start()] + new + page[place.end() :]
        rest = _pattern(passage).sub(" ", rest)
    for line in _NOT_OURS.sub(" ", rest).splitlines():
        if _MEASURED.search(line):
            raise LookupError(f"No result file backs a figure in this line:\n{line}")
    return page
