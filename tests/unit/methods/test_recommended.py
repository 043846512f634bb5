import itertools

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import approx_fprime
from sklearn.tree import DecisionTreeRegressor

import oracles
from mcsurv import InputError, MulticalibratedSurvival
from mcsurv.data.outcomes import Outcomes
from mcsurv.errors import DataWarning, OverlapWarning
from mcsurv.methods.recommended.candidates import Candidates, all_terms
from mcsurv.methods.recommended.likelihood import Intervals, Likelihood
from mcsurv.methods.recommended.priors import LINKS
from mcsurv.methods.recommended.selection import ALWAYS, Luck, Prior, sample_posterior
from mcsurv.methods.recommended.terms import TimeBasis
from mcsurv.methods.recommended.timeline import fitting_grid
from mcsurv.settings.estimands import Quantity
from mcsurv.study.simulated import simulate
from mcsurv.survival.cox_curves import CoxCurves
from mcsurv.survival.estimands import Estimand
from samples import cohort, hazard, true_survival
from studies import resolved

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.McsurvWarning")
TIMES = np.array([12, 24, 60.0])
TARGET = cohort(400, seed=9, older_by=6)[0]


def fitted(X, y, estimand="survival", times=TIMES, **options):
    return MulticalibratedSurvival(times, estimand, **options).fit(X, y)


def test_sampler_equals_enumerating_every_model():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 5)) + rng.normal(size=(30, 1))
    hessian, linear = X.T @ X, X.T @ (X @ [1, 0.4, 0, 0.3, 0] + rng.normal(size=30))
    weights, means = [], []
    for optional in itertools.product([False, True], repeat=4):
        used, size = np.array([True, *optional]), sum(optional)
        system, mean = (hessian + 2 * np.eye(5))[used][:, used], np.zeros(5)
        mean[used] = np.linalg.solve(system, linear[used])
        prior = np.prod(range(1, size + 1)) * np.prod(range(1, 5 - size))
        weights.append(prior * np.exp(linear @ mean / 2) / np.sqrt(np.linalg.det(system / 2)))
        means.append(mean)
    prior = Prior(np.full(5, 2.0), np.array([ALWAYS, 0, 0, 0, 0]), np.ones((1, 2)))
    posterior = sample_posterior(hessian, linear, prior, np.zeros(5, bool), Luck.of(rng, 5, 20_000))
    assert_allclose(posterior.mean, np.average(means, 0, weights), atol=0.01)
    assert_allclose(posterior.draws.mean(axis=0), posterior.mean, atol=0.01)


@pytest.mark.parametrize("link", LINKS)
def test_derivatives_equal_finite_differences(link):
    X, y = cohort(80)
    Z, outcomes = (X[["age"]].to_numpy() - 60) / 10, Outcomes.checked(y["time"], y["event"])
    grid = fitting_grid(outcomes, discrete=False)
    basis = TimeBasis.of(outcomes, grid)
    terms = Candidates.of(all_terms(Z, [-6], [False], np.array([0]), 50, basis)).terms
    likelihood = Likelihood(Intervals.of(Z, outcomes, grid), basis, terms)
    beta = np.random.default_rng(0).normal(0, 0.02, len(terms))
    beta[np.argmax(terms.time == 1)] = 1
    state = likelihood(link, beta)
    assert_allclose(
        state.gradient, approx_fprime(beta, lambda b: likelihood(link, b).loss), atol=1e-3
    )
    assert_allclose(
        state.hessian, approx_fprime(beta, lambda b: likelihood(link, b).gradient), atol=1e-2
    )


@pytest.mark.parametrize("estimand", list(Quantity))
def test_every_estimand_recovers_the_truth(estimand):
    rate, survival = hazard(TARGET)[:, None], true_survival(TARGET, TIMES)
    rmst = (1 - survival) / rate
    truth = {
        "survival": survival,
        "rmst": rmst,
        "incidence": (1 - survival) / 2,
        "time_lost": (TIMES - rmst) / 2,
    }
    estimates = fitted(*cohort(5000, causes=2), estimand, cause=2).estimate(TARGET)
    scale = Estimand(estimand).bound(TIMES)
    assert_allclose(estimates["estimate"] / scale, truth[estimand].mean(axis=0) / scale, atol=0.025)
    assert (estimates["lower"] < estimates["estimate"]).all() and (
        estimates["estimate"] < estimates["upper"]
    ).all()


