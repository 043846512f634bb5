"""Audits, scores and observed curves under a design: against R, brute force and known truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit
from scipy.stats import t as student

from mcsurv import IPSW, InputError, MCBoost, MulticalibratedSurvival, Score, audit
from mcsurv.data.intake import read_source
from mcsurv.data.outcomes import Outcomes
from mcsurv.diagnostics.observed import observed_curve
from mcsurv.errors import DataWarning
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.observed import Observed
from mcsurv.survival.status import Status
from samples import cohort, true_survival

pytestmark = pytest.mark.filterwarnings("error::mcsurv.errors.McsurvWarning")
R = Path(__file__).parents[2] / "data/r"
PEOPLE = pd.read_csv(R / "design_cohort.csv")


def measure(result, name, subgroup="all"):
    table = result.performance
    return table[(table["measure"] == name) & (table["subgroup"] == subgroup)].iloc[-1]


def followed(failure, censoring):
    return pd.DataFrame(
        {"time": np.minimum(failure, censoring), "event": 1 * (failure <= censoring)}
    )


def truncated(seed, n=1500, later_if_frail=0.0):
    """The survivors of a population, with their rates and their times of entry."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    rate, entry = 0.2 * np.exp(0.6 * x), rng.uniform(0, 4, n) * (rng.random(n) < 0.7)
    entry = np.where((x > 0) & (rng.random(n) < later_if_frail), rng.uniform(2, 3, n), entry)
    failure = rng.exponential(1 / rate)
    y, seen = followed(failure, entry + rng.uniform(1, 10, n)), failure > entry
    X = pd.DataFrame({"x": x, "frail": x > 0})
    return X[seen], y[seen], entry[seen], rate[seen, None]


@pytest.mark.parametrize("case", pd.read_csv(R / "entry_reference.csv").itertuples())
def test_the_observed_risk_and_its_error_equal_survfits(case):
    design = {
        "sample_weight": PEOPLE["weight"] if case.weighted else None,
        "cluster": 10 * PEOPLE["stratum"] + PEOPLE["psu"] if case.clustered else None,
        "delayed_entry": PEOPLE["entry"],
    }
    result = audit(
        np.full(240, 0.5), PEOPLE, PEOPLE[["time", "event"]], [10], start=case.start, **design
    )
    risk, _, upper = measure(result, "observed")[["estimate", "lower", "upper"]]
    # survfit leaves out the factor n / (n - 1).
    quantile = student.ppf(0.975, 23) * np.sqrt(24 / 23) if case.clustered else 1.96
    assert 1 - risk == pytest.approx(case.survival) == result.errors["observed"][0]
    error = (logit(upper) - logit(risk)) / quantile * risk * (1 - risk)
    assert error == pytest.approx(case.se, rel=0.005)


def test_the_influence_of_any_mean_is_its_derivative_in_each_weight():
    time, event, entry, weight, x = (
        PEOPLE[n].to_numpy() for n in ("time", "event", "entry", "weight", "x")
    )

    def status(weight):
        return Status.of(
            Outcomes(time * 1.0, event, entry * 1.0, weight), 10, Estimand("incidence")
        )

    nudged = [status(weight * (1 + 1e-6 * row)).mean(x) for row in np.eye(240)]
    slopes = (np.array(nudged) - status(weight).mean(x)) / 1e-6
    assert_allclose(status(weight).influence(x), slopes, atol=1e-7)


@pytest.mark.parametrize("start", [None, 1.0])
def test_true_predictions_pass_under_delayed_entry(start):
    results = []
    for X, y, entry, rate in map(truncated, range(60)):
        truth = np.exp(-rate * (3 - (start or 0)))
        results.append(audit(truth, X, y, [3], ["frail"], delayed_entry=entry, start=start))
    assert np.mean([len(each.worst) > 0 for each in results]) <= 0.12
    for name in ("observed_over_expected", "slope"):
        found = pd.DataFrame(measure(each, name) for each in results)
        assert found["estimate"].mean() == pytest.approx(1, abs=0.04)
        assert found.eval("lower < 1 < upper").mean() >= 0.88


