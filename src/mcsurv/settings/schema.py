"""The schema that declares the settings. It is quick to import, since `--help` reads it."""

from pathlib import Path
from typing import Any

from mcsurv.errors import located
from mcsurv.settings.bounded_yaml import bounded_bytes, loaded
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.score import KINDS

# A config or a rule, as YAML holds it.
Config = dict[str, Any]

_PACKAGE = Path(__file__).resolve().parents[1]
# Where workflow/, config/, envs/ and data/published/ are: in the package once it is installed.
PROJECT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]


def read_yaml(path: Path) -> Config:
    with located(str(path)):
        return loaded(bounded_bytes(path))


def schema() -> Config:
    """With the choices that the library lists too, so that they are listed once."""
    rules = read_yaml(PROJECT / "workflow/schemas/config.schema.yaml")
    rules["properties"]["estimands"]["items"]["enum"] = [each.value for each in Quantity]
    rules["$defs"]["score"]["properties"]["kind"]["enum"] = list(KINDS)
    return rules
