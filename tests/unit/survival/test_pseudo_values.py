from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose

import oracles
from mcsurv import InputError, McsurvWarning, pseudo_values
from mcsurv.data.intake import read_source
from mcsurv.data.outcomes import Outcomes
from mcsurv.errors import DataWarning, WeightWarning
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Censoring
from mcsurv.survival.aalen_johansen import aalen_johansen
from mcsurv.survival.censoring import weighted_pseudo_values
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.jackknife import jackknife
from mcsurv.survival.pseudo import pseudo_values_of

R = pd.read_csv(Path(__file__).parents[2] / "data/r/reference.csv")
R_TIMES = [2, 5.5, 10]
GRID = np.array([0, 1, 2.5, 4, 6, 9])
tied_cohorts = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 2)), min_size=2, max_size=14)


def dependent_censoring(n, seed=0, tied=False):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.uniform(0, 1, n), rng.integers(0, 2, n)])
    failure = rng.exponential(5 / (0.4 + 2 * X[:, 1]))
    censoring = rng.exponential(10 / (0.3 + X[:, 0] + 2 * X[:, 1]))
    time = np.minimum(failure, censoring)
    return np.ceil(time * 2) / 2 if tied else time, (failure < censoring) * rng.integers(1, 3, n), X


@pytest.mark.parametrize("estimand", Quantity)
@given(rows=tied_cohorts)
def test_equals_brute_force_under_ties_duplicates_and_zero_times(estimand, rows):
    time, event = np.array(rows).T
    assert_allclose(
        jackknife(Outcomes(time * 1.0, event), GRID, Estimand(estimand, 2)),
        oracles.jackknife(time, event, GRID, estimand, 2),
        atol=1e-9,
    )


@pytest.mark.parametrize("estimand", Quantity)
def test_equals_r(estimand):
    values = pseudo_values(R["time"], R["event"], R_TIMES, estimand, cause=2)
    assert_allclose(values, R.filter(like=f"{estimand}@"), atol=1e-9)


def test_cox_weighting_equals_r():
    values = pseudo_values(
        R["untied_time"], R["event"], R_TIMES, "survival", 1, "cox", R[["x", "z"]]
    )
    assert_allclose(values, R.filter(like="cox@"), atol=1e-6)


def test_curve_equals_lifelines():
    expected = KaplanMeierFitter().fit(R["time"], R["event"] > 0).predict(R_TIMES)
    curve = aalen_johansen(Outcomes.checked(R["time"], R["event"]), np.array(R_TIMES), Estimand())
    assert_allclose(curve, expected)


def test_worked_example():
    data = [1, 2, 2, 3, 4, 5, 6, 7], [1, 0, 1, 0, 1, 0, 1, 0], [6.5]
    survival = [0, 0.375, 0, 0.375, -0.25, 0.583333, -1.083333, 2.25]
    rmst = [1, 5.6875, 2, 5.6875, 2.875, 6.625, 5.791667, 7.458333]
    assert_allclose(pseudo_values(*data)[:, 0], survival, atol=1e-6)
    assert_allclose(pseudo_values(*data, "rmst")[:, 0], rmst, atol=1e-6)


@pytest.mark.parametrize("cause", [1, 2])
def test_tied_causes_share_the_step(cause):
    assert pseudo_values([1, 1, 2], [1, 2, 0], [1], "incidence", cause).mean() == pytest.approx(
        1 / 3
    )


def test_a_coarse_grid_loses_no_step():
    values = pseudo_values(range(1, 7), [0, 1, 1, 2, 2, 0], [0, 2, 4, 6], "incidence", 2)
    assert_allclose(values.mean(axis=0), [0, 0, 0.2, 0.4], atol=1e-12)


@pytest.mark.parametrize("censoring", ["independent", "cox", "aalen"])
def test_without_censoring_they_are_the_outcomes(censoring):
    time, X = R["time"].to_numpy(), None if censoring == "independent" else R[["x"]]
    data = time, np.ones(len(time)), [3, 500]
    assert_allclose(
        pseudo_values(*data, "survival", 1, censoring, X), time[:, None] > [3, 500], atol=1e-9
    )
    assert_allclose(
        pseudo_values(*data, "rmst", 1, censoring, X), np.minimum(time[:, None], [3, 500])
    )


@given(rows=tied_cohorts)
def test_states_add_up_for_each_person(rows):
    time, event = np.array(rows).T
    for alive, lost, total in (("survival", "incidence", 1), ("rmst", "time_lost", GRID)):
        parts = [Estimand(alive), Estimand(lost, 1), Estimand(lost, 2)]
        assert_allclose(
            sum(jackknife(Outcomes(time, event), GRID, part) for part in parts) - total,
            0,
            atol=1e-9,
        )


def test_unit_of_time_only_scales():
    for estimand, scale in (("survival", 1), ("rmst", 365.25)):
        days = pseudo_values(R["time"] * 365.25, R["event"], np.multiply(R_TIMES, 365.25), estimand)
        assert_allclose(
            days / scale, pseudo_values(R["time"], R["event"], R_TIMES, estimand), atol=1e-10
        )


def test_longest_follow_up_is_the_limit():
    assert np.isfinite(pseudo_values([1, 2, 7], [1, 1, 0], [7])).all()
    with pytest.raises(InputError, match=r"7\.5 is past the longest follow-up, 7,"):
        pseudo_values([1, 2, 7], [1, 1, 0], [7.5])


