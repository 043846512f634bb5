"""What is checked in a config before any job starts, with messages that name the key."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from math import inf
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, FormatChecker, ValidationError, validators

from mcsurv.errors import InputError, suggestion
from mcsurv.records import plain
from mcsurv.settings.schema import Config
from mcsurv.settings.study import Study

PLACEHOLDER = "UNVERIFIED"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+")
# Snakemake's --config gives all that is nested as text.
_WORDS = {"true": True, "false": False, "null": None, "~": None}


def _lower_bound(keyword: str) -> Any:
    """NaN would pass any bound."""

    def check(validator: Any, bound: float, value: Any, rule: Config) -> Iterator[ValidationError]:
        if validator.is_type(value, "number") and not abs(value) < inf:
            yield ValidationError(f"{value} is not a finite number. Give one.")
        else:
            yield from Draft202012Validator.VALIDATORS[keyword](validator, bound, value, rule)

    return check


_Validator = validators.extend(
    Draft202012Validator, {each: _lower_bound(each) for each in ("minimum", "exclusiveMinimum")}
)


def validated(config: Mapping[str, Any], schema: Config) -> Config:
    """A plain copy of the config, with what is meant beyond doubt put in the schema's form."""
    config = _plain(config)
    validator = _Validator(schema, format_checker=FormatChecker(["date"]))
    errors = list(validator.iter_errors(config))
    while sum(_mend(config, error) for error in errors):
        errors = list(validator.iter_errors(config))
    if problems := sorted({problem for error in errors for problem in _problems(error)}):
        gap = "\n  " if len(problems) > 1 else " "
        raise InputError(gap.join(["The settings are not valid:", *problems[:10]]))
    return config


def _plain(value: Any) -> Any:
    """With every key as text, as in JSON; YAML also allows numbers and booleans. So are dates."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, date):
        return str(value)
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _mend(config: Config, error: ValidationError) -> bool:
    """YAML reads 1e-4 as text and a column named 2020 as a number; one name is a list of one."""
    if error.validator not in ("type", "enum") or not error.absolute_path:
        return False
    value, wanted = error.instance, str(error.validator_value)
    spells_number = isinstance(value, str) and _NUMBER.fullmatch(value.strip())
    word = _WORDS.get(value.lower(), value) if isinstance(value, str) else ""
    mended: Any
    if error.validator == "enum":
        choices: Any = error.validator_value
        if not (same := [each for each in choices if each is word or str(each) == value]):
            return False
        mended = same[0]
    elif not isinstance(word, str) and ("null" if word is None else "boolean") in wanted:
        mended = word
    elif spells_number and re.search("number|integer", wanted):
        mended = int(value) if re.fullmatch(r"\d{1,300}", value.strip()) else float(value)
    elif isinstance(value, str) and wanted == "integer" and _GROUPED.fullmatch(value):
        mended = int(re.sub(r"\D", "", value))
    elif "array" in wanted and isinstance(value, str | int | float):
        mended = [value]
    elif "string" in wanted and type(value) is int:
        mended = str(value)
    else:
        return False
    *path, key = error.absolute_path
    parent: Any = config
    for step in path:
        parent = parent[step]
    parent[key] = mended
    return True


def _problems(error: ValidationError) -> Iterator[str]:
    where = ".".join(map(str, error.absolute_path)) or "top level"
    rule: Any = error.schema
    if error.validator == "additionalProperties":
        for key in set(error.instance) - set(rule["properties"]):
            yield f"{where}: unknown key {key!r}. {suggestion(key, rule['properties'])}"
    elif error.validator == "oneOf" and len(given := _alternatives_given(error)) > 1:
        yield (
            f"{where}: it has {' and '.join(given)}. Keep one. Configs are merged, so to replace "
            "an earlier config's cohort, write yours in a list, as in [{path: target.csv}]."
        )
    elif error.validator == "maxItems":
        yield f"{where}: there are {len(error.instance):,}, and the limit is {rule['maxItems']:,}."
    else:
        yield f"{where}: {rule.get('x-remedy', error.message[-200:])}"


def _alternatives_given(error: ValidationError) -> list[str]:
    rules: Any = error.validator_value
    keys = [key for rule in rules for key in rule.get("required", [])]
    return [key for key in keys if isinstance(error.instance, dict) and key in error.instance]


def check_ready(study: Study) -> None:
    """That a real study's files exist, and that its placeholders have been filled in."""
    problems = []
    for cohort in study.cohorts:
        own = [f"There is no file {path}." for path in cohort.files if not Path(path).is_file()]
        own += ["Put the data there, or correct the path."] * bool(own)
        if unset := list(_placeholders(plain(cohort))):
            own.append(f"Replace {PLACEHOLDER} in the config for: {', '.join(unset)}.")
        if own:
            problems.append(f"  {cohort.name}: {' '.join([*own, cohort.access or ''])}".rstrip())
    if problems:
        raise InputError("\n".join([f"The study {study.name} is not ready.", *problems]))


def _placeholders(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _placeholders(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _placeholders(item, key)
    elif value == PLACEHOLDER:
        yield key
