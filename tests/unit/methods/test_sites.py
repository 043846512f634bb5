"""Sites in the recommended fit: against brute force, and against a known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, ndtri

from mcsurv import InputError, MulticalibratedSurvival
from mcsurv.methods.recommended.sites import spread
from mcsurv.methods.recommended.sites.effects import new_sites

pytestmark = pytest.mark.filterwarnings("error::mcsurv.errors.McsurvWarning")
TIMES = np.array([2.0, 8])
TARGET = pd.DataFrame({"x": ndtri((np.arange(100) + 0.5) / 100), "z": np.arange(100) % 2})
ENDS = ["lower", "upper"]
PREDICTION = ["prediction_lower", "prediction_upper"]


def hazard(X):
    return 0.1 * np.exp(0.6 * X["x"] + 0.4 * X["z"]).to_numpy()


def truth(effect, X=TARGET):
    return np.exp(-np.exp(effect) * np.outer(hazard(X), TIMES)).mean(axis=0)


def evenly(count, sd):
    return sd * ndtri((np.arange(count) + 0.5) / count)


def drawn(effects, n, seed=0, shift=0.0, second=None):
    """People of these sites. `second` are the sites' effects on a competing cause."""
    rng, site = np.random.default_rng(seed), np.arange(n) % len(effects)
    X = pd.DataFrame({"x": rng.normal(shift * effects[site]), "z": rng.integers(2, size=n)})
    times = [rng.uniform(0, 20, n), rng.exponential(1 / hazard(X) / np.exp(effects[site]))]
    if second is not None:
        times.append(rng.exponential(10 / np.exp(second[site])))
    return X, pd.DataFrame({"time": np.min(times, 0), "event": np.argmin(times, 0)}), site


def fitted(effects, n, heterogeneity=None, **options):
    X, y, site = drawn(effects, n, **options)
    return MulticalibratedSurvival(TIMES, heterogeneity=heterogeneity).fit(X, y, site=site)


def width(table, columns):
    return (table[columns[1]] - table[columns[0]]).to_numpy()


@pytest.fixture(scope="module")
def differing():
    return fitted(evenly(15, 0.4), 3000)


@pytest.fixture(scope="module")
def plain():
    return MulticalibratedSurvival(TIMES).fit(*drawn(np.zeros(1), 3000)[:2])


def test_the_evidence_for_a_spread_equals_a_numerical_integral():
    observed, expected = np.array([[9.0], [30], [14], [55]]), np.array([[15.0], [22], [20], [40]])
    spreads, grid = np.array([0.05, 0.2, 0.5, 1.5]), np.linspace(-9, 9, 1801)
    found = spread._laplace(observed, expected, np.eye(3)[:1], np.outer(spreads, [1, 0, 0]))
    by_rate, exact = observed * grid - expected * np.exp(grid), []
    for sd in spreads:
        normal = -(((grid - grid[:, None]) / sd) ** 2) / 2 - np.log(sd)
        by_mean = sum(logsumexp(normal + each, axis=1) for each in by_rate)
        exact.append(logsumexp(by_mean - grid**2 / 18))
    assert_allclose(found - found[0], np.array(exact) - exact[0], atol=0.05)


def test_the_few_new_sites_have_the_quantiles_of_very_many():
    rng, scales = np.random.default_rng(0), spread.prior_scales()
    many = rng.permutation(np.repeat(scales, 4000, axis=0)) * rng.normal(size=(512_000, 3))
    [few] = new_sites([scales], 0.5)
    for early in (0.0, 1.0, 2.5):
        ours, exact = (np.quantile(each @ [1, early, 0], 0.975) for each in (few, many))
        assert ours == pytest.approx(exact, rel=0.08)


def test_the_spread_is_learned_and_gives_the_range_of_new_sites(differing):
    found, table = differing.heterogeneity_, differing.estimate(TARGET)
    assert found.lower < 0.4 < found.upper
    assert found == pytest.approx(0.4, abs=0.08)
    assert "learned from 15 sites" in table.attrs["prediction_interval"]
    assert_allclose(table["estimate"], truth(0), atol=0.025)
    assert_allclose(table[PREDICTION].T, [truth(0.4 * 2.2), truth(-0.4 * 2.2)], atol=0.06)
    assert np.all(width(table, ENDS) < 0.07)
    assert_allclose(differing.predict(TARGET).mean(axis=0), table["estimate"])
    assert pickle.loads(pickle.dumps(found)).upper == found.upper


def test_sites_that_agree_give_a_far_narrower_range_than_the_prior(plain):
    table, prior = fitted(np.zeros(15), 3000).estimate(TARGET), plain.estimate(TARGET)
    assert np.all(width(table, PREDICTION) < 0.4 * width(prior, PREDICTION))
    assert "prior" in prior.attrs["prediction_interval"]


def test_a_known_site_has_its_own_effect(differing):
    held = []
    for site, effect in enumerate(evenly(15, 0.4)):
        table = differing.estimate(TARGET, site=site)
        assert_allclose(table[ENDS], table[PREDICTION])
        assert np.all(width(table, ENDS) < 0.16)
        held.append((table["lower"] < truth(effect)) & (truth(effect) < table["upper"]))
    assert np.mean(held) > 0.85
    assert_allclose(differing.predict(TARGET, site=14).mean(axis=0), table["estimate"])
    lower, upper = differing.predict_interval(TARGET, site="14")
    assert np.mean((lower.mean(axis=0) < truth(effect)) & (truth(effect) < upper.mean(axis=0))) == 1


