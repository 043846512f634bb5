"""Flags follow from the schema, and reach the settings that declare them."""

import subprocess
import sys

import pytest

from mcsurv.cli import flags
from mcsurv.cli.main import _parser
from mcsurv.cli.study import study_of
from mcsurv.settings.schema import schema
from mcsurv.settings.study import Dates

NEEDED = "estimate --source s.csv --target t.csv --event status --covariates age --times 60,24"


def study_from(more):
    return study_of(_parser().parse_args(f"{NEEDED} {more}".split()))


def test_a_flag_sets_a_key_a_part_of_one_or_both_cohorts():
    study = study_from(
        "--entry a --exit b --start 0 --estimand rmst --score r --score-time 5 --no-value-labels "
        "--header-row 2 --accept a:b --accept c:d"
    )
    assert (study.time, study.start, study.estimands) == (Dates("a", "b"), 0, ["rmst"])
    assert (study.score.column, study.score.time, study.accept) == ("r", 5, ["a:b", "c:d"])
    for cohort in study.cohorts:
        assert cohort.read_options() == {"header_row": 2, "value_labels": False}


@pytest.fixture
def rules(monkeypatch):
    rules = schema()
    monkeypatch.setattr(flags, "schema", lambda: rules)
    flags.declared_flags.cache_clear()
    yield rules["$defs"]
    flags.declared_flags.cache_clear()


def test_one_entry_in_the_schema_makes_a_flag(rules):
    rules["real"]["properties"]["batch_size"] = {"type": "integer", "x-flag": {"in": ["design"]}}
    rules["cohort"]["properties"]["name"] = {"x-flag": {"in": ["target"], "name": "target-name"}}
    study = study_from("--time months --batch-size 7 --target-name clinic")
    assert (study.batch_size, [each.name for each in study.cohorts]) == (7, ["source", "clinic"])


def test_the_help_loads_no_slow_library():
    code = (
        "import sys; from mcsurv.cli.main import _parser; _parser(); "
        "sys.exit(bool({'numpy', 'jsonschema'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
