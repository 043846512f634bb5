"""scikit-learn's global settings change no answer, and weights reach the learner under each."""

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import AdaBoostRegressor, VotingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from mcsurv import IPSW, InputError, MCBoost, MulticalibratedSurvival
from mcsurv.learners.external import weight_keyword, weighted_fit
from samples import cohort_file

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.McsurvWarning")

PEOPLE = cohort_file(300)
X = PEOPLE[["age"]].assign(noise=np.random.default_rng(0).normal(size=300))
Y = pd.DataFrame({"time": PEOPLE["months"], "event": PEOPLE["status"]})
WEIGHTS = 1.0 + 4 * (PEOPLE["months"] > PEOPLE["months"].median()).to_numpy()
WRAPPERS = {
    "bare": lambda model: model,
    "pipeline": lambda model: make_pipeline(FunctionTransformer(), model),
    "nested": lambda model: make_pipeline(FunctionTransformer(), make_pipeline(model)),
    "search": lambda model: GridSearchCV(model, {}, cv=2),
    "search of a pipeline": lambda model: GridSearchCV(make_pipeline(model), {}, cv=2),
    "pipeline of a search": lambda model: make_pipeline(GridSearchCV(model, {}, cv=2)),
    "transformed target": TransformedTargetRegressor,
    "vote": lambda model: VotingRegressor([("a", model), ("b", clone(model))]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("request_", ["no routing", None, True, False, "alias"])
def test_weights_reach_the_learner(wrapper, request_):
    with config_context(enable_metadata_routing=request_ != "no routing"):
        ridge = Ridge()
        if request_ != "no routing":
            ridge.set_fit_request(sample_weight=request_)
        found = weighted_fit(WRAPPERS[wrapper](ridge), X, Y["time"], WEIGHTS).predict(X)
    assert found == pytest.approx(Ridge().fit(X, Y["time"], WEIGHTS).predict(X))
    assert found != pytest.approx(Ridge().fit(X, Y["time"]).predict(X), rel=0.01)


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("routing", [False, True])
def test_a_learner_without_weights_is_refused_however_it_is_wrapped(wrapper, routing):
    model = WRAPPERS[wrapper](KNeighborsRegressor())
    with config_context(enable_metadata_routing=routing):
        assert not weight_keyword(model)
        with pytest.raises(InputError, match="takes no sampling weights"):
            weighted_fit(model, X, Y["time"], WEIGHTS)


@pytest.mark.parametrize("scaler_asks", [False, True])
def test_a_step_gets_the_weights_if_it_asks(scaler_asks):
    with config_context(enable_metadata_routing=True):
        model = make_pipeline(
            StandardScaler().set_fit_request(sample_weight=scaler_asks),
            Ridge().set_fit_request(sample_weight=True),
        )
        scaler = weighted_fit(model, X, Y["time"], WEIGHTS)[0]
    assert scaler.mean_ == pytest.approx(np.average(X, 0, WEIGHTS if scaler_asks else None))


def test_a_model_that_knows_no_routing_still_gets_the_weights():
    model = AdaBoostRegressor(n_estimators=2, random_state=0)
    with config_context(enable_metadata_routing=True):
        found = weighted_fit(model, X, Y["time"], WEIGHTS).predict(X)
    assert found == pytest.approx(model.fit(X, Y["time"], WEIGHTS).predict(X))


def test_a_model_that_needs_routing_says_so_and_the_remedy_works():
    ridge = Ridge()
    model = VotingRegressor([("a", make_pipeline(ridge))])
    with pytest.raises(InputError, match="only by metadata routing"):
        weighted_fit(model, X, Y["time"], WEIGHTS)
    with config_context(enable_metadata_routing=True):
        ridge.set_fit_request(sample_weight=True)
        found = weighted_fit(model, X, Y["time"], WEIGHTS).predict(X)
    assert found == pytest.approx(Ridge().fit(X, Y["time"], WEIGHTS).predict(X))


def scaled(model):
    return make_pipeline(StandardScaler(), model)


GAPS = X.assign(age=X["age"].mask(X.index % 5 == 0), sex=PEOPLE["sex"].mask(X.index % 7 == 0))
USES = {
    "imputer": (MulticalibratedSurvival([24], missing="impute", progress=False), GAPS),
    "base": (MCBoost([24], base=GridSearchCV(scaled(Ridge()), {"ridge__alpha": [1, 9]}, cv=2)), X),
    "auditor": (MCBoost([24], auditor=scaled(Ridge()), max_rounds=2), X),
    "classifier": (IPSW([24], classifier=scaled(LogisticRegression())), X),
}


@pytest.mark.parametrize("use", USES)
def test_an_estimate_is_the_same_under_any_setting(use):
    model, table = USES[use]

    def estimate(**settings):
        with config_context(**settings):
            fitted = clone(model).set_params(random_state=1).fit(table, Y, sample_weight=WEIGHTS)
            return fitted.estimate(table[::2])["estimate"].to_numpy()

    expected = pytest.approx(estimate())
    assert estimate(transform_output="pandas", enable_metadata_routing=True) == expected
    assert estimate(transform_output="polars") == expected


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_the_design_is_routed_to_our_estimators(output):
    model = MulticalibratedSurvival([24], progress=False, random_state=1)
    design = {
        "sample_weight": WEIGHTS,
        "cluster": np.arange(300) // 3,
        "strata": np.arange(300) // 3 % 2,
        "delayed_entry": Y["time"].to_numpy() * (np.arange(300) % 4 == 0) / 2,
    }
    scored = [name for name in design if name in model.get_metadata_routing().score.requests]
    folds, Z = list(KFold(2).split(X)), X.to_numpy()
    expected = [
        clone(model)
        .fit(Z[train], Y.iloc[train], **{name: each[train] for name, each in design.items()})
        .score(Z[test], Y.iloc[test], **{name: design[name][test] for name in scored})
        for train, test in folds
    ]
    with config_context(enable_metadata_routing=True, transform_output=output):
        model.set_fit_request(**dict.fromkeys(design, True))
        model.set_score_request(**dict.fromkeys(scored, True))
        unchanged = StandardScaler(with_mean=False, with_std=False)
        pipeline = make_pipeline(unchanged.set_fit_request(sample_weight=False), model)
        scores = cross_val_score(pipeline, X, Y, cv=folds, params=design, error_score="raise")
        search = GridSearchCV(model, {}, cv=folds, refit=False).fit(X, Y, **design)
    assert scores == pytest.approx(expected)
    assert search.best_score_ == pytest.approx(np.mean(expected))
