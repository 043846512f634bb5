from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from sklearn.linear_model import LogisticRegression

from mcsurv import InputError
from mcsurv.learners.splitting import split_rows
from mcsurv.randomness import StudyStreams
from mcsurv.scheduling.in_process import build
from mcsurv.settings.config import default_config
from mcsurv.simulation.coding import decoded, encoded, encoding_of
from mcsurv.simulation.fates import Fates
from mcsurv.simulation.lifetimes import lifetime
from mcsurv.simulation.populations import draw_cohorts, draw_population
from mcsurv.study.simulated import simulate
from mcsurv.survival.estimands import Estimand
from plain_replicate import plain_replicate
from studies import resolved

STUDIES = resolved()
OMEGA = np.array([[0.5, 0.45, -0.9, -0.7], [0.4, 0.9, -0.5, -0.9]])
PERSON = {"x1": np.full(20_000, 0.5), "x2": np.full(20_000, -1.0), "x3": 1.0, "x4": 1.0}


def test_population_moments():
    covariates = STUDIES["thirteen_covariates_q1"].simulation.covariates
    X = pd.DataFrame(draw_population(covariates, 200_000, np.random.default_rng(0)))
    assert ((X.nunique() == 2).sum(), X.shape[1]) == (5, 13)
    assert_allclose(X[["x1", "x2", "x5"]].cov(), [[2, 0.5, 0], [0.5, 2, 0], [0, 0, 1.5]], atol=0.02)
    assert X["x3"].mean() == pytest.approx(0.4, abs=0.005)
    assert_allclose(X.groupby("x3")["x4"].mean(), [0.2, 0.3], atol=0.005)


@pytest.mark.parametrize("sampling", ["power", "log_odds"])
@pytest.mark.parametrize("q", [1, 3])
def test_log_odds_between_cohorts_are_q_times_omega(q, sampling):
    sizes = {"source_sizes": [40_000] * 2, "target_size": 40_000, "sampling": sampling}
    design = replace(STUDIES[f"two_sources_q{q}"].simulation, **sizes)
    *sources, target = draw_cohorts(design, np.random.default_rng(0))
    for source, omega in zip(sources, OMEGA, strict=True):
        fit = LogisticRegression(C=np.inf).fit(
            np.vstack([source, target]), np.repeat([1, 0], 40_000)
        )
        assert_allclose(fit.coef_[0], q * omega, rtol=0.08)


def test_the_source_is_the_population_tilted_by_membership():
    design = replace(STUDIES["ph_q2"].simulation, source_sizes=[50_000])
    rng = np.random.default_rng(0)
    everyone = pd.DataFrame(draw_population(design.covariates, 400_000, rng)).to_numpy()
    expected = np.average(everyone, 0, (1 + np.exp(-everyone @ OMEGA[0])) ** -2)
    assert_allclose(draw_cohorts(design, rng)[0].mean(axis=0), expected, atol=0.02)


@pytest.mark.parametrize(
    ("study", "part", "law"),
    [
        ("ph_q1", "failure", stats.weibull_min(3, scale=(1e-4 * np.exp(-0.4)) ** (-1 / 3))),
        ("aft_q1", "failure", stats.lognorm(0.8, scale=np.exp(3.9))),
        ("ph_q1", "censoring", stats.uniform(0, 120)),
        (
            "dependent_censoring_q1",
            "censoring",
            stats.weibull_min(2.7, scale=(1e-4 / np.e) ** (-1 / 2.7)),
        ),
    ],
)
def test_times_and_truth_follow_their_analytic_law(study, part, law):
    spec, times = getattr(STUDIES[study].simulation, part), np.array([10.0, 50.0])
    assert (
        stats.kstest(lifetime(spec, PERSON).draw(np.random.default_rng(0)), law.cdf).pvalue > 0.01
    )
    fates = Fates(replace(STUDIES[study].simulation, failure=spec), PERSON)
    assert_allclose(fates.true_values(times, Estimand())[0], law.sf(times))
    areas = [quad(law.sf, 0, t)[0] for t in times]
    assert_allclose(fates.true_values(times, Estimand("rmst"))[0], areas)


