"""Each feature of the matrix matters, and no feature of the product is left out of it."""

import inspect
from unittest import mock

import numpy as np
import pytest

import mcsurv
from combinations.cohorts import FEATURES, SPREAD
from combinations.doors import Files
from combinations.library import Case, errors
from mcsurv.methods.method import Feature
from mcsurv.settings.config import PROJECT, read_yaml

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")


def biting(kind):
    names = [name for name, feature in FEATURES.items() if feature.bites == kind]
    return pytest.mark.parametrize("name", names)


def test_every_feature_bites_in_a_way_that_is_tested():
    kinds = {"level", "width", "people", "spread", "privacy", "refusal"}
    assert {each.bites for each in FEATURES.values()} == kinds


@biting("level")
def test_ignoring_it_biases_the_estimate(name):
    worst = [np.abs(errors(Case([name], seed, ignored=name).estimate)).max() for seed in (1, 2)]
    assert np.mean(worst) > 3.5


@biting("width")
def test_ignoring_it_gives_another_width(name):
    right, wrong = Case([name], 1), Case([name], 1, ignored=name)
    for operation in ("estimate_population", "observed"):
        ours, theirs = (
            getattr(c, operation)[:2].eval("upper - lower").sum() for c in (right, wrong)
        )
        assert max(theirs / ours, ours / theirs) > 1.1


@biting("people")
def test_ignoring_it_spoils_the_predictions(name):
    right, wrong = (
        sum(Case([name], s, ignored).predict.eval("(estimate - truth) ** 2").mean() for s in (1, 2))
        for ignored in (None, name)
    )
    assert wrong > 2 * right


@biting("spread")
def test_ignoring_it_leaves_the_spread_to_the_prior(name):
    right, wrong = (Case([name], 1, ignored).model.heterogeneity_ for ignored in (None, name))
    assert right.lower <= SPREAD <= right.upper
    assert right.upper / right.lower < 0.7 * wrong.upper / wrong.lower


@biting("refusal")
def test_without_what_it_includes_the_later_time_is_refused(name):
    with pytest.raises(mcsurv.InputError, match="past the longest follow-up"):
        _ = Case([name], 1, ignored=name).model


@biting("privacy")
def test_ignoring_it_shows_three_people(name, tmp_path):
    files = Files(Case([name], 1, ignored=name), tmp_path)
    files.subgroups = ["diet"]
    assert files.estimate()["n"].min() == 3


# To add a feature to the product, declare it in combinations/cohorts.py. List a name below only
# if it says nothing of how the cohorts came about, or of what is known about them.

IN_THE_MATRIX_AS = {
    "COMPETING_RISKS": "competing causes",
    "WEIGHTS": "weights",
    "CLUSTERS": "few clusters",
    "DELAYED_ENTRY": "delayed entry",
    "MISSING": "gaps",
}
NOT_FEATURES = {
    "what MCBoost alone takes; the matrix is of the recommended estimator": "SCORES",
    "what is asked": "times subgroups thresholds scale hazard_ratio cause",
    "the cohort itself": "self model X y a b predictions time event covariates source target path",
    "a model of censoring, which the fit has no use for": (
        "censoring censoring_covariates pseudo_values"
    ),
    "a setting of the paper's methods": (
        "split propensity base_model multicalibration competing_events"
    ),
    "how it is run or shown": (
        "progress random_state seed batch_size replicates notice title description labels "
        "restricted name access published_rows"
    ),
    "reading and cleaning, which end before there is a sample": (
        "steps id end_of_study accept date_order time_unit event_codes categorical dataset join "
        "where encoding delimiter decimal header_row sheet missing_values value_labels"
    ),
}
EXCUSED = {name for names in NOT_FEATURES.values() for name in names.split()}
AT_ONCE = [name for name in FEATURES if name not in ("earlier model", "short follow-up", "table")]


def test_whatever_a_method_must_honour_is_in_the_matrix():
    assert {each.name for each in Feature} - EXCUSED == set(IN_THE_MATRIX_AS)
    assert set(IN_THE_MATRIX_AS.values()) <= set(FEATURES)


def test_every_key_of_a_study_is_in_the_matrix():
    definitions = read_yaml(PROJECT / "workflow/schemas/config.schema.yaml")["$defs"]
    keys = {*definitions["real"]["properties"], *definitions["cohort"]["properties"]}
    used = {key for each in FEATURES.values() for key in each.config} | {"summary", "size"}
    assert keys - used - EXCUSED == set()


def test_every_keyword_of_validate_is_in_the_matrix():
    with mock.patch("mcsurv.validate") as validate:
        Case(AT_ONCE, 1).validation()
    passed = set(validate.call_args.kwargs)
    assert set(inspect.signature(mcsurv.validate).parameters) - passed - EXCUSED == set()


@pytest.fixture(scope="module")
def calls():
    """What the matrix passes to the library, with every feature at once."""
    case = Case(AT_ONCE, 1)
    with mock.patch("mcsurv.MulticalibratedSurvival") as made, mock.patch("mcsurv.audit") as audit:
        model = made.return_value
        model.fit.return_value = model
        model.predict.return_value = np.zeros((30, 2))
        model.predict_interval.return_value = np.zeros((2, 30, 2))
        _ = case.estimate, case.estimate_population, case.predict, case.contrast
        _ = case.conditional, case.conditional_of_each
        _ = case.audit_of_truth, case.audit(), case.brier(model)
    return model, made, audit


@pytest.mark.parametrize(
    "name",
    [
        "__init__",
        "fit",
        "estimate",
        "predict",
        "predict_interval",
        "contrast",
        "audit",
        "score",
        "",
    ],
    ids=lambda name: name or "mcsurv.audit",
)
def test_every_keyword_of_the_library_is_in_the_matrix(name, calls):
    model, made, audit = calls
    function = getattr(mcsurv.MulticalibratedSurvival, name) if name else mcsurv.audit
    spy = made if name == "__init__" else getattr(model, name) if name else audit
    passed = {key for call in spy.call_args_list for key in call.kwargs}
    assert set(inspect.signature(function).parameters) - passed - EXCUSED == set()
