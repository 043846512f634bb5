"""Arguments that cannot be used are refused by name, and those that are doubtful are warned of."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.svm import LinearSVC

import mcsurv
from mcsurv import IPSW, InputError, MCBoost, MulticalibratedSurvival, Summary, pseudo_values
from mcsurv.errors import DataWarning
from samples import cohort, hazard, true_survival

X, Y = cohort(150)
TIMES = [24, 60]
TABLE = Summary({"age": {"mean": 62, "sd": 9}}, n=200)


@cache
def fitted():
    return MulticalibratedSurvival(TIMES).fit(X[["age"]], Y)


def boosted(X=X, y=Y, **settings):
    return MCBoost(TIMES, **settings).fit(X, y)


def recommended(y=Y, start=None, **more):
    return MulticalibratedSurvival(TIMES, start=start).fit(X, y, **more)


def pseudo(times=TIMES, **settings):
    return pseudo_values(Y["time"], Y["event"], times, **settings)


REFUSED = {
    "dates or durations": lambda: pseudo(pd.to_timedelta([1, 2], "D")),
    "these are complex": lambda: pseudo([1j]),
    "times must be a list of finite times": lambda: pseudo([-1]),
    "cause must be an event code": lambda: pseudo(estimand="incidence", cause=0),
    "Unknown estimand 'survivl'. Did you mean 'survival'": lambda: pseudo(estimand="survivl"),
    "Pass covariates together with censoring": lambda: pseudo(censoring="cox"),
    r"make \d+ strata of 150 rows": lambda: pseudo(censoring="strata", covariates=X),
    "one score per person": lambda: mcsurv.concordance_index(Y["time"], Y["event"], [0.5]),
    "predictions is empty": lambda: mcsurv.audit({}, X, Y, times=TIMES),
    "Two columns of X are named 'age'": lambda: boosted(X[["age", "age"]]),
    "X has no rows": lambda: boosted(X[:0], Y[:0]),
    "an array with a row for each person": lambda: boosted([[1, 2], [3]]),
    "X is not a table": lambda: boosted({"age": [1, 2], "sex": [1]}),
    "X has 150 rows, but there are 149 outcomes": lambda: boosted(y=Y[:-1]),
    "1001 columns, and the limit is 1000": lambda: boosted(np.eye(150, 1001)),
    "split needs three positive shares": lambda: boosted(split=(4, 0, 1)),
    "needs training rows": lambda: boosted(split=(0, 1, 1)),
    "eta must be above 0": lambda: boosted(eta=0),
    "buckets must be a whole number": lambda: boosted(buckets=1.5),
    "random_state must be a whole number": lambda: boosted(random_state=-1),
    "'agee' is not a covariate": lambda: boosted(censoring="cox", censoring_covariates=["agee"]),
    "one row per person and one column per time": lambda: MCBoost(TIMES).fit(
        X, Y, np.ones((150, 3))
    ),
    "Fit an mcsurv model, on other people": lambda: boosted(base=MCBoost(TIMES)),
    "This search has kept no model": lambda: boosted(
        base=GridSearchCV(Ridge(), {}, cv=2, refit=False).fit(X[["age"]], Y["time"])
    ),
    "fitted with a column 'years'": lambda: boosted(
        base=Ridge().fit(X[["age"]].set_axis(["years"], axis=1), Y["time"])
    ),
    "sources must name a cohort for each": lambda: IPSW(TIMES).fit(X, Y, sources=["a"]),
    "need no classifier": lambda: IPSW(TIMES, balanced=True, classifier=LogisticRegression()).fit(
        X, Y
    ),
    "has no predict_proba": lambda: IPSW(TIMES, classifier=LinearSVC()).fit(X, Y).estimate(X),
    "start must be a time": lambda: recommended(start=-1),
    "delayed_entry needs one time for each": lambda: recommended(delayed_entry=[0]),
    "Nobody is at risk": lambda: recommended(start=1000),
    "A summary has no people to predict for": lambda: fitted().predict(TABLE),
    "A summary has no rows": lambda: fitted().estimate(TABLE, sample_weight=[1]),
    "A model is judged on people": lambda: fitted().score(X, None),
    "known must be a Known": lambda: fitted().estimate(X, known=0.5),
    "A target is one site": lambda: fitted().estimate(X, site=["a"] * 150),
    "sample_weight must be a pair": lambda: fitted().contrast(X, X, sample_weight=np.ones(150)),
    "between 0 and the end of the follow-up": lambda: fitted().predict_survival_function(X)[0](999),
    "Precomputed scores cannot be refitted": lambda: mcsurv.validate(
        MCBoost(TIMES, base="precomputed"), X, Y, site=X.index % 2
    ),
    "size must be a whole number": lambda: Summary({"age": {"mean": 62, "sd": 9}}, n=0.5),
}


@pytest.mark.filterwarnings("ignore::mcsurv.McsurvWarning")
@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()


@pytest.mark.filterwarnings("ignore::mcsurv.McsurvWarning")
def test_a_score_leaves_out_the_times_that_its_people_do_not_reach():
    def until(end):
        return Y.assign(time=Y["time"].clip(upper=end), event=Y["event"] * (Y["time"] <= end))

    scores = true_survival(X, TIMES)
    model = MCBoost(TIMES, max_rounds=0).fit(X, Y, scores)
    with pytest.warns(DataWarning, match="leaves out times past the follow-up of y, from 60"):
        found = model.score(X, until(40), scores)
    first = MCBoost(TIMES[:1], max_rounds=0).fit(X, Y, scores[:, :1])
    assert found == pytest.approx(first.score(X, Y, scores[:, :1]))
    with pytest.raises(InputError, match="follow"):
        model.score(X, until(10), scores)


def test_a_field_named_censored_is_read_as_events_with_a_warning():
    y = np.rec.fromarrays([Y["event"] > 0, Y["time"]], names=["censored", "months"])
    with pytest.warns(DataWarning, match="'censored' of y is read as true for an event"):
        assert_array_equal(boosted(y=y).predict(X), boosted().predict(X))


def test_a_stratum_with_one_cluster_is_warned_of():
    with pytest.warns(DataWarning, match="1 of 2 strata have a single cluster"):
        IPSW(TIMES).fit(X, Y, cluster=X.index % 10, strata=X.index % 10 == 0)


@pytest.mark.parametrize(
    "given", [X["age"], X["age"].to_numpy(), X[["age"]].to_records(index=False)], ids=type
)
def test_a_base_gets_the_kind_of_container_that_the_caller_gave(given):
    def base(own):
        assert type(own) is type(given) and own.shape[1:] == ()
        return np.exp(-np.outer(own["age"] if own.dtype.names else own, TIMES) / 5000)

    found = boosted(given, base=base, max_rounds=0).predict(given)
    assert_allclose(found, np.exp(-np.outer(X["age"], TIMES) / 5000))


class CurvesAtTimes:
    """Exponential curves, from a model that is told when to give them."""

    def fit(self, X, y):
        raise AssertionError("A fitted base is used as it is.")

    def predict_survival_function(self, X, times):
        return true_survival(X, times)


class CurvesAsFrame(CurvesAtTimes):
    def predict_survival_function(self, X):
        grid = np.linspace(0, 100, 2001)
        return pd.DataFrame(true_survival(X, grid).T, grid)


@pytest.mark.parametrize("base", [CurvesAtTimes, CurvesAsFrame])
def test_the_curves_of_any_library_give_the_known_survival_and_area(base):
    (model := base()).fitted_ = True
    survival = true_survival(X, TIMES)
    for estimand, truth in [("survival", survival), ("rmst", (1 - survival) / hazard(X)[:, None])]:
        found = boosted(base=model, estimand=estimand, max_rounds=0).predict(X)
        assert_allclose(found, truth, rtol=3e-3)
