"""Updating a model, or a score, on local outcomes that may end early: against known truths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsurv import InputError, MulticalibratedSurvival, Score, audit, validate
from mcsurv.errors import DataWarning
from mcsurv.methods.recommended.updating import _Posterior

pytestmark = pytest.mark.filterwarnings("ignore:Follow-up ends at")
TIMES, CHANGE = [2, 6], 2
# The second cause has this share of the hazard at an ordinary site.
OTHER = 0.3


def rate(X):
    return 0.12 * np.exp(0.6 * X["x"].to_numpy() + 0.4 * (X["sex"] == "M").to_numpy())


def site(n, seed, early=1.0, late=None, until=8.0, competing=False):
    """Its hazard is `early` times the usual until CHANGE, and `late` times after."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.normal(size=n), "sex": rng.choice(["F", "M"], n)})
    usual = rng.exponential(1 / rate(X))
    time = np.where(
        usual < early * CHANGE, usual / early, CHANGE + (usual - early * CHANGE) / (late or early)
    )
    cause = 1 + competing * (rng.random(n) < OTHER)
    return X, pd.DataFrame({"time": np.minimum(time, until), "event": cause * (time < until)})


def survival(X, times=TIMES, early=1.0, late=None):
    lived = early * np.minimum(times, CHANGE) + (late or early) * np.maximum(
        np.subtract(times, CHANGE), 0
    )
    return np.exp(-np.outer(rate(X), lived)).mean(axis=0)


def fit(X, y, base=None, times=TIMES, estimand="survival", start=None, **design):
    return MulticalibratedSurvival(times, estimand, base=base, start=start).fit(X, y, **design)


def of_sites(ratios):
    X, y = (
        pd.concat(each, ignore_index=True)
        for each in zip(*(site(200, 100 + k, r) for k, r in enumerate(ratios)), strict=True)
    )
    return fit(X, y, site=np.repeat(np.arange(len(ratios)), 200))


def covers(table, truth):
    return bool(np.all((table["lower"] < truth) & (truth < table["upper"])))


def width(table):
    return (table["upper"] - table["lower"]).to_numpy()


@pytest.fixture(scope="module")
def base():
    return fit(*site(2500, 0, competing=True))


@pytest.fixture(scope="module")
def plain():
    return fit(*site(2500, 0))


@pytest.fixture(scope="module")
def differing():
    return of_sites(np.exp(np.linspace(-0.9, 0.9, 12)))


TARGET = site(300, 1)[0]


def test_the_posterior_is_that_of_the_whole_covariance():
    rng = np.random.default_rng(0)
    rest, information = (each @ each.T for each in rng.normal(size=(2, 6, 4)))
    directions, scales, linear = rng.normal(size=(6, 2)), rng.random((3, 2)), rng.normal(size=6)
    found = _Posterior(rest, directions, scales, information, linear)
    for k, own in enumerate(scales):
        prior = rest + (directions * own**2) @ directions.T
        gain = np.linalg.inv(np.linalg.inv(prior) + information)
        evidence = linear @ gain @ linear + np.log(np.linalg.det(gain) / np.linalg.det(prior))
        assert_allclose(found.means[k], gain @ linear)
        assert found.log_evidence[k] == pytest.approx(evidence / 2)


def test_a_few_rows_move_little_where_sites_agree_and_much_where_they_differ(differing):
    local, moved = site(40, 2, early=1.6), []
    for model in (of_sites(np.ones(12)), differing):
        updated = fit(*local, model)
        moved.append(np.mean(model.predict(TARGET) - updated.predict(TARGET)))
        assert updated.heterogeneity_ == pytest.approx(model.heterogeneity_, abs=1e-4)
    assert 0 < moved[0] < 0.4 * moved[1]


def test_many_rows_overrule_the_spread_and_find_a_failed_group(plain):
    (X, y), (_, worse) = site(3000, 3), site(3000, 3, early=2.5)
    y = y.mask(X["sex"] == "M", worse, axis=0)
    table = fit(X, y, plain).estimate(TARGET, ["sex"]).set_index("subgroup")
    for sex, ratio in (("F", 1), ("M", 2.5)):
        truth = survival(TARGET[TARGET["sex"] == sex], early=ratio)
        assert_allclose(table.loc[f"sex={sex}", "estimate"], truth, atol=0.03)