@pytest.mark.parametrize("design", default_config()["extended"]["stress"])
def test_the_truth_of_each_stress_design_is_what_its_draws_show(design):
    study, times = STUDIES[f"{design}_q1"], np.array([10.0, 50.0])
    [target] = simulate(study, 0)[0].targets
    people = {
        name: np.tile(values, 100) for name, values in decoded(target.X, target.encoding).items()
    }
    uncensored = replace(study.simulation, censoring={"uniform": {"upper": 1e12}})
    drawn = Fates(uncensored, people).draw(np.random.default_rng(0))
    fates = Fates(study.simulation, decoded(target.X, target.encoding))
    time, ended = drawn.time[:, None], drawn.time[:, None] <= times
    first = ended & (drawn.event == 1)[:, None]
    shown = {
        "survival": ~ended,
        "rmst": np.minimum(time, times),
        "incidence": first,
        "time_lost": first * (times - time),
    }
    for name, values in shown.items():
        truth = fates.true_values(times, Estimand(name)).mean(axis=0)
        assert_allclose((truth - values.mean(axis=0)) / Estimand(name).bound(times), 0, atol=0.008)


def test_a_category_comes_back_from_its_columns():
    covariates = STUDIES["stress.sites_q1"].simulation.covariates
    columns, encoding = (
        draw_population(covariates, 2000, np.random.default_rng(0)),
        encoding_of(covariates),
    )
    assert set(columns["site"]) == set(range(1, 51))
    assert_allclose(
        pd.DataFrame(decoded(encoded(columns, encoding), encoding)), pd.DataFrame(columns)
    )


def test_a_bad_formula_is_named():
    with pytest.raises(InputError, match="uses 'x9'"):
        lifetime({"uniform": {"upper": "x9"}}, PERSON)


def summary_of(folder, study, **settings):
    return pd.read_parquet(
        build("summary", resolved(studies={study: settings})[study], folder)["summary"]
    )


def test_short_follow_up_is_carried_flat_and_counted(tmp_path):
    summary = summary_of(tmp_path, "aft_q1", replicates=3, times=[5, 130])
    assert (summary["replicates"] == 3).all()
    assert summary.groupby("time")["carried_flat"].max().tolist() == [0, 3]


@pytest.mark.parametrize("estimand", ["survival", "rmst"])
def test_the_fast_path_equals_the_plain_one(tmp_path, estimand):
    forest = {"n_estimators": 10, "max_features": 1 / 3, "min_samples_split": 6, "random_state": 0}
    model = {"class": "sklearn.ensemble.RandomForestRegressor", "params": forest}
    settings = {"times": [30, 50], "estimands": [estimand], "base_model": {"rf": {"model": model}}}
    summary = summary_of(tmp_path, "two_sources_q1", replicates=1, **settings)
    study = STUDIES["two_sources_q1"]
    split = split_rows(600, (4, 1, 1), StudyStreams.of(study, 0)("split"))
    estimates, concordance = plain_replicate(
        *simulate(study, 0), split, [30, 50], estimand, trees=10
    )
    scale = 50 if estimand == "rmst" else 1
    for method, rows in summary.groupby("method"):
        # scikit-learn's trees choose at random among splits that tie, even by rounding.
        tolerance = 0.02 if "rf" in method or "tree" in method else 1e-7
        assert_allclose(rows["estimate"], estimates[method].ravel(), atol=tolerance * scale)
        assert_allclose(rows["benchmark"], estimates["benchmark"].ravel(), atol=1e-9)
        if method in concordance:
            assert_allclose(rows["cindex_paper"], np.ravel(concordance[method]), atol=tolerance)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"weibull": {}, "lognormal": {}}, "one distribution"),
        ({"weibull": {"shape": "x2"}}, "weibull.shape must be positive"),
        ({"weibull": {"shape": "log(x2)"}}, "not a finite number"),
    ],
)
def test_an_impossible_lifetime_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        lifetime(spec, PERSON)
