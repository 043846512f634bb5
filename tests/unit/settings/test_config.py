"""The environments, the schema and the defaults agree with each other."""

import re
import runpy
import tomllib
from dataclasses import fields

import pytest
from packaging.requirements import Requirement

from mcsurv import InputError, __version__
from mcsurv.settings.config import default_config
from mcsurv.settings.schema import PROJECT, read_yaml, schema
from mcsurv.settings.study import CohortSpec, Study
from project import MINE
from studies import resolved


def test_the_locks_and_conda_files_are_those_that_make_lock_writes():
    split = runpy.run_path(str(PROJECT / "envs/split_lock.py"))["files"]
    pins = [pin for lock in PROJECT.glob("envs/*.lock") for pin in lock.read_text().splitlines()]
    for name, text in split(sorted(pins)).items():
        assert (PROJECT / "envs" / name).read_text() == text


@pytest.mark.parametrize("name", ["analysis", "snakemake"])
def test_conda_gives_only_python_and_pip(name):
    *own, from_pip = read_yaml(PROJECT / f"envs/{name}.yaml")["dependencies"]
    assert own == ["python=3.11", "pip"] and from_pip["pip"]


def test_the_rules_environment_has_every_dependency_and_no_test_tool():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    pins = read_yaml(PROJECT / "envs/analysis.yaml")["dependencies"][-1]["pip"]
    assert {Requirement(pin).name for pin in pins} >= {
        Requirement(each).name for each in project["dependencies"]
    }
    assert not re.search("pytest|ruff|survival", (PROJECT / "envs/requirements.lock").read_text())


def test_the_workflow_names_this_release():
    assert f'RELEASE = "{__version__}"' in (PROJECT / "workflow/Snakefile").read_text()


def keys_of(rule):
    for key, inner in rule.get("properties", {}).items():
        yield key
        yield from keys_of(inner.get("items", inner))


def test_every_key_has_a_default_and_is_documented():
    rules, reference = schema(), (PROJECT / "config/README.md").read_text()
    undefaulted = {key for key, rule in rules["properties"].items() if "default" not in rule}
    assert undefaulted == set(default_config())
    words = set(re.findall(r"\w+", " ".join(re.findall("`[^`]*`", reference.replace("```", "`")))))
    assert {key for rule in (rules, *rules["$defs"].values()) for key in keys_of(rule)} <= words


def test_yaml_quirks_are_mended_or_named(tmp_path):
    study = resolved(
        multicalibration={"alpha": "1e-3"},
        studies={"mine": MINE | {"subgroups": "sex", "times": "24"}},
    )["mine"]
    assert (study.multicalibration.alpha, study.subgroups, study.times) == (
        0.001,
        ["sex"],
        [24],
    )
    (tmp_path / "twice.yaml").write_text("studies:\n  mine:\n    time: a\n    time: b\n")
    with pytest.raises(InputError, match=r"twice\.yaml: Line 4: 'time' is set twice"):
        read_yaml(tmp_path / "twice.yaml")


def test_the_schema_and_the_types_have_the_same_settings():
    rules = schema()["$defs"]
    keys = {key for kind in ("real", "simulated") for key in rules[kind]["properties"]}
    typed = {each.name for each in fields(Study)}
    assert keys - typed == {"design", "shift"}  # they become `simulation`
    # `known` is the targets', and `other_scores` the rest of a list under `score`.
    assert typed - keys == {"name", "simulation", "date_unit", "known", "other_scores"}
    assert set(rules["cohort"]["properties"]) == {"known", *(f.name for f in fields(CohortSpec))}


def test_settings_on_snakemakes_command_line_arrive_as_text():
    mine = MINE | {"restricted": "true", "date_order": "null", "seed": "08", "title": "true"}
    studies = resolved(studies={"mine": mine, "aft_q1": "null"})
    study = studies["mine"]
    assert (study.restricted, study.date_order, study.seed, study.title) == (True, None, 8, "true")
    assert "aft_q1" not in studies


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": {"path": "a.csv", "summary": "t.yaml"}}, "it has path and summary.*merged"),
        ({"target": {"name": "a"}}, "needs a path"),
        ({"times": [float("nan")]}, "times.0: nan is not a finite number"),
        ({"restricted": "perhaps"}, "restricted: 'perhaps'"),
    ],
)
def test_a_refusal_gives_the_cause_in_one_line(settings, message):
    with pytest.raises(InputError, match=f"^.*{message}.*$"):
        resolved(studies={"mine": MINE | settings})
