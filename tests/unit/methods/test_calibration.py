"""What calibration promises: no gap left along any direction in which a target can shift."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import approx_fprime

from mcsurv import MulticalibratedSurvival
from mcsurv.data.intake import read_target
from mcsurv.methods.recommended import scales
from mcsurv.methods.recommended.auditors import Family
from mcsurv.methods.recommended.exposure import Exposure
from mcsurv.survival.estimands import Estimand

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.OverlapWarning")


def outcomes(risk, rng, cured=0):
    failure = np.where(rng.random(len(risk)) < cured, np.inf, rng.exponential(np.exp(-risk)))
    censoring = rng.uniform(0, 4, len(risk))
    return pd.DataFrame({"time": np.minimum(failure, censoring), "event": failure < censoring})


def errors(model, target, truth):
    """Before and after calibration, and whether the interval holds the truth."""
    before = model.fit_.uncalibrated().predict(read_target(target, model.schema_), Estimand())
    [row] = model.estimate(target).itertuples()
    return before.mean() - truth, row.estimate - truth, row.lower < truth < row.upper


def test_weak_effects_that_shift_together_leave_no_bias():
    found = []
    for rng in map(np.random.default_rng, range(5)):
        X, target = rng.normal(size=(1000, 40)), rng.normal(0.25, 1, (500, 40))
        model = MulticalibratedSurvival([0.4]).fit(X, outcomes(0.06 * X.sum(axis=1), rng))
        found.append(errors(model, target, np.exp(-0.4 * np.exp(0.06 * target.sum(axis=1))).mean()))
    before, after, covered = np.mean(found, axis=0)
    assert before > 0.05 and abs(after) < before / 2 and covered >= 0.8


def test_small_sites_that_the_target_draws_on_leave_no_bias():
    found, effects = [], np.linspace(-0.6, 0.6, 50)
    for rng in map(np.random.default_rng, range(5)):
        ours, theirs = (
            rng.choice(50, 1000, p=(p := np.exp(k * effects)) / p.sum()) for k in (-1.5, 1.5)
        )
        X, target = (pd.DataFrame({"site": pd.Categorical(each)}) for each in (ours, theirs))
        model = MulticalibratedSurvival([0.6]).fit(X, outcomes(effects[ours], rng))
        found.append(errors(model, target, np.exp(-0.6 * np.exp(effects[theirs])).mean()))
    before, after, covered = np.mean(found, axis=0)
    assert before > 0.04 and abs(after) < before / 2 and covered >= 0.8


def test_observed_and_expected_events_agree_under_any_tilt():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 15))
    failure = rng.exponential(np.exp(-0.04 * X.sum(axis=1)))
    y = pd.DataFrame({"time": np.minimum(failure, 1), "event": failure < 1})
    predicted = MulticalibratedSurvival([1]).fit(X, y).predict(X)[:, 0]
    tilts = np.exp(X @ np.column_stack([np.full(15, 0.15), rng.normal(0, 0.15, (15, 30))]))
    gaps = ((failure >= 1) - predicted) @ tilts / np.sqrt((predicted * (1 - predicted)) @ tilts**2)
    assert np.abs(gaps).max() < 2


@pytest.mark.parametrize("seed", range(3))
def test_the_base_does_not_overshoot_a_long_plateau(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(1000, 3))
    cured = stats.norm.cdf(1 - 0.5 * X[:, 0])
    failure = np.where(rng.random(1000) < cured, np.inf, rng.lognormal(0, 0.8, 1000))
    failure[:2], censoring = [12, 15], rng.uniform(5, 20, 1000)
    y = pd.DataFrame({"time": np.minimum(failure, censoring), "event": failure < censoring})
    before, after, _ = errors(MulticalibratedSurvival([4]).fit(X, y), X, np.mean(failure > 4))
    assert abs(before) < 0.015 and abs(after) < 0.01


def test_the_counts_are_the_derivatives_of_the_loss():
    rng = np.random.default_rng(0)
    lived, step = rng.random((2, 6, 1))
    exposure, logs = (
        Exposure(lived + step, lived, step * (np.arange(6) % 2)[:, None], 1 + rng.random((6, 1))),
        rng.normal(size=6),
    )

    def counts(logs):
        return exposure.counts(np.exp(logs)[:, None])

    def slope(logs):
        return (counts(logs).expected - counts(logs).observed)[:, 0]

    assert_allclose(approx_fprime(logs, lambda each: counts(each).loss), slope(logs), atol=1e-5)
    assert_allclose(np.diag(approx_fprime(logs, slope)), counts(logs).curvature[:, 0], atol=1e-5)


def test_learned_scales_equal_those_of_the_marginal_likelihood_by_brute_force():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 9)) + rng.normal(size=(80, 1))
    y = X @ np.append(rng.normal(0, 0.3, 5), np.zeros(4)) + rng.normal(size=80)
    families = [Family("category", [None] * 5, np.eye(5) - 1 / 6), Family.of("curves", [None] * 4)]
    expected = np.array([0.1, 0.1])
    for number in (0, 1, 0, 1):
        grid, posterior = families[number].prior.usual * np.exp(scales._GRID), []
        for scale in grid:
            expected[number] = scale
            prior = np.linalg.inv(scales.precision_of(families, expected))
            posterior.append(stats.multivariate_normal(cov=np.eye(80) + X @ prior @ X.T).pdf(y))
        expected[number] = stats.gmean(
            grid, weights=np.array(posterior) * stats.norm.pdf(scales._GRID)
        )
    assert_allclose(
        scales.learned_scales(families, np.array([0.1, 0.1]), X.T @ X, X.T @ y), expected
    )
