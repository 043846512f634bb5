"""Each kernel of our own against the library that does the same job."""

import lifelines
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import oracles
from mcsurv import InputError, concordance_index
from mcsurv.learners.cox import RiskSets, fit_cox
from mcsurv.survival.censoring_curves import product_limit


def regression(n, seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(size=(n, 4)), rng.integers(0, 2, (n, 2))])
    return X, np.sin(X[:, 0]) + X[:, 1] * X[:, 4] + rng.normal(0, 0.3, n)


def test_cox_equals_scikit_survival():
    X, y = regression(300, 0)
    time, failed = np.exp(y).round(1), np.arange(300) % 3 > 0
    order = np.argsort(time)
    ours, _ = fit_cox(X[order], RiskSets.of(time[order], failed[order]), np.full(6, 2.0))
    theirs = CoxPHSurvivalAnalysis(alpha=2.0, tol=1e-12).fit(X, Surv.from_arrays(failed, time))
    assert_allclose(ours, theirs.coef_, atol=1e-6)


@pytest.mark.parametrize(("exact", "tolerance"), [(True, 1e-12), (False, 1e-4)])
def test_product_limit_equals_numpy(exact, tolerance):
    rng = np.random.default_rng(0)
    loadings, increments = rng.uniform(size=(50, 3)), rng.exponential(0.003, (200, 3))
    steps = rng.integers(0, 201, (50, 2))
    curves = np.column_stack([np.ones(50), np.cumprod(1 - loadings @ increments.T, axis=1)])
    expected = np.take_along_axis(curves, steps, axis=1)
    assert_allclose(product_limit(loadings, increments, steps, exact), expected, rtol=tolerance)


@pytest.mark.parametrize("ties", ["harrell", "paper"])
@given(rows=st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=2, max_size=25))
def test_concordance_equals_counting_every_pair(ties, rows):
    time, event, score = np.array(rows).T
    assume(np.any((event > 0) & (time < time.max())))
    expected = oracles.concordance(time, event, score, ties)
    assert concordance_index(time, event, score, ties) == pytest.approx(expected)


def test_concordance_equals_lifelines():
    time, event, score = np.random.default_rng(0).integers(0, [[30], [2], [10]], (3, 500))
    expected = lifelines.utils.concordance_index(time, score, event)
    assert concordance_index(time, event, survival=score) == pytest.approx(expected)


def test_concordance_rewards_higher_scores_for_longer_lives():
    assert concordance_index([1, 2, 3], [1, 1, 1], survival=[0.1, 0.5, 0.9]) == 1
    with pytest.raises(InputError, match="No pair is comparable"):
        concordance_index([1, 2], [0, 0], [0.1, 0.2])