def test_a_covariate_that_the_base_lacks_is_learned_as_in_a_fresh_fit(plain):
    (X, y), (_, worse) = site(300, 18), site(300, 18, early=1.4)
    X["ward"] = np.resize([*"abc"], len(X))
    y = y.mask(X["ward"] == "c", worse, axis=0)
    wards = TARGET.assign(ward="a"), TARGET.assign(ward="c")
    updated, fresh = (fit(X, y, each).contrast(*wards) for each in (plain, None))
    assert_allclose(updated["estimate"], fresh["estimate"], atol=0.025)
    assert_allclose(width(updated), width(fresh), rtol=0.25)


def test_short_follow_up_corrects_later_times_says_so_and_is_saved(differing, tmp_path):
    with pytest.warns(DataWarning, match="Follow-up ends at 2, so later times rest on the base"):
        model = fit(*site(600, 4, early=2, until=2), differing)
    table, truth = model.estimate(TARGET), survival(TARGET, early=2)
    assert covers(table, truth)
    assert np.all(abs(table["estimate"] - truth) < 0.3 * (survival(TARGET) - truth))
    assert table["at_risk"].iloc[-1] == 0 and not table["extrapolated"].any()
    assert table["prediction_lower"].equals(table["lower"])
    assert "Times from 6 are past the follow-up" in table.attrs["prediction_interval"]
    model.save(tmp_path / "model.json")
    pd.testing.assert_frame_equal(
        MulticalibratedSurvival.load(tmp_path / "model.json").estimate(TARGET), table
    )


def test_the_interval_allows_an_early_difference_to_fade_or_to_last(plain):
    table = fit(*site(3000, 5, early=1.6, until=2), plain).estimate(TARGET)
    assert covers(table, survival(TARGET, early=1.6))
    assert covers(table, survival(TARGET, early=1.6, late=1))
    assert width(table)[1] > 2 * width(fit(*site(3000, 5, early=1.6), plain).estimate(TARGET))[1]


def test_no_local_events_leave_an_interval_as_narrow_as_the_bases(plain):
    X, y = site(20, 6)
    with pytest.warns(DataWarning, match="no events"):
        table = fit(X, y.assign(time=0.01, event=0), plain).estimate(TARGET)
    before = plain.estimate(TARGET)
    assert_allclose(table["estimate"], before["estimate"], atol=0.01)
    assert_allclose(
        width(table), before["prediction_upper"] - before["prediction_lower"], rtol=0.35
    )


@pytest.mark.parametrize("visits", [False, True])
def test_rmst_after_short_follow_up(differing, visits):
    X, y = site(1500, 7, early=1.8, until=2)
    y = y.assign(time=np.ceil(4 * y["time"]) / 4) if visits else y
    table = fit(X, y, differing, [6], "rmst").estimate(TARGET)
    truth = 6 * survival(TARGET, np.linspace(0.01, 5.99, 300), early=1.8).mean()
    assert covers(table, truth) and table["estimate"][0] == pytest.approx(truth, abs=0.15)


def test_short_visits_go_on_as_the_bases():
    def yearly(X, y):
        return X, y.assign(time=np.ceil(y["time"]))

    model = fit(*yearly(*site(1500, 8)))
    table = fit(*yearly(*site(400, 9, until=2)), model, [2, 4, 4.5, 6]).estimate(TARGET)
    assert covers(table, survival(TARGET, [2, 4, 4, 6]))
    assert table["estimate"][1] == table["estimate"][2]


def test_competing_causes_after_short_follow_up(base):
    X, y = site(1500, 10, early=1.5, until=2, competing=True)
    table = fit(X, y, base, estimand="incidence").estimate(TARGET)
    assert covers(table, (1 - OTHER) * (1 - survival(TARGET, early=1.5)))
    assert width(table)[1] < 0.3


