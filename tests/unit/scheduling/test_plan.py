from importlib import import_module
from inspect import signature
from typing import Any, get_type_hints

import pytest

from mcsurv.records import typed
from mcsurv.scheduling.plan import STAGES, stages_for
from studies import resolved

STUDIES = resolved()


@pytest.mark.parametrize("stage", STAGES.values(), ids=list(STAGES))
def test_each_stage_takes_what_the_plan_gives_it(stage):
    run = import_module(f"mcsurv.stages.{stage.name}").run
    signature(run).bind(**dict.fromkeys(["study", *stage.takes, *stage.reads, *stage.writes]))
    assert not {*stage.reads} & {*stage.writes}


@pytest.mark.parametrize("stage", STAGES.values(), ids=list(STAGES))
def test_a_stage_and_its_methods_are_annotated_with_the_slice_that_reruns_it(stage):
    run = import_module(f"mcsurv.stages.{stage.name}").run
    assert type(typed(run, stage.arguments(STUDIES["flchain"], "0-1"))["study"]) is stage.settings
    for recipe in stage.recipes():
        method = getattr(import_module(recipe.module), recipe.implementation.rpartition(".")[2])
        read = get_type_hints(method.of)["study"]
        assert read is Any or issubclass(stage.settings, read), recipe.name


def test_target_outcomes_reach_no_fit():
    readers = {name for name, stage in STAGES.items() if "outcomes" in stage.reads}
    assert readers == {"evaluate", "describe", "diagnose"}


@pytest.mark.parametrize(("study", "wanted"), [("flchain", "report"), ("ph_q1", "estimates")])
def test_every_file_is_written_before_it_is_read(study, wanted):
    written = set()
    for stage in stages_for(wanted, STUDIES[study]):
        assert {
            f for key in stage.reads for f in stage.files_behind(key, STUDIES[study])
        } <= written
        written |= set(stage.writes)
    assert wanted in written