def test_a_stated_spread_is_that_of_a_lasting_hazard_ratio(plain):
    own = plain.estimate(TARGET)
    table = plain.set_params(heterogeneity=0.5).estimate(TARGET)
    # One source is a site too.
    ratio = np.exp(1.96 * 0.5 * np.sqrt(2))
    ends = [plain.estimate(TARGET, hazard_ratio=k)["estimate"] for k in (ratio, 1 / ratio)]
    assert_allclose(table[PREDICTION].T, ends, atol=0.01)
    assert plain.heterogeneity_ == 0.5
    assert_allclose(plain.set_params(heterogeneity=0).estimate(TARGET)[PREDICTION], own[ENDS])
    plain.set_params(heterogeneity=None)


def test_sites_that_are_said_to_agree_change_nothing():
    X, y, site = drawn(np.zeros(6), 600)
    alone = MulticalibratedSurvival(TIMES).fit(X, y).estimate(TARGET)
    model = MulticalibratedSurvival(TIMES, heterogeneity=0).fit(X, y, site=site)
    assert_allclose(
        model.estimate(TARGET)[["estimate", *ENDS]], alone[["estimate", *ENDS]], atol=0.003
    )
    with pytest.raises(InputError, match="heterogeneity has changed"):
        model.set_params(heterogeneity=0.3).estimate(TARGET)


def test_a_contrast_shares_the_sites_effect(differing):
    a, b = (TARGET[TARGET["z"] == level] for level in (1, 0))
    table = differing.contrast(a, b)
    assert np.all(width(table, PREDICTION) < 0.5 * width(differing.estimate(a), PREDICTION))
    assert np.all(width(table, PREDICTION) >= width(table, ENDS))
    assert_allclose(differing.contrast(a, a)[PREDICTION], 0, atol=1e-12)


def test_covariates_are_compared_within_sites():
    X, y, site = drawn(evenly(12, 0.5), 4000, shift=2.0)
    pair = pd.DataFrame({"x": [-1.0, 1.0], "z": 0})

    def slope(**design):
        survival = MulticalibratedSurvival(TIMES).fit(X, y, **design).predict(pair)[:, 0]
        return np.diff(np.log(-np.log(survival)))[0] / 2

    assert slope() > 0.75
    assert slope(site=site) == pytest.approx(0.6, abs=0.08)


def test_effects_on_two_causes_add_up_only_if_they_go_together():
    effects, widths = evenly(20, 0.5), []
    for second in (effects, np.random.default_rng(3).permutation(effects)):
        widths.append(width(fitted(effects, 3000, second=second).estimate(TARGET), PREDICTION))
    assert np.all(widths[1] < 0.88 * widths[0])


def test_an_early_difference_is_told_from_a_lasting_one():
    X, y, site = drawn(np.zeros(20), 4000)
    early = np.random.default_rng(1).exponential(1 / np.linspace(0.001, 0.5, 20)[site])
    taken = early < np.minimum(y["time"], 0.5)
    y = pd.DataFrame({"time": y["time"].mask(taken, early), "event": y["event"].mask(taken, 1)})
    table = MulticalibratedSurvival(TIMES).fit(X, y, site=site).estimate(TARGET)
    ratios = np.log(table["prediction_lower"]) / np.log(table["prediction_upper"])
    assert np.log(ratios[0]) > 1.3 * np.log(ratios[1])


@pytest.mark.parametrize("sizes", [[1] * 500, [499, 1], [250, 250], [400, *[1] * 100]])
def test_any_number_and_size_of_sites(sizes):
    X, y, _ = drawn(np.zeros(1), 500)
    model = MulticalibratedSurvival(TIMES).fit(X, y, site=np.repeat(range(len(sizes)), sizes))
    table = model.estimate(TARGET)
    assert table.eval("prediction_lower < lower < estimate < upper < prediction_upper").all()
    assert_allclose(table["estimate"], truth(0), atol=0.06)


def test_bad_sites_are_refused_with_a_remedy(differing, plain):
    (X, y, site), model = drawn(np.zeros(4), 200), MulticalibratedSurvival(TIMES)
    cases = {
        "only one site": lambda: model.fit(X, y, site=["A"] * 200),
        "missing in row 7 ": lambda: model.fit(X, y, site=pd.Series(site).mask(X.index == 7)),
        "a label for each": lambda: model.fit(X, y, site="hospital"),
        "'ward' is the site itself": lambda: model.fit(X.assign(ward=site), y, site=site),
        "Leave cluster out": lambda: model.fit(X, y, site=site, cluster=site + 9),
        "no site '99'": lambda: differing.estimate(TARGET, site=99),
        "has no sites": lambda: plain.predict(TARGET, site="A"),
        "from 0 to 3": lambda: MulticalibratedSurvival(TIMES, heterogeneity=-1).fit(X, y),
    }
    for message, call in cases.items():
        with pytest.raises(InputError, match=message):
            call()
