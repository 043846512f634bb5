"""What is checked in a config before any job starts, with messages that name the key."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, FormatChecker, ValidationError

from mcsurv.errors import InputError, suggestion
from mcsurv.records import plain
from mcsurv.settings.schema import Config
from mcsurv.settings.study import Study

PLACEHOLDER = "UNVERIFIED"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+")


def validated(config: Mapping[str, Any], schema: Config) -> Config:
    """A plain copy of the config, with what is meant beyond doubt put in the schema's form."""
    config = _plain(config)
    validator = Draft202012Validator(schema, format_checker=FormatChecker(["date"]))
    errors = list(validator.iter_errors(config))
    while sum(_mend(config, error) for error in errors):
        errors = list(validator.iter_errors(config))
    if problems := sorted({problem for error in errors for problem in _problems(error)}):
        raise InputError(
            "The settings are not valid:\n" + "\n".join(f"  {each}" for each in problems[:10])
        )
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
    if error.validator != "type" or not error.absolute_path:
        return False
    value, wanted = error.instance, str(error.validator_value)
    spells_number = isinstance(value, str) and _NUMBER.fullmatch(value.strip())
    if spells_number and re.search("number|integer", wanted):
        mended: Any = yaml.safe_load(value) if value.strip().isdigit() else float(value)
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
    elif error.validator == "maxItems":
        yield f"{where}: there are {len(error.instance):,}, and the limit is {rule['maxItems']:,}."
    else:
        yield f"{where}: {rule.get('x-remedy', error.message[-200:])}"


def refuse_repeated_keys(path: Path | str, content: bytes | None = None) -> None:
    """YAML would silently keep the last of them. The file is read unless its `content` is given."""
    pending, seen = [yaml.compose(Path(path).read_bytes() if content is None else content)], set()
    while pending:
        if id(node := pending.pop()) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            pending += node.value
        elif isinstance(node, yaml.MappingNode):
            names = [key.value for key, _ in node.value]
            for position, (key, value) in enumerate(node.value):
                if key.value in names[:position]:
                    line = key.start_mark.line + 1
                    raise InputError(f"{path}, line {line}: {key.value!r} is set twice. Keep one.")
                pending.append(value)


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