def test_delayed_entry_and_a_start_after_short_follow_up(differing):
    X, y = site(3000, 11, early=1.8, until=3)
    entry = np.random.default_rng(0).uniform(0.5, 2, len(y))
    seen = (y["time"] > entry).to_numpy()
    table = fit(X[seen], y[seen], differing, start=1, delayed_entry=entry[seen]).estimate(TARGET)
    truth = survival(TARGET, [1, 5], early=1.8)
    assert covers(table, truth)
    assert_allclose(table["estimate"], truth, atol=0.04)


def test_weights_undo_a_sample_of_cases_after_short_follow_up(differing):
    X, y = site(3000, 12, early=1.8, until=2)
    kept = (y["event"] == 1) | (y.index % 5 == 0)
    weights = np.where(y["event"][kept], 1, 5)
    table = fit(X[kept], y[kept], differing, sample_weight=weights).estimate(TARGET)
    truth = survival(TARGET, early=1.8)
    assert covers(table, truth) and table["estimate"][0] == pytest.approx(truth[0], abs=0.03)


def test_copies_in_a_cluster_count_once(differing):
    X, y = site(100, 13, early=1.8)
    rows = np.repeat(np.arange(100), 6)
    once = fit(X, y, differing).estimate(TARGET)
    copied = fit(X.iloc[rows], y.iloc[rows], differing, cluster=rows).estimate(TARGET)
    assert_allclose(copied["estimate"], once["estimate"], atol=0.02)
    assert_allclose(width(copied), width(once), rtol=0.3)


def test_an_update_on_several_sites_predicts_for_a_new_one(plain):
    X, y = site(600, 14, until=2)
    table = fit(X, y, plain, site=np.arange(600) % 4).estimate(TARGET)
    assert covers(table, survival(TARGET))
    assert np.all(table["prediction_lower"] < table["lower"])


def test_an_update_on_one_site_is_validated_in_another_as_a_new_site(plain):
    model = MulticalibratedSurvival(TIMES, base=plain)
    table = validate(model, *site(400, 14), site=np.arange(400) % 2).sites
    assert np.all(table["prediction_lower"] < table["lower"])


def test_a_time_past_the_base_is_refused(plain):
    with pytest.raises(InputError, match="The base's curves end"):
        fit(*site(100, 15, until=2), plain, [20])


def scored(X, early=1.0, late=None):
    return X.assign(risk=-np.expm1(-rate(X) * (early * 2 + (late or early) * 4)))


@pytest.mark.parametrize(("early", "late"), [(1, 1), (1.8, 0.6), (0.5, 1.25)])
def test_a_score_anchors_the_curve_after_short_follow_up(early, late, tmp_path):
    (X, y), target = site(2000, 16, early, late, until=2), scored(TARGET)
    model = fit(scored(X), y, Score("risk", 6), [2, 4, 6])
    table, truth = model.estimate(target), survival(TARGET, [2, 4, 6], early, late)
    assert covers(table, truth)
    assert_allclose(table["estimate"], truth, atol=0.06)
    assert width(table)[2] > 2 * width(table)[0] and not table["extrapolated"].any()
    model.save(tmp_path / "model.json")
    pd.testing.assert_frame_equal(
        MulticalibratedSurvival.load(tmp_path / "model.json").estimate(target), table
    )


@pytest.mark.parametrize(
    ("score", "estimand", "reason"),
    [
        (Score("risk", kind="index"), "survival", "An index states no risk"),
        (Score("risk", 4), "survival", "only up to time 4"),
        (Score("risk", 6), "incidence", "nothing of the competing events"),
    ],
)
def test_a_score_that_cannot_carry_the_curve_is_refused(score, estimand, reason):
    X, y = site(300, 17, until=2, competing=True)
    with pytest.raises(InputError, match=f"past the longest follow-up.*{reason}"):
        fit(scored(X), y, score, estimand=estimand)


def test_an_audit_still_needs_the_follow_up():
    X, y = site(300, 17, until=2)
    with pytest.raises(InputError, match="past the longest follow-up"):
        audit(Score("risk", 6), scored(X), y, TIMES)
