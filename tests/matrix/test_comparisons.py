"""Differences between scores: their coverage under each design, and the same at every door."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from combinations.cohorts import TIMES
from combinations.doors import Files
from combinations.library import ENDS, Case
from mcsurv import Score
from mcsurv.storage.frames import read_frames

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
KEYS = ["model", "reference", "subgroup", "time", "measure"]
DESIGNS = [
    (),
    ("weights", "competing causes"),
    ("case-cohort", "start"),
    ("many clusters", "strata"),
    ("delayed entry", "weights"),
]
EVERYTHING = ["weights", "few clusters", "strata", "delayed entry", "start", "competing causes"]
EVERYTHING += ["gaps", "min_cell", "score"]


def coverage(names, draws):
    """By measure. Both models are the truth with noise of the same law, so each difference is 0."""
    found = []
    for seed in range(draws):
        case, rng = Case(names, seed), np.random.default_rng(seed)
        people = case.held_out
        risk = case.world.risk(people)
        noisy = 1 - (1 - risk) ** np.exp(rng.normal(0, 0.4, (2, len(people), 1)))
        models = {name: case.on_its_scale(each) for name, each in zip("ab", noisy, strict=True)}
        found.append(case.audit_of(models, people).comparisons.dropna(subset="lower"))
    rows = pd.concat(found)
    return rows["favours"].eq("").groupby(rows["measure"]).mean()


@pytest.mark.parametrize("names", DESIGNS, ids=" + ".join)
def test_equally_good_models_are_seldom_told_apart(names):
    assert 0.89 < coverage(names, 20).mean() < 0.995


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    case = Case(EVERYTHING, seed=0)
    # With earlier rows, the doors would number the clusters, and so impute, in different orders.
    people = case.source.query("time > @case.world.start").reset_index(drop=True)
    blurred = people["risk"] ** np.exp(np.random.default_rng(0).normal(0, 0.3, len(people)))
    case.source = people.assign(early=(50 * blurred).round(1))
    return Files(case, tmp_path_factory.mktemp("files"))


@pytest.fixture(scope="module")
def expected(files):
    case = files.case
    scores = {"risk": case.score, "early": Score("early", TIMES[0], "percent")}
    case.data = lambda rows: (rows[[*case.columns, "early"]], rows[["time", "event"]])
    return case.audit_of(scores, case.source).comparisons.set_index(KEYS)


def test_the_command_equals_the_library(files, expected):
    both = {"column": "risk,early", "time": [12, 6]}
    printed = files.audit(score=both, score_kind=["risk", "percent"]).dropna(subset="reference")
    printed["measure"] = printed["measure"].str.removesuffix("_difference")
    printed = printed.set_index(KEYS)
    assert len(expected) > len(printed) > len(expected) * 2 / 3  # min_cell hides some thresholds
    assert_allclose(printed[ENDS], expected.loc[printed.index, ENDS], atol=1e-6)


def test_a_study_equals_the_library(files, expected):
    """With the source as its target, so that the same outcomes shape the curves."""
    scores = [files.case.config["score"], {"column": "early", "time": 6, "kind": "percent"}]
    built = files.study(
        "diagnostics", target={"path": str(files.source)}, subgroups=["group"], score=scores
    )
    found = read_frames(built["diagnostics"])["comparisons"]
    found = found[found["threshold"].fillna(0.3) == 0.3].set_index(KEYS)
    assert len(found) > 12
    assert_allclose(found[ENDS], expected.loc[found.index, ENDS], atol=1e-6)