@pytest.mark.parametrize(("n", "step"), [(12, 0.01), (60, 0.01), (300, 0.01), (300, 12)])
def test_predictions_are_coherent_even_far_from_the_source(n, step):
    X, y = cohort(n, seed=n, causes=3)
    y["time"] = np.floor(y["time"] / step) * step
    far, times = (
        TARGET.assign(age=np.linspace(-200, 400, 400), creatinine=np.geomspace(1e3, 1e-3, 400)),
        [0, 5, 24, 40],
    )
    for alive, lost, bound in (("survival", "incidence", 1), ("rmst", "time_lost", times)):
        remaining = fitted(X, y, alive, times).predict(far)
        parts = [fitted(X, y, lost, times, cause=cause).predict(far) for cause in (1, 2, 3)]
        assert_allclose(remaining + sum(parts) - bound, 0, atol=1e-9)
        assert min(part.min() for part in [remaining, *parts]) >= 0
        assert all((np.diff(part) >= 0).all() for part in parts)


@pytest.mark.parametrize("estimand", list(Quantity))
def test_whole_years_and_zero_times_agree_with_aalen_johansen(estimand):
    X, y = cohort(4000, causes=2)
    y["time"], times = np.floor(y["time"] / 24), np.array([1, 2.5, 3])
    expected = oracles.aalen_johansen(
        y["time"].to_numpy(), y["event"].to_numpy(), times, estimand, 2
    )
    predictions = fitted(X, y, estimand, times, cause=2).predict(X)
    assert_allclose(
        predictions.mean(axis=0), expected, atol=0.012 * Estimand(estimand).bound(times).max()
    )


def test_unit_of_time_only_scales():
    X, y = cohort(400)
    days = fitted(X, y.assign(time=y["time"] * 30.4), "rmst", TIMES * 30.4)
    assert_allclose(days.predict(TARGET) / 30.4, fitted(X, y, "rmst").predict(TARGET), rtol=1e-7)


def test_dependent_censoring_needs_no_setting():
    study = resolved(designs={"dependent_censoring": {"source_sizes": [3000]}})[
        "dependent_censoring_q1"
    ]
    data, _ = simulate(study, 0)
    source, [target] = data.source, data.targets
    model = fitted(source.X, pd.DataFrame(vars(source.outcomes)), times=[70])
    truth = np.exp(-1e-4 * 70**3 * np.exp(target.X @ [2, 1, -1.2, 0.8]))
    assert model.estimate(target.X)["estimate"][0] == pytest.approx(truth.mean(), abs=0.02)


def test_a_plateau_and_a_curved_effect_are_followed():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 2))
    cured = 1 / (1 + np.exp(1 - x[:, 0] ** 2))
    failure = np.where(rng.random(3000) < cured, np.inf, 10 * rng.weibull(2, 3000))
    censoring = rng.uniform(0, 100, 3000)
    y = pd.DataFrame({"time": np.minimum(failure, censoring), "event": failure < censoring})
    assert np.abs(fitted(x, y, times=[60]).predict(x)[:, 0] - cured).mean() < 0.04


def test_intervals_cover_and_widen_for_the_population():
    truth = true_survival(TARGET, TIMES).mean(axis=0)
    models = [fitted(*cohort(300, seed)) for seed in range(40)]
    tables = [model.estimate(TARGET) for model in models]
    assert (
        0.88 < np.mean([(each["lower"] < truth) & (truth < each["upper"]) for each in tables]) < 1
    )
    assert (models[0].estimate(TARGET, population=True)["lower"] < tables[0]["lower"]).all()


def test_extrapolation_is_flagged_with_its_reason():
    X, y = cohort(600)
    model = fitted(X, y, times=[24, y["time"].nlargest(5).min()])
    near = model.estimate(cohort(400, seed=1)[0])
    assert near["warning"].tolist() == ["", "fewer than 10 people in the source are still at risk"]
    with pytest.warns(OverlapWarning, match="2 of 2 estimates rest on extrapolation"):
        far = model.estimate(cohort(400, seed=1, older_by=30)[0])
    assert far["extrapolated"].all() and "outside the source's support" in far["warning"][0]


