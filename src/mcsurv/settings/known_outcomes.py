"""A target's known outcomes, as a config or its published table gives them."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from mcsurv.errors import located
from mcsurv.settings.checks import validated
from mcsurv.settings.known import Known
from mcsurv.settings.schema import Config, read_yaml, schema
from mcsurv.settings.study import CohortSpec


def taken_known(cohort: Config) -> list[Known]:
    """Those of its table, and its own. They leave the cohort, so that a change cleans nothing."""
    figures = _figures(cohort.pop("known", None))
    if CohortSpec(name=cohort["name"], path=cohort.get("path")).is_summary:
        content = None
        with suppress(OSError, yaml.YAMLError):  # the cleaning will say what is wrong
            content = _table(Path(cohort["path"]))
        if isinstance(content, dict) and has_known(content):
            with located(cohort["path"]):
                rule = {"properties": schema()["$defs"]["cohort"]["properties"]}
                given = validated({"known": content["known"]}, rule)
                figures = _figures(given["known"]) + figures
    return list(dict.fromkeys(figures))


def _table(path: Path) -> Any:
    """A table need not be UTF-8, and its known outcomes must not be lost if it is not."""
    try:
        return read_yaml(path)
    except yaml.reader.ReaderError:
        return yaml.safe_load(path.read_bytes().replace(b"\0", b"").decode("cp1252", "replace"))


def has_known(table: Config) -> bool:
    """In a table without the key `summary`, `known` may also be the name of a covariate."""
    entry = table.get("known")
    is_covariate = isinstance(entry, dict) and not {"time", "value"} & {*entry}
    return "known" in table and ("summary" in table or not is_covariate)


def _figures(given: Any) -> list[Known]:
    return [Known(**each) for each in ([given] if isinstance(given, dict) else given or [])]
