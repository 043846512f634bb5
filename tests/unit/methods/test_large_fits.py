"""A large cohort's fit, which starts on a pilot and shares its work among threads."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

from designs import recommended
from mcsurv.methods.recommended import base_curves, likelihood


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(base_curves, "_PILOT_ROWS", 1000)
    monkeypatch.setattr(base_curves, "_SCREENING_PAYS", 0)
    monkeypatch.setattr(likelihood, "_CHUNK_CELLS", 100_000)


def cohort(n=12_000):
    """A weak curve, which the pilot alone would miss, and a rare level."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"a": rng.normal(size=n), "b": rng.normal(size=n), "rare": rng.random(n) < 0.01}
    )
    rate = 0.1 * np.exp(0.6 * X.a + 0.06 * X.b**2 + X.rare).to_numpy()
    ends = np.array([rng.uniform(0, 15, n), rng.exponential(1 / rate)])
    return X, pd.DataFrame({"time": ends.min(axis=0), "event": ends.argmin(axis=0)}), rate


@pytest.mark.parametrize("design", ["plain", "weights", "entry"])
def test_what_the_pilot_cannot_see_is_still_found(design):
    (X, y, rate), rng = cohort(), np.random.default_rng(1)
    entry = rng.uniform(0, 2, len(X)) * (X.index % 2) * (design == "entry")
    kept = (y["time"] > entry) & ((design != "weights") | (y["event"] == 1) | (X.index % 2 == 0))
    weights = (1 + (design == "weights") * (1 - y["event"]))[kept]
    model = recommended([5]).fit(X[kept], y[kept], sample_weight=weights, delayed_entry=entry[kept])
    for rows, near in ((X.b.abs() > 1.8, 0.02), (X.rare, 0.05)):
        found = model.fit_.uncalibrated().predict(model._people(X[rows]), model._estimand)
        assert_allclose(found.mean(), np.exp(-5 * rate[rows]).mean(), atol=near)


def test_the_number_of_threads_changes_nothing():
    (X, y, _), found = cohort(6000), []
    for threads in (1, 3):
        with threadpool_limits(threads):
            model = recommended([5]).fit(X, y)
        found.append([model.predict(X[:20]), *model.predict_interval(X[:20])])
    assert_array_equal(*found)


@pytest.mark.parametrize("seed", range(3))
def test_events_on_a_plateau_that_the_pilot_lacked_do_not_stop_the_fit(seed):
    rng, n = np.random.default_rng(seed), 8000
    X = pd.DataFrame({"a": rng.normal(size=n), "b": rng.normal(size=n)})
    share, rate = 1 / (1 + np.exp(-1.2 * X.a)), 0.6 * np.exp(0.6 * X.b)
    failure = np.where(rng.random(n) < share, rng.exponential(1 / rate), np.inf)
    ends = np.array([rng.uniform(2, 14, n), failure])
    model = recommended([6]).fit(X, pd.DataFrame({"time": ends.min(0), "event": ends.argmin(0)}))
    assert np.abs(1 - model.predict(X)[:, 0] - share * -np.expm1(-6 * rate)).mean() < 0.035