@pytest.mark.parametrize(
    "base", [lambda X: np.full((len(X), 3), 0.95), DecisionTreeRegressor(max_depth=1)]
)
def test_calibration_repairs_a_poor_base(base):
    model = fitted(*cohort(3000), base=base)
    assert np.abs(model.predict(TARGET) - true_survival(TARGET, TIMES)).mean() < 0.03
    errors = model.audit(*cohort(6000, seed=5, older_by=6), ["sex"]).errors
    worst = errors.groupby("model")["absolute_bias"].max()
    assert worst["before"] > 0.06 and worst["after"] < 0.025
    with pytest.raises(InputError, match="survival or rmst"):
        fitted(*cohort(100), "incidence", base=base)


def test_calibration_finds_a_hidden_intersection_and_leaves_a_true_model_alone():
    X, y = cohort(6000)

    def true_base(rows):
        return true_survival(rows, TIMES)

    assert len(fitted(X, y, base=true_base).corrections_) == 0
    hidden = (X["sex"] == "F") & (X["creatinine"] > X["creatinine"].median())
    y.loc[hidden, "time"] /= 2.5
    model = fitted(X, y, base=true_base)
    assert model.corrections_[0] > 4
    assert_allclose(
        model.predict(X[hidden]).mean(0), true_survival(X[hidden], 2.5 * TIMES).mean(0), atol=0.03
    )


def test_cox_baseline_equals_lifelines():
    X, y = cohort(300)
    X, y["time"] = X.assign(sex=X["sex"] == "M").astype(float), y["time"] + np.arange(300) * 1e-6
    theirs = (
        CoxPHFitter().fit(pd.concat([X, y], axis=1), "time", "event").predict_survival_function(X)
    )
    ours = CoxCurves(X.to_numpy(), Outcomes.checked(y["time"], y["event"]), TIMES).predict(
        X.to_numpy(), Estimand()
    )
    assert_allclose(ours, theirs.reindex(TIMES, method="ffill").T, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_events_before_one_closing_date_are_not_taken_for_visits(seed):
    X, rng = cohort(1000, seed)[0], np.random.default_rng(seed)
    failure = rng.exponential(250, 1000)
    y = pd.DataFrame({"time": np.minimum(failure, 5), "event": failure < 5})
    table, truth = (
        fitted(X, y, times=[0.01, 0.25]).estimate(X),
        np.exp(-np.array([0.01, 0.25]) / 250),
    )
    assert (table["estimate"] < 1).all() and (table["lower"] < truth).all()


def test_no_interval_is_a_point_while_events_are_possible():
    X, y = cohort(300)
    nobody = fitted(X, y.assign(event=0), times=[0, 24]).estimate(TARGET)
    exact = stats.binomtest(0, (y["time"] >= 24).sum()).proportion_ci().high
    assert nobody["lower"].tolist() == [1, pytest.approx(1 - exact, rel=1e-3)]
    assert (fitted(X, y, "incidence", cause=2).estimate(TARGET)["upper"] > 0.01).all()
    with pytest.warns(DataWarning, match="none is as early as 3"):
        yearly = fitted(X, y.assign(time=np.ceil(y["time"] / 12) * 12), times=[3, 24])
    assert yearly.estimate(TARGET)["lower"][0] < 0.99


def test_one_very_early_event_can_be_fitted():
    X, y = cohort(30)
    y.loc[0, "time"], y["event"] = 1e-5, 1 * (y.index == 0)
    assert fitted(X, y, times=[24]).estimate(X)["estimate"][0] == pytest.approx(29 / 30, abs=0.03)


def test_once_everyone_has_had_the_event_the_interval_is_narrow_but_no_point():
    X, y = cohort(300)
    row = fitted(X, y.assign(event=1), times=[50 * y["time"].max()]).estimate(X).iloc[0]
    assert row["estimate"] < 1e-3 < row["upper"] < 0.05
