"""The ridge Cox model that the benchmarks compare with."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from mcsurv.data.outcomes import Outcomes
from mcsurv.survival.cox_curves import CoxCurves


@pytest.mark.parametrize("spread", [0.15, 0.4])
def test_it_is_a_ridge_fit_whose_penalty_follows_the_true_effects(spread):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 20))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    time = rng.exponential(np.exp(-X @ (spread * rng.choice([-1, 1], 20))))
    event = np.ones(600, bool)
    curves = CoxCurves(X, Outcomes.checked(time, event), np.array([1.0]), ridge=True)
    beta = curves.causes[1].coefficients
    # At a ridge fit, the partial likelihood's gradient is the penalty times the coefficients.
    weights = (time >= time[:, None]) * np.exp(X @ beta)
    gradient = np.sum(X - weights @ X / weights.sum(axis=1)[:, None], axis=0)
    penalty = gradient @ beta / (beta @ beta)
    theirs = CoxPHSurvivalAnalysis(alpha=penalty).fit(X, Surv.from_arrays(event, time))
    assert_allclose(beta, theirs.coef_, atol=1e-5)
    assert 0.6 < penalty * spread**2 < 1.6
