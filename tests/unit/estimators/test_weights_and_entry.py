"""Sampling weights and delayed entry, against R's survey and survival, and against known truth."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import t as student
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

import designs
from mcsurv import IPSW, InputError, MCBoost, MulticalibratedSurvival, audit, pseudo_values
from mcsurv.data.intake import read_source
from mcsurv.data.sampling import Sampling
from mcsurv.data.survey import half_widths
from mcsurv.errors import DataWarning
from mcsurv.learners.trees import TreeGrower
from mcsurv.survival.aalen_johansen import aalen_johansen
from mcsurv.survival.cox_curves import CoxCurves
from mcsurv.survival.estimands import Estimand
from samples import cohort, hazard, true_survival

R = Path(__file__).parents[2] / "data/r"
PEOPLE, AT = pd.read_csv(R / "design_cohort.csv"), np.array([4.0, 10])
IN_R = pd.read_csv(R / "design_reference.csv").groupby("name")["value"].agg(list)
DESIGN = {"sample_weight": PEOPLE["weight"], "cluster": PEOPLE["psu"], "strata": PEOPLE["stratum"]}
OUTCOMES = PEOPLE[["time", "event"]]
TIMES, (X, Y), TARGET = designs.TIMES, cohort(400), cohort(200, 9, older_by=4)[0]
ESTIMATORS = [designs.recommended, partial(MCBoost, TIMES), partial(IPSW, TIMES)]


def sample(**more):
    return read_source(PEOPLE[["x"]], OUTCOMES, sampling=Sampling(**DESIGN), **more)[0]


def test_weighted_pseudo_values_equal_rs():
    values = pseudo_values(PEOPLE["time"], PEOPLE["event"], AT, sample_weight=PEOPLE["weight"])
    assert_allclose(values[:, 1], IN_R["pseudo"], atol=1e-6)
    assert_allclose(np.average(values, 0, PEOPLE["weight"]), IN_R["svykm"], atol=1e-7)
    values = pseudo_values(*OUTCOMES.T.to_numpy(), AT, "incidence", sample_weight=PEOPLE["weight"])
    assert_allclose(np.average(values, 0, PEOPLE["weight"]), IN_R["incidence"], atol=1e-7)


def test_a_subpopulations_error_equals_surveys_with_students_quantile():
    part = sample()[PEOPLE["inside"].to_numpy()]
    shares, time = part.weights / part.weights.sum(), part.outcomes.time
    [half_width] = half_widths((shares * (time - shares @ time))[:, None], part.survey)
    held = part.survey.clusters
    assert 10 < held <= len(np.unique(part.survey.unit)) < 24
    error = half_width / student.ppf(0.975, min(20, held - 1))
    centring = np.sqrt((1 - 1 / 24) / (1 - 1 / held))
    assert_allclose([shares @ time, error / centring], IN_R["subpopulation"], 1e-6)


def test_the_audit_has_surveys_estimate_and_error():
    result = audit(np.full(240, 0.5), PEOPLE[["x"]], OUTCOMES, [10], **DESIGN)
    error = IN_R["pseudo_se"][0] * student.ppf(0.975, 20) / 1.96
    _, lower, upper = result.performance.iloc[0][["estimate", "lower", "upper"]]
    assert_allclose(result.errors["observed"], IN_R["svykm"][1], 1e-6)
    assert_allclose(result.performance["estimate"][0], 1 - IN_R["svykm"][1], 1e-6)
    assert_allclose(result.errors["se"], error, 0.1)
    assert (upper - lower) / 2 / 1.96 == pytest.approx(error, rel=0.02)


def test_curves_and_cox_under_delayed_entry_equal_survivals():
    source = sample(entry=PEOPLE["entry"])
    found = aalen_johansen(source.outcomes, AT, Estimand("incidence"))
    assert_allclose(found, IN_R["entry_incidence"], 1e-6)
    cox = CoxCurves(source.X, source.outcomes.counting(source.outcomes.failed), AT)
    assert_allclose(cox.predict(np.ones((1, 1)), Estimand())[0], IN_R["cox"], 1e-3)


@pytest.mark.parametrize("make", ESTIMATORS)
def test_the_scale_does_not_matter_and_equal_weights_are_none(make):
    weights, theirs = 1 + np.arange(400) % 3, 1 + np.arange(200) % 2
    plain = make().fit(X, Y).estimate(TARGET, "sex")
    equal = make().fit(X, Y, sample_weight=np.full(400, 7), delayed_entry=np.zeros(400))
    assert_frame_equal(equal.estimate(TARGET, "sex", sample_weight=np.ones(200)), plain)
    small, large = (
        make().fit(X, Y, sample_weight=k * weights).estimate(TARGET, sample_weight=k * theirs)
        for k in (0.1, 3000)
    )
    assert_frame_equal(small, large)
    dropped = make().fit(X, Y, sample_weight=np.arange(400) >= 50).estimate(TARGET)
    assert_frame_equal(dropped, make().fit(X[50:], Y[50:]).estimate(TARGET), atol=0.002)


@pytest.mark.parametrize("make", ESTIMATORS)
def test_a_targets_weights_act_like_copies_of_its_rows(make):
    model, copies = make().fit(X, Y), 1 + 4 * (TARGET["age"] > 70)
    with pytest.warns(DataWarning, match="count twice"):
        repeated = model.estimate(TARGET.loc[TARGET.index.repeat(2 * copies)])
    weighted = model.estimate(TARGET, sample_weight=copies)
    assert_allclose(weighted["estimate"], repeated["estimate"], atol=0.02)
    assert weighted["estimate"][1] < model.estimate(TARGET)["estimate"][1] - 0.025


@pytest.mark.parametrize(
    "make",
    [
        designs.recommended,
        partial(IPSW, TIMES),
        partial(MCBoost, TIMES, auditor="tree", max_rounds=2),
        partial(MCBoost, TIMES, base=Ridge(), auditor=Ridge()),
    ],
)
def test_weights_remove_the_bias_of_oversampling(make):
    X, y, design, target, truth = designs.surveyed(0, clusters=800)
    assert_allclose(make().fit(X, y, **design).estimate(target)["estimate"], truth, atol=0.03)
    assert (make().fit(X, y).estimate(target)["estimate"] < truth - 0.05).all()


def test_a_weighted_tree_equals_scikit_learns():
    source, weights = sample(), sample().weights
    ours = TreeGrower(source.X, weights).tree(source.outcomes.time, np.ones(240), 3, 5)
    theirs = DecisionTreeRegressor(max_depth=3, min_samples_leaf=5)
    theirs.fit(source.X, source.outcomes.time, weights)
    assert_allclose(ours.predict(source.X), theirs.predict(source.X))


@pytest.mark.parametrize("make", [designs.recommended, partial(IPSW, TIMES)])
def test_copies_within_a_cluster_do_not_narrow_the_interval(make):
    def width(*arguments, **design):
        table = make().fit(*arguments, **design).estimate(TARGET)
        return (table["upper"] - table["lower"]).to_numpy()

    rows = np.repeat(np.arange(400), 4)
    with warnings.catch_warnings(action="error", category=DataWarning):
        clustered = width(X.iloc[rows], Y.iloc[rows], cluster=rows)
    assert_allclose(clustered, width(X, Y), rtol=0.25)


def test_delayed_entry_on_the_scale_of_age_recovers_the_truth():
    found = [designs.delayed_entry(seed) for seed in range(6)]
    assert (
        np.abs(np.mean([right["estimate"] - truth for right, _, truth in found], 0)).max() < 0.025
    )
    assert np.mean([wrong["estimate"] - truth for _, wrong, truth in found]) > 0.08


@pytest.mark.parametrize("whole_units", [False, True])
def test_a_model_with_a_start_is_conditional_and_can_be_saved(tmp_path, whole_units):
    X, y = cohort(3000, causes=2)
    entry = np.random.default_rng(0).uniform(0, 40, 3000)
    if whole_units:
        rng, entry = np.random.default_rng(1), 12 * np.floor(entry / 12)
        ends, last = np.ceil(rng.exponential(1 / hazard(X)) / 12), rng.integers(1, 12, 3000)
        y = pd.DataFrame({"time": 12 * np.minimum(ends, last), "event": 1 * (ends <= last)})
    seen = y["time"] > entry
    model = designs.recommended(start=12).fit(X[seen], y[seen], delayed_entry=entry[seen])
    truth = true_survival(TARGET, TIMES - 12)
    assert_allclose(model.estimate(TARGET)["estimate"], truth.mean(axis=0), atol=0.03)
    model.save(tmp_path / "model.json")
    loaded = MulticalibratedSurvival.load(tmp_path / "model.json")
    assert_frame_equal(loaded.estimate(TARGET), model.estimate(TARGET))
    rmst = loaded.set_params(estimand="rmst").predict(TARGET)
    assert np.all((rmst > 12) & (rmst <= TIMES))


def test_without_a_start_the_first_entry_is_named():
    with pytest.warns(DataWarning, match="Nobody enters before 40"):
        shifted = designs.recommended(TIMES + 40).fit(
            X, Y.assign(time=Y["time"] + 40), delayed_entry=np.full(400, 40)
        )
    assert_allclose(
        shifted.predict(TARGET), designs.recommended().fit(X, Y).predict(TARGET), atol=0.02
    )


LATE = np.minimum(Y["time"], 10) / 2 * (np.arange(400) % 2)


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        (designs.recommended(), {"sample_weight": X["age"] - 50}, "must be finite and at least 0"),
        (designs.recommended(), {"sample_weight": X["age"].shift()}, "is nan in row 0"),
        (designs.recommended(), {"sample_weight": np.zeros(400)}, "Every weight"),
        (designs.recommended(), {"cluster": "site"}, "one value for each of the 400 rows"),
        (designs.recommended(), {"cluster": np.ones(400)}, "only one cluster"),
        (designs.recommended(), {"strata": X["sex"].shift()}, "'strata' is missing"),
        (designs.recommended(), {"delayed_entry": np.full(400, 5)}, "not after the end"),
        (designs.recommended(), {"delayed_entry": Y["time"] * 0.999}, "Nobody is at risk between"),
        (designs.recommended(start=30), {}, "Nobody is at risk by time 24"),
        (IPSW(TIMES), {"delayed_entry": LATE}, "cannot honour delayed entry"),
        (MCBoost(TIMES), {"delayed_entry": LATE}, "cannot honour delayed entry"),
        (designs.recommended(base=Ridge()), {"delayed_entry": LATE}, "honour .* use a Score"),
        (
            MCBoost(TIMES, base=KNeighborsRegressor()),
            {"sample_weight": X["age"]},
            "honour sampling",
        ),
        (MCBoost(TIMES, stopping="guarded"), {"cluster": X["age"] // 2}, "cannot honour clusters"),
        (IPSW(TIMES, censoring="cox"), {"sample_weight": X["age"]}, "takes no sampling weights"),
    ],
)
def test_what_cannot_be_used_is_refused(model, given, message):
    with pytest.raises(InputError, match=message):
        model.fit(X, Y, **given)
