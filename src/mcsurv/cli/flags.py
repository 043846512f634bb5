"""The flags that set a study's settings, as the schema declares them."""

import csv
import os
import re
from argparse import ArgumentTypeError
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from mcsurv.errors import InputError
from mcsurv.settings.bounded_yaml import loaded
from mcsurv.settings.schema import Config, read_yaml, schema
from mcsurv.settings.score import KINDS


def columns(text: str) -> list[str]:
    """A name with a comma may be quoted, as in a CSV file. Spaces stay, to tell one that is not."""
    return [name for row in csv.reader([text.replace(', "', ',"')]) for name in row if name.strip()]


def names(text: str) -> list[str]:
    return [name.strip() for name in columns(text)]


def missing_codes(text: str) -> list[Any]:
    pairs = (item.rpartition("=") for item in names(text))
    return [{column: [code]} if column else code for column, _, code in pairs]


def numbers(text: str) -> list[float]:
    try:
        return [float(number) for number in names(text)]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of numbers, such as 24,60") from None


def kinds(text: str) -> list[str]:
    if not (given := names(text)) or set(given) - set(KINDS):
        raise ArgumentTypeError(f"invalid choice: {text!r} (choose from {', '.join(KINDS)})")
    return given


def event_codes(text: str) -> dict[str, list[str]]:
    codes: dict[str, list[str]] = {}
    for meaning, _, code in (pair.partition("=") for pair in names(text)):
        if meaning.strip() not in ("censored", "event", "competing") or not code:
            raise ArgumentTypeError("write it as censored=1,event=2,competing=3,competing=4")
        codes.setdefault(meaning.strip(), []).append(code.strip())
    return codes


def known_outcomes(text: str) -> list[Any]:
    """From `time=60,value=0.55,n=400`, from YAML, or from a file of it. The schema checks them."""
    is_yaml = text.lstrip().startswith(("{", "["))
    if is_yaml or os.path.isfile(text):  # noqa: PTH113, since Path fails on a long text
        try:
            given = loaded(text) if is_yaml else read_yaml(Path(text))
        except (InputError, OSError) as error:
            raise ArgumentTypeError(str(error)) from None
        if isinstance(given, dict) and list(given) == ["known"]:
            given = given["known"]
        return given if isinstance(given, list) else [given]
    # A level may hold a comma, as in age=[50,60).
    pairs = [piece.partition("=") for piece in re.split(r",(?=\s*\w+\s*=)", text)]
    figure = {key.strip(): value.strip() for key, _, value in pairs if value.strip()}
    if len(figure) < len(pairs):
        raise ArgumentTypeError(
            f"{text!r} is neither a file nor one figure, such as time=60,value=0.55,n=400. Repeat "
            "the flag for several"
        )
    return [figure]


_READERS = {
    each.__name__: each
    for each in (columns, names, missing_codes, numbers, kinds, event_codes, known_outcomes)
}


@dataclass(frozen=True)
class Flag:
    """It sets the study's `key`, or that `part` of it. The key `cohort` stands for both cohorts."""

    name: str
    key: str
    part: str | None
    groups: list[str]
    keywords: dict[str, Any]


@cache
def declared_flags() -> list[Flag]:
    return list(_flags(schema()["$defs"]))


def _flags(rules: Config) -> Iterator[Flag]:
    study = rules["real"]["properties"] | {"cohort": rules["cohort"]}
    # The help gives a real study's own settings first.
    for key in sorted(study, key=lambda key: key in rules["shared"]["properties"]):
        parts = study[key].get("then", study[key]).get("properties", {})
        for part, rule in ((None, study[key]), *parts.items()):
            if "x-flag" in rule:
                required = not part and key in rules["real"]["required"]
                keywords = {"default": None, "required": required} | rule["x-flag"] | _values(rule)
                name = keywords.pop("name", (part or key).replace("_", "-"))
                yield Flag(name, key, part, keywords.pop("in"), keywords)


def _values(rule: Config) -> dict[str, Any]:
    """What tells argparse which values the flag takes."""
    if reader := rule["x-flag"].get("type"):
        return {"type": _READERS[reader]}
    if choices := rule.get("items", rule).get("enum"):
        return {"choices": [each for each in choices if each is not None]}
    kind = rule.get("type", [])
    return {"type": int} if "integer" in kind else {"type": float} if "number" in kind else {}
