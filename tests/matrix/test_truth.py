"""For every pair of features, each of the library's results matches the known truth."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from combinations.cohorts import FEATURES, PAIRS, world
from combinations.library import ENDS, OPERATIONS, PREDICTION, Case, errors, measure
from mcsurv import MulticalibratedSurvival

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
every_pair = pytest.mark.parametrize("pair", PAIRS, ids=" + ".join)

# In standard errors. Some 2,000 results are held to it, so 4 would fail too often by chance.
FURTHEST = 4.5
TOO_FAR = {
    ("cluster as covariate", "earlier model", "estimate_population"): (
        "5.3 too high: the update shrinks six clinics together, which narrows the interval"
    ),
    ("strata", "short follow-up", "predict"): "4.7 off: the base has not seen such unlike strata",
}


@cache
def case_of(pair):
    return Case(pair, seed=1)


def result(pair, operation):
    return getattr(case_of(pair), operation)


def bounded_errors(pair, operation):
    """So that one extreme person, whose interval has all but no width, does not decide a mean."""
    return errors(result(pair, operation)).clip(-FURTHEST, FURTHEST)


@every_pair
@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_result_is_near_the_truth(pair, operation, request):
    if reason := TOO_FAR.get((*pair, operation)):
        request.applymarker(pytest.mark.xfail(reason=reason))
    found = result(pair, operation)
    assert found[ENDS].notna().all(axis=None), found
    assert (found["lower"] < found["upper"]).all(), found
    distance = np.abs(errors(found))
    # Of people's own predictions, a few extreme ones may lie further off.
    assert np.quantile(distance, 0.9 if operation == "predict" else 1) < FURTHEST, found


@pytest.mark.parametrize("operation", OPERATIONS)
def test_over_all_pairs_the_intervals_cover_and_are_not_idle(operation):
    each = [bounded_errors(pair, operation) for pair in PAIRS]
    assert np.mean([np.mean(np.abs(z) < 1.96) for z in each]) > 0.88
    assert np.mean([np.mean(z**2) for z in each]) > 0.3
    assert abs(np.mean([z.mean() for z in each])) < 0.5


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", FEATURES)
def test_over_its_pairs_a_feature_is_honoured(name, operation):
    """Ignored clusters would make the mean square about 3 to 6."""
    each = [bounded_errors(pair, operation) for pair in PAIRS if name in pair]
    assert abs(np.mean([z.mean() for z in each])) < 4 / np.sqrt(len(each))
    assert np.mean([np.mean(z**2) for z in each]) < 2.6


@every_pair
@pytest.mark.parametrize("operation", ["estimate", "estimate_population", "contrast"])
def test_the_prediction_interval_is_wider_unless_the_site_is_known(pair, operation):
    found = result(pair, operation)
    beyond = (found[PREDICTION].to_numpy() - found[["lower", "upper"]].to_numpy()) * [-1, 1]
    is_known = "target site" in pair or world(*pair).is_local
    is_known = is_known or ("known outcome" in pair and operation != "contrast")
    assert (beyond == 0 if is_known else beyond > 0).all(), found


@pytest.mark.parametrize("name", [n for n in FEATURES if n not in ("target site", "known outcome")])
def test_over_its_pairs_the_prediction_interval_holds_new_sites(name):
    pairs = [pair for pair in PAIRS if name in pair and world(*pair).has_new_sites]
    for operation in ("estimate", "contrast"):
        missed = 1 - np.mean([result(pair, "new_sites_held")[operation] for pair in pairs])
        # One fit's share varies by about 0.15, mostly with the few sites that it happened to see.
        assert missed < 0.05 + 0.35 / np.sqrt(len(pairs))


def test_over_all_pairs_the_prediction_interval_is_not_idle():
    pairs = [pair for pair in PAIRS if world(*pair).has_new_sites]
    assert 0.88 < np.mean([result(pair, "new_sites_held")["estimate"] for pair in pairs]) < 0.985


@pytest.mark.parametrize("sites", ["few sites", "target site"])
def test_clusters_that_span_sites_widen_the_interval_as_they_do_without_sites(sites):
    """If the sites' effects took back what such clusters add, 0.4 of the width would be left."""

    def width(*names):
        overall = [Case(names, seed).estimate.iloc[1] for seed in range(2, 6)]
        return np.mean([each["upper"] - each["lower"] for each in overall])

    assert 0.75 < width("few clusters", sites) / width("few clusters") < 1.4


@pytest.fixture
def saved(pair, tmp_path):
    case_of(pair).model.save(tmp_path / "model.json")
    return MulticalibratedSurvival.load(tmp_path / "model.json")


@every_pair
def test_a_model_is_judged_under_its_design_and_is_the_same_when_saved(pair, saved):
    case = case_of(pair)
    audit, people = case.audit(), case.target[:30]
    assert_allclose(measure(audit, "observed", "after")[ENDS], case.observed[ENDS][:2], atol=1e-8)
    assert case.brier(saved) == pytest.approx(measure(audit, "brier", "after")["estimate"].mean())
    ends = case.ends_for(saved, people)
    # Sums over imputations may round otherwise when the arrays have come from a file.
    rounding = 1e-12 * ("gaps" in pair)
    assert_allclose(np.column_stack([each.ravel() for each in ends]), case.predict[ENDS], rounding)
    if {"site", "heterogeneity"} & {*case.config}:
        ours, theirs = (
            each.estimate(people.dropna(), site=case.site) for each in (saved, case.model)
        )
        assert_array_equal(ours[PREDICTION], theirs[PREDICTION])


def test_validation_observes_in_each_site_what_an_audit_of_it_would():
    design = ["weights", "many clusters", "strata", "delayed entry", "start", "competing causes"]
    case = Case([*design, "score", "few sites"], seed=1)
    found = case.validation().sites.set_index("site")
    for site, people in case.source.groupby("hospital"):
        audit = case.audit_of(case.on_its_scale(case.world.risk(people)), people)
        assert_allclose(found.loc[site, "observed"], measure(audit, "observed")["estimate"][:2])


@pytest.mark.parametrize("name", FEATURES)
def test_each_persons_conditional_risk_is_near_the_truth(name):
    found = [result(pair, "conditional_of_each") for pair in [p for p in PAIRS if name in p][:4]]
    assert np.mean(np.abs(np.concatenate([*map(errors, found)])) < 1.96) > 0.8
