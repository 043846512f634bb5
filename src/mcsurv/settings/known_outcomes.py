"""A target's known outcomes, as a config or its published table gives them."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from mcsurv.errors import located
from mcsurv.settings.bounded_yaml import NotYamlError, bounded_bytes, built, composed, entries
from mcsurv.settings.checks import validated
from mcsurv.settings.known import Known
from mcsurv.settings.schema import Config, schema
from mcsurv.settings.study import CohortSpec


def taken_known(cohort: Config) -> list[Known]:
    """Those of its table, and its own. They leave the cohort, so that a change cleans nothing."""
    figures = _figures(cohort.pop("known", None))
    if CohortSpec(name=cohort["name"], path=cohort.get("path")).is_summary:
        with located(cohort["path"]):
            content = _table(Path(cohort["path"]))
            if has_known(content):
                rule = {"properties": schema()["$defs"]["cohort"]["properties"]}
                given = validated({"known": content["known"]}, rule)
                figures = _figures(given["known"]) + figures
    return list(dict.fromkeys(figures))


def _table(path: Path) -> Config:
    """Its keys, and the value of `known`. That must not be lost if the table is not UTF-8."""
    with suppress(OSError):  # the cleaning will say what is wrong
        raw = bounded_bytes(path) if path.is_file() else b""
        for text in (raw, raw.replace(b"\0", b"").decode("cp1252", "replace")):
            try:
                root = composed(text)
            except NotYamlError:
                continue
            top = entries(root) if isinstance(root, yaml.MappingNode) else []
            return {str(k.value): built(v) if k.value == "known" else None for k, v in top}
    return {}


def has_known(table: Config) -> bool:
    """In a table without the key `summary`, `known` may also be the name of a covariate."""
    entry = table.get("known")
    is_covariate = isinstance(entry, dict) and not {"time", "value"} & {*entry}
    return "known" in table and ("summary" in table or not is_covariate)


def _figures(given: Any) -> list[Known]:
    return [Known(**each) for each in ([given] if isinstance(given, dict) else given or [])]
