"""The library, the command line and a study give the same numbers for every pair of features."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from combinations.cohorts import FEATURES, PAIRS, world
from combinations.doors import Files
from combinations.library import COLUMNS, ENDS, PREDICTION, Case
from mcsurv.storage.frames import read_frames

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
ALL_ENDS = [*ENDS, *PREDICTION]

# These are slow, or exclude each other, or close a door. Every pack has all the other features.
CHOICES = [
    ("few clusters", "score", "competing causes", "few sites", "target site"),
    ("few clusters", "gaps", "many sites", "target site"),
    ("few clusters", "table", "few sites", "heterogeneity", "known outcome"),
    ("few clusters", "earlier model", "table", "many sites", "heterogeneity"),
    (
        "many clusters",
        "table",
        "score",
        "many sites",
        "target site",
        "heterogeneity",
        "known outcome",
    ),
    ("many clusters", "gaps", "competing causes", "few sites", "known outcome"),
    ("many clusters", "earlier model", "score", "competing causes", "target site"),
    ("cluster as covariate", "gaps", "score"),
    ("cluster as covariate", "table", "competing causes", "many sites", "heterogeneity"),
    ("cluster as covariate", "earlier model", "few sites", "target site", "known outcome"),
    ("earlier model", "gaps", "heterogeneity"),
    ("gaps", "table", "score"),
    (
        "short follow-up",
        "cluster as covariate",
        "table",
        "many sites",
        "heterogeneity",
        "known outcome",
    ),
    ("short follow-up", "many clusters", "score", "competing causes", "few sites", "target site"),
    ("short follow-up", "few clusters", "gaps"),
    ("score",),
]
ALWAYS = [name for name in FEATURES if not any(name in each for each in CHOICES)]


def test_the_packs_hold_every_pair():
    assert [p for p in PAIRS if not any({*p} <= {*ALWAYS, *each} for each in CHOICES)] == []


def is_fitted_afresh(pack):
    return not world(*pack).has("earlier model")


def packs(wanted):
    chosen = list(filter(wanted, CHOICES))
    return pytest.mark.parametrize("files", chosen, indirect=True, ids=" + ".join)


@pytest.fixture(scope="module")
def made():
    return {}


@pytest.fixture
def files(request, made, tmp_path):
    if request.param not in made:
        # The library's audit of a score has no seed to set, and uses 0.
        case = Case([*ALWAYS, *request.param], seed=0)
        if not case.has("table"):
            case.target = case.target[:70]
        files = Files(case, tmp_path)
        target, keywords = files.case.aim(COLUMNS)
        files.expected = files.case.model.estimate(target, files.subgroups, **keywords)
        made[request.param] = files
    return made[request.param]


def assert_same(found, files, subgroups):
    """min_cell hides the rare diet, and another so that it cannot be worked out. No more."""
    hidden = set(files.expected["subgroup"]) - set(subgroups)
    assert hidden == ({"diet=rare", "diet=r"} if "diet" in files.subgroups else set())
    expected = files.expected.set_index("subgroup").loc[list(dict.fromkeys(subgroups))]
    assert_allclose(found, expected[ALL_ENDS], atol=1e-6)


@packs(is_fitted_afresh)
def test_estimate(files):
    printed = files.estimate()
    assert_same(printed[ALL_ENDS], files, printed["subgroup"])


@packs(is_fitted_afresh)
def test_a_study(files):
    subgroups, found = files.study_estimates()
    ends = [getattr(found, end).ravel() for end in ALL_ENDS]
    assert_same(np.column_stack(ends), files, subgroups)


@packs(lambda pack: True)
def test_fit_then_predict(files):
    # min_cell would pool the smallest of many sites, which tests/unit/cli/test_sites.py checks.
    files.fit(**{"min_cell": None} if files.case.has("many sites") else {})
    printed, case = files.predict(subgroups=files.subgroups), files.case
    assert_same(printed[ALL_ENDS], files, printed["subgroup"])
    if not case.has("table"):
        ends = case.ends_for(case.model, case.target)
        known = case.known_of(case.target.drop(columns="weight"))
        printed = files.predict(intervals=True, weight=None, known=known)
        assert_allclose(printed.iloc[:, 1:7], np.hstack(ends), atol=1e-5)


@packs(lambda pack: "score" in pack and "table" not in pack and is_fitted_afresh(pack))
def test_audit(files):
    keys, case = ["model", "subgroup", "time", "measure"], files.case
    expected = case.audit_of(case.score, case.source).performance.set_index(keys)
    printed = files.audit().set_index(keys).loc[expected.index]
    assert_allclose(printed[ENDS], expected[ENDS], atol=1e-6)


@packs(lambda pack: pack == ("score",))
def test_a_study_audits_a_target_that_has_outcomes(files):
    case, target = files.case, {"path": str(files.write("followed.csv", files.case.held_out))}
    built = files.study("diagnostics", supplemented=True, target=target, subgroups=["group"])
    found = read_frames(built["diagnostics"])
    keys, people = ["subgroup", "time", "measure"], case.held_out
    expected = case.audit_of(case.model.predict(people), people).performance.set_index(keys)
    shown = found["performance"].query("model == 'score-calibrated'").set_index(keys)
    assert_allclose(shown.loc[expected.index, ENDS], expected[ENDS], atol=1e-6)