def test_entry_that_goes_with_risk_is_reported_and_its_remedy_works():
    X, y, entry, rate = truncated(0, 30_000, later_if_frail=0.9)
    arguments = np.exp(-3 * rate), X, y, [3]
    with pytest.warns(DataWarning, match="or entry depends .* Set censoring to strata"):
        assert len(audit(*arguments, delayed_entry=entry).worst)
    mended = audit(*arguments, delayed_entry=entry, censoring="strata", covariates=X[["frail"]])
    assert mended.worst.empty


def test_a_subgroup_that_enters_long_after_the_start_is_not_judged():
    X, y, entry, rate = truncated(0)
    X["late"] = entry > 2
    with pytest.warns(DataWarning, match="entry depends on the subgroups"):
        result = audit(np.exp(-3 * rate), X, y, [3], ["late"], delayed_entry=entry)
    assert result.errors["observed"].isna().tolist() == [False, False, True]


def test_a_model_is_judged_under_its_design_and_from_its_start():
    X, y, entry, _ = truncated(1, 3000)
    right = MulticalibratedSurvival([3]).fit(X[["x"]], y, delayed_entry=entry)
    biased = MulticalibratedSurvival([3]).fit(X[["x"]], y)
    assert right.score(X, y, delayed_entry=entry) > biased.score(X, y, delayed_entry=entry)
    assert right.audit(X, y, delayed_entry=entry).worst.empty
    assert len(biased.audit(X, y, delayed_entry=entry).worst)
    for judge in (right.score, right.audit):
        with pytest.warns(DataWarning, match="fitted with delayed_entry, and is judged without"):
            judge(X, y)
    X, y = cohort(1500)
    later = MulticalibratedSurvival([60], "rmst", start=20).fit(X, y)
    assert measure(later.audit(X, y), "observed_over_expected")["estimate"] == pytest.approx(
        1, 0.06
    )


def test_a_start_that_nobody_was_followed_from_is_refused():
    X, y, entry, rate = truncated(0)
    X, y, entry, rate = (each[entry > 2] for each in (X, y, entry, rate))
    with pytest.raises(InputError, match="nobody enters before"):
        MulticalibratedSurvival([5], start=1).fit(X, y, delayed_entry=entry)
    with pytest.raises(InputError, match="nobody enters before"):
        audit(np.exp(-4 * rate), X, y, [5], delayed_entry=entry, start=1)


