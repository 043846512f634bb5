"""Paired differences, against R, brute force and the audits of each score alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsurv import InputError, Score, audit
from mcsurv.data.intake import read_source
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.suppression import People
from mcsurv.errors import DataWarning

pytestmark = pytest.mark.filterwarnings("error::mcsurv.errors.McsurvWarning")
R = Path(__file__).parents[2] / "data/r"
PEOPLE = pd.read_csv(R / "comparison_cohort.csv")
REFERENCE = pd.read_csv(R / "comparison_reference.csv")
Y, T = PEOPLE[["time", "event"]], 10.1
ENDS, PAIR = ["estimate", "lower", "upper"], ["measure", "model", "reference"]


def incidence(models, X=PEOPLE[["a", "b"]], y=Y, times=(T,), **more):
    return audit(models, X, y, times, estimand="incidence", **more)


def assert_as_in_r(found, expected):
    found = found.set_index(PAIR).loc[expected.set_index(PAIR).index]
    assert_allclose(found["estimate"], expected["estimate"], atol=1e-9)
    assert_allclose(found["upper"] - found["lower"], expected["upper"] - expected["lower"], 0.01)


@pytest.mark.parametrize("estimand", ["incidence", "survival"])
def test_every_pair_equals_riskregression_with_ties(estimand):
    risks = PEOPLE[["a", "b", "c"]]
    models = dict((risks if estimand == "incidence" else 1 - risks).items())
    found = audit(models, risks, Y, [T], estimand=estimand).comparisons
    assert_as_in_r(found, REFERENCE[REFERENCE["estimand"] == estimand])


@pytest.fixture(scope="module")
def two_kinds():
    X = PEOPLE[["a"]].assign(b=100 * PEOPLE["b"])
    return incidence({"a": Score("a", T), "b": Score("b", T, "percent")}, X)


def test_scores_are_compared_like_with_like_and_the_better_is_named(two_kinds):
    found = two_kinds.comparisons
    assert_as_in_r(found, REFERENCE.query("estimand == 'incidence' and model == 'b'"))
    pairs = found[["model", "reference"]].drop_duplicates().to_numpy().tolist()
    assert pairs == [["b", "a"], ["b-calibrated", "a-calibrated"]]
    auc, brier = found[:2].itertuples()
    assert auc.lower < 0 < auc.upper and auc.favours == ""
    assert brier.upper < 0 and brier.favours == "b"
    assert set(found.query("measure == 'net_benefit' and lower > 0")["favours"].str[0]) == {"b"}
    other_way = incidence({"b": PEOPLE["b"], "a": PEOPLE["a"]}).comparisons[:2]
    assert_allclose(other_way[ENDS], -found[["estimate", "upper", "lower"]][:2])
    assert list(other_way["favours"]) == ["", "b"]


def test_each_score_gets_the_numbers_that_it_gets_alone(two_kinds):
    alone = incidence(Score("b", T, "percent"), 100 * PEOPLE[["b"]])
    assert_allclose(
        two_kinds.performance.query("model.str[0] == 'b'")[ENDS], alone.performance[ENDS]
    )
    assert set(alone.comparisons["model"] + alone.comparisons["reference"]) == {"afterbefore"}


def test_net_benefit_without_censoring_is_a_paired_t_interval():
    y = Y.assign(event=Y["event"].mask((Y["event"] == 0) & (Y["time"] <= T), 2))
    found = incidence({"a": PEOPLE["a"], "b": PEOPLE["b"]}, y=y, thresholds=[0.15]).comparisons
    gain = np.where((y["event"] == 1) & (y["time"] <= T), 1, -0.15 / 0.85)
    each = gain * (1 * (PEOPLE["b"] >= 0.15) - (PEOPLE["a"] >= 0.15))
    expected = each.mean() + 1.96 * each.sem() * np.array([0, -1, 1])
    assert_allclose(found.loc[2, ENDS].astype(float), expected, atol=1e-5)


def test_a_few_reclassified_people_favour_nobody_and_min_cell_hides_them():
    moved = PEOPLE.query("time > @T and a < 0.3").index[:3]
    models = {"a": PEOPLE["a"], "moved": PEOPLE["a"].mask(PEOPLE.index.isin(moved), 0.3)}
    found = incidence(models, thresholds=[0.3])
    row = found.comparisons.loc[2]
    assert row["estimate"] < 0 < row["upper"] and row["smallest_cell"] == 3
    people = People(5, [T], followed={"": read_source(PEOPLE[["a"]], PEOPLE[["time", "event"]])[0]})
    shown = disclosed({"comparisons": found.comparisons}, people)["comparisons"]
    assert list(shown["measure"]) == ["auc", "brier"]
    assert not {"events", "spared", "smallest_cell"} & set(shown)


def test_an_index_is_compared_by_its_own_auc_alone():
    """This one is useless, and the slope that is fitted to it turns its order round."""
    noise = np.random.default_rng(0).random(len(PEOPLE))
    noise -= 0.1 * PEOPLE["b"]
    X = PEOPLE[["a"]].assign(points=20 * noise)
    with pytest.warns(DataWarning) as said:
        found = incidence({"a": PEOPLE["a"], "points": Score("points", kind="index")}, X)
    assert any("'points' states no risk" in str(each.message) for each in said)
    ranks = incidence({"a": PEOPLE["a"], "points": noise.rank(pct=True)}).comparisons
    assert_allclose(found.comparisons[ENDS], ranks[ENDS][:1])


def test_a_restricted_mean_has_only_a_brier_score_and_one_model_no_difference():
    models = {name: T * (1 - PEOPLE[name] / 2) for name in "ab"}
    found = audit(models, PEOPLE[["a"]], Y, [T], estimand="rmst")
    brier = found.performance.query("measure == 'brier'")["estimate"]
    assert found.comparisons["estimate"].tolist() == [pytest.approx(brier.diff().iloc[1])]
    assert incidence(PEOPLE["a"]).comparisons.empty


@pytest.mark.parametrize("censoring", ["strata", "cox"])
def test_a_model_of_censoring_is_honoured(censoring):
    models, high = {"a": PEOPLE["a"], "b": PEOPLE["b"]}, (PEOPLE[["b"]] > 0.4).astype(int)
    found = incidence(models, censoring=censoring, covariates=high)
    each = found.performance.pivot(index="measure", columns="model", values="estimate")
    differences = found.comparisons["estimate"][:2]
    assert_allclose(differences, (each["b"] - each["a"])[["auc", "brier"]])
    assert not np.allclose(differences, incidence(models).comparisons["estimate"][:2])


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([Score("a", T), Score("b", T)], "Give each score a name"),
        ({"a": Score("a", T), "a-calibrated": Score("b", T)}, "Rename that model"),
        ({"a": Score("a", T), "gaps": Score("gaps", T)}, "compared on the same people"),
        ({"z": Score("z", T), "a": Score("a", T)}, "'z' is not a column"),
    ],
)
@pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
def test_refusals(models, message):
    X = PEOPLE[["a", "b"]].assign(gaps=PEOPLE["c"].mask(PEOPLE.index == 3))
    with pytest.raises(InputError, match=message):
        incidence(models, X, missing="impute")
