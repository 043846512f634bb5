"""The bundled defaults, and each study's settings resolved from a config.

The Snakefile imports this module, so it needs nothing that Snakemake does not bring.
"""

import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

from mcsurv.errors import InputError, check_choice, located
from mcsurv.records import plain, rebuilt
from mcsurv.settings.checks import validated
from mcsurv.settings.known_outcomes import taken_known
from mcsurv.settings.schema import PROJECT, Config, read_yaml, schema
from mcsurv.settings.study import Study

_TEXT_FILE = re.compile(r"\.(csv|tsv|txt|ya?ml)(\.gz)?$", re.I)
RESERVED_NAMES = ("paper", "extended")


def default_config() -> Config:
    names = "config", "paper", "extended", "stress"
    return reduce(merged, (read_yaml(PROJECT / f"config/{name}.yaml") for name in names))


def merged(base: Mapping[str, Any], override: Mapping[str, Any]) -> Config:
    result = dict(base)
    for key, value in override.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def resolve_studies(config: Mapping[str, Any]) -> dict[str, Study]:
    """Every study with all its settings: its own, else the config's, else the schema's."""
    rules = schema()
    config = validated(config, rules)
    shared = {key: config[key] for key in rules["$defs"]["shared"]["properties"] if key in config}
    real, simulated = (_defaults(rules["$defs"][kind]) for kind in ("real", "simulated"))
    studies = {}
    for name, own in config["studies"].items():
        if own is None:
            continue
        if name.lower() in RESERVED_NAMES:
            raise InputError(f"studies.{name}: reports/{name} is taken. Rename the study.")
        study: Config = real | shared | {"name": name, "title": name, "stream": name, "known": {}}
        if "design" in own:
            study |= simulated | {"replicates": config["replicates"]}
            study = _with_design(merged(study, own), config["designs"])
        else:
            study = _with_cohorts(merged(study | {"replicates": config["splits"]}, own))
        with located(f"studies.{name}"):
            study |= _first_and_other_scores(study["score"])
            studies[name] = rebuilt(study | {"times": sorted(study["times"])}, Study)
    return studies


def _defaults(rule: Config) -> Config:
    return {key: each["default"] for key, each in rule["properties"].items() if "default" in each}


def _first_and_other_scores(given: Config | list[Config] | None) -> Config:
    first, *others = scores = given if isinstance(given, list) else [given]
    columns = [each["column"] for each in scores if each]
    if twice := [name for name in columns if columns.count(name) > 1]:
        raise InputError(f"score: the column {twice[0]!r} is listed twice. Keep one.")
    return {"score": first, "other_scores": others}


def _with_design(study: Config, designs: Config) -> Config:
    design, shift = study.pop("design"), study.pop("shift")
    check_choice(f"design in studies.{study['name']}:", design, designs)
    no_files: Config = {"source": [], "target": [], "covariates": [], "date_unit": None}
    simulation = designs[design] | {"shift": shift}
    return study | no_files | {"simulation": simulation, "time": "time", "event": "event"}


def _with_cohorts(study: Config) -> Config:
    for role in ("source", "target"):
        cohorts = study[role] if isinstance(study[role], list) else [study[role]]
        study[role] = [
            {"name": role if len(cohorts) == 1 else f"{role}{number}", **cohort}
            for number, cohort in enumerate(cohorts, start=1)
        ]
    if any("site" in cohort for cohort in study["source"]):
        raise InputError(
            f"studies.{study['name']}.source: only a target has `site`, to say which site it is. "
            "For the source's column of sites, put `site` beside `covariates`; to label a file "
            "that is one site, give it a `name`."
        )
    if any("known" in cohort for cohort in study["source"]):
        raise InputError(
            f"studies.{study['name']}.source: only a target has `known`, since a source's outcomes "
            "are in its rows. Move it to the target."
        )
    for cohort in study["target"]:
        if "site" in cohort:
            cohort["site"] = str(cohort["site"])
    cohorts = study["source"] + study["target"]
    files = [each for cohort in cohorts for each in (cohort, *cohort.get("join", []))]
    for file in files:
        if isinstance(file.get("summary"), str):
            file["path"] = file.pop("summary")
        if isinstance(codes := file.get("missing_values"), dict):
            file["missing_values"] = [codes]
    with located(f"studies.{study['name']}.target.known"):
        known = {cohort["name"]: plain(taken_known(cohort)) for cohort in study["target"]}
    study["known"] = {name: figures for name, figures in known.items() if figures}
    # Text holds no durations, so there the unit is only a label and must not rerun the cleaning.
    only_text = all(_TEXT_FILE.search(each.get("path", ".csv")) for each in files)
    needs_unit = not (isinstance(study["time"], str) and only_text)
    study["date_unit"] = study["time_unit"] if needs_unit else None
    names = [cohort["name"] for cohort in cohorts]
    if len(set(names)) < len(names):
        raise InputError(f"studies.{study['name']}: give each cohort its own name, not {names}.")
    return study | {"simulation": None}