@pytest.mark.parametrize(
    ("time", "event", "message"),
    [
        ([1, -2, 3], [1, 1, 1], "time is -2 in row 1"),
        ([1, 2, np.inf], [1, 1, 1], "time is inf in row 2"),
        ([np.nan, 2, 3], [1, 1, 1], "time is nan in row 0"),
        ([1, 2, 3], [1, 0.5, 1], "event is 0.5 in row 1"),
        ([1, 2, 3], ["yes", "no", "no"], "event must hold numbers"),
        ([1, 2, 3], [1, 1], "equally long"),
    ],
)
def test_bad_outcomes_are_named(time, event, message):
    with pytest.raises(InputError, match=message):
        pseudo_values(time, event, [1])


def test_no_events_warns():
    with pytest.warns(DataWarning, match="no events"):
        assert_allclose(pseudo_values([1, 2, 3], [0, 0, 0], [2]), 1)


@pytest.mark.parametrize("estimand", Quantity)
@pytest.mark.parametrize("model", ["strata", "cox", "aalen"])
@pytest.mark.parametrize("tied", [False, True])
def test_weighting_equals_a_refit_for_each_row(estimand, model, tied):
    time, event, X = dependent_censoring(50, tied=tied)
    X = X[:, 1:] if model == "strata" else X
    assert_allclose(
        pseudo_values(time, event, [1, 2.5], estimand, 1, model, X),
        oracles.weighted_jackknife(time, event, X, [1, 2.5], estimand, model),
        atol=1e-5 if model == "cox" else 1e-9,
    )


@pytest.mark.parametrize("model", ["strata", "cox", "aalen"])
def test_marginal_weighting_is_kaplan_meier_under_ties(model):
    with pytest.warns(DataWarning, match="constant"):
        weighted = pseudo_values(R["time"], R["event"], R_TIMES, "rmst", 1, model, np.ones(len(R)))
    assert_allclose(weighted, R.filter(like="rmst@"), atol=1e-9)


@pytest.mark.parametrize("model", ["cox", "aalen"])
@pytest.mark.parametrize("tied", [False, True])
def test_first_order_update_is_close_to_the_refit(model, tied):
    time, event, X = dependent_censoring(800, tied=tied)
    arguments = Outcomes(time, event), np.array([1.0, 3.0]), Estimand(), X, model
    error = weighted_pseudo_values(*arguments, exact_limit=0) - weighted_pseudo_values(*arguments)
    assert np.abs(error).mean() < 0.004


@pytest.mark.parametrize("model", ["strata", "cox", "aalen"])
def test_weighting_removes_the_bias_of_dependent_censoring(model):
    time, event, X = dependent_censoring(40_000)
    truth = (np.exp(-0.4) + np.exp(-2.4)) / 2
    covariates = X[:, 1] if model == "strata" else X
    assert abs(pseudo_values(time, event, [5]).mean() - truth) > 0.03
    assert (
        abs(pseudo_values(time, event, [5], "survival", 1, model, covariates).mean() - truth) < 0.01
    )


@pytest.mark.parametrize("model", ["strata", "cox", "aalen"])
def test_extreme_weights_are_reported(model):
    time, event = np.arange(1.0, 201), np.arange(200) % 50 == 0
    with pytest.warns(WeightWarning, match="Censoring weights reach"):
        pseudo_values(time, event, [195], censoring=model, covariates=np.arange(200) % 2)


@pytest.mark.filterwarnings("ignore::mcsurv.errors.WeightWarning")
def test_weighted_curves_are_carried_flat():
    time, event, X = dependent_censoring(60)
    event[time.argmax()] = 0
    times, (sample, _) = time.max() + np.array([0, 2]), read_source(X, Outcomes(time, event))
    survival, rmst = (
        pseudo_values_of(sample, times, Estimand(name), Censoring("cox"))
        for name in ("survival", "rmst")
    )
    assert_allclose(survival[:, 1], survival[:, 0])
    assert_allclose(rmst[:, 1] - rmst[:, 0], 2 * survival[:, 0], atol=1e-9)


@pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
@pytest.mark.parametrize("seed", range(6))
def test_cox_refits_made_together_equal_those_made_one_by_one(seed, monkeypatch):
    """An outlier, and a level with two people, move the fit far when they are left out."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.append(9, rng.normal(size=39)), np.arange(40) % 20 == 1])
    asked = rng.integers(1, 25, 40), rng.integers(0, 2, 40), [5, 15]
    together = pseudo_values(*asked, censoring="cox", covariates=X)
    monkeypatch.setattr("mcsurv.survival.cox_refits._STEPS", 0)
    assert_allclose(together, pseudo_values(*asked, censoring="cox", covariates=X), atol=1e-5)


def test_a_covariate_that_determines_censoring_is_named_as_the_cause():
    rng = np.random.default_rng(0)
    entry, failure = rng.uniform(0, 10, 600), rng.exponential(8, 600)
    time, event = np.minimum(failure, 12 - entry), failure < 12 - entry
    with pytest.warns(McsurvWarning) as caught:
        values = pseudo_values(time, event, [1.5], censoring="cox", covariates=entry[:, None])
    assert any("determine who is censored when" in str(each.message) for each in caught)
    # Nobody is censored by then, so each pseudo-value is that person's own outcome.
    assert_allclose(values[:, 0], time > 1.5, atol=1e-8)