@pytest.mark.parametrize("sizes", [[100] * 4, [280, 40, 40, 40]])
def test_a_true_model_seldom_fails_a_subgroup_of_few_clusters(sizes):
    rng, clinic, alarms = np.random.default_rng(5), np.repeat(np.arange(16), sizes * 4), []
    X, truth = pd.DataFrame({"region": clinic // 4}), np.full(len(clinic), 1.15**-4)
    for _ in range(100):
        y = followed(rng.exponential(1 / (0.3 * rng.gamma(4, 0.25, 16)[clinic])), 3)
        alarms.append(len(audit(truth, X, y, [2], ["region"], cluster=clinic).worst) > 0)
    assert np.mean(alarms) <= 0.08


def test_one_cluster_gives_no_interval_and_says_so():
    X, y = cohort(600)
    X["clinic"] = np.arange(600) % 6
    with pytest.warns(DataWarning, match="in one cluster"):
        result = audit(true_survival(X, [60]) / 2, X, y, [60], ["clinic"], cluster=X["clinic"])
    alone = result.performance.query("subgroup != 'all'")
    assert alone["lower"].isna().all()
    assert alone["estimate"].notna().all()
    assert result.worst["subgroup"].tolist() == ["all"]


def test_a_case_cohort_audit_raises_no_false_alarm_and_finds_a_real_error():
    rng = np.random.default_rng(4)
    x = rng.normal(size=40_000)
    rate = 0.001 * np.exp(0.9 * x)
    y = followed(rng.exponential(1 / rate), rng.uniform(0, 15, len(x)))
    kept = (y["event"] == 1) | (rng.random(len(x)) < 0.03)
    models = {"right": np.exp(-10 * rate[kept]), "wrong": np.exp(-14 * rate[kept])}
    weight = np.where(y["event"], 1, 1 / 0.03)[kept]
    result = audit(models, pd.DataFrame({"x": x})[kept], y[kept], [10], sample_weight=weight)
    assert result.worst["model"].tolist() == ["wrong"]


@pytest.mark.filterwarnings("ignore:Relative bias")
def test_there_is_one_verdict_and_one_interval():
    for seed in range(10):
        X, y = cohort(400, seed)
        result = audit(true_survival(X, [3, 60]) ** 1.3, X, y, [3, 60], ["sex"])
        failed, keys = result.errors.query("miscalibrated"), ["subgroup", "time", "adjusted_p"]
        assert sorted(failed[keys].to_numpy().tolist()) == sorted(
            result.worst[keys].to_numpy().tolist()
        )
        curve = observed_curve(Observed(read_source(X, y)[0], np.array([3.0, 60]), Estimand()))
        risks = result.performance.query("subgroup == 'all' and measure == 'observed'")
        assert_allclose(
            1 - curve[["estimate", "upper", "lower"]], risks[["estimate", "lower", "upper"]]
        )
        assert result.errors["observed"].between(0, 1).all()


def test_risks_rounded_to_zero_leave_the_slope_alone():
    rng = np.random.default_rng(8)
    rate = 0.001 * np.exp(1.5 * rng.normal(size=5000))
    risk, y = -np.expm1(-10 * rate), followed(rng.exponential(1 / rate), rng.uniform(0, 40, 5000))
    exact, rounded = (
        measure(audit(each, y, y, [10], estimand="incidence"), "slope")["estimate"]
        for each in (risk, risk.round(2))
    )
    assert rounded == pytest.approx(exact, abs=0.07)


def test_a_score_for_a_time_past_the_follow_up_gets_no_verdict_on_its_level():
    rng = np.random.default_rng(6)
    scale = 0.005 * np.exp(0.8 * rng.normal(size=1500))
    X = pd.DataFrame({"risk": -np.expm1(-100 * scale), "sex": rng.choice(["F", "M"], 1500)})
    y = followed(np.sqrt(rng.exponential(1 / scale)), 5)
    with pytest.warns(DataWarning, match="past the follow-up"):
        result = audit(Score("risk", 10), X, y, [5], ["sex"])
    level = result.performance.query("subgroup == 'all' and measure == 'observed_over_expected'")
    assert level["estimate"].isna().tolist() == [True, False]
    assert result.worst.empty


@pytest.mark.parametrize("make", [MulticalibratedSurvival, IPSW, MCBoost])
def test_rows_of_weight_zero_may_hold_anything(make):
    X, y = cohort(400)
    counted = pd.Series(np.arange(400) % 4 > 0)
    design = {"sample_weight": 1.0 * counted, "cluster": np.arange(400) // 10}
    ineligible = (
        X.where(counted).assign(sex=X["sex"].where(counted, "unknown")),
        y.where(counted, -9),
    )
    tables = []
    for people, outcomes in ((X, y), ineligible):
        model = make([60]).fit(people, outcomes, **design)
        tables.append(model.estimate(people, ["sex"], sample_weight=1.0 * counted))
        tables[-1]["score"] = model.score(people, outcomes, sample_weight=1.0 * counted)
        predictions = np.where(counted, 0.4, np.nan)
        checked = audit(predictions, people, outcomes, [60], ["sex"], **design)
        tables[-1]["se"] = checked.errors["se"]
    pd.testing.assert_frame_equal(*tables)
    assert tables[0]["n"][0] == 300
    with pytest.raises(InputError, match="row 13 "):
        make([60]).fit(X.assign(age=X["age"].mask(X.index == 13)), y, **design)
