"""A published score, or an earlier model, as the base."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from mcsurv import InputError, MCBoost, MulticalibratedSurvival, Score
from mcsurv.errors import DataWarning
from mcsurv.settings.estimands import Quantity
from mcsurv.survival.estimands import Estimand
from samples import cohort, hazard, true_survival

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.OverlapWarning")
TIMES = np.array([24.0, 60, 90])
RISK = Score("risk", 60)


def scored(n, seed=0, causes=1, men_times=1):
    """With the true risk of cause 1 at 60, but for a factor on men's hazard."""
    X, y = cohort(n, seed, causes=causes)
    ratio = np.where(X["sex"] == "M", men_times, 1)
    return X.assign(risk=-np.expm1(-60 * hazard(X) * ratio) / causes), y


X, Y = scored(400)
TARGET = scored(300, seed=99)[0]


def fitted(X=X, y=Y, base=RISK, estimand="survival", times=TIMES):
    return MulticalibratedSurvival(times, estimand, base=base).fit(X, y)


@pytest.mark.parametrize(
    ("estimand", "causes"), [("survival", 1), ("survival", 2), ("incidence", 2)]
)
def test_uncalibrated_it_is_the_score_at_its_own_time(estimand, causes):
    source, y = scored(400, causes=causes)
    values = MCBoost(TIMES, estimand, RISK, max_rounds=0).fit(source, y).predict(source)[:, 1]
    assert_allclose(values if estimand == "incidence" else 1 - values, source["risk"], atol=1e-3)


@pytest.mark.parametrize("estimand", list(Quantity))
def test_every_estimand_recovers_the_truth_among_competing_risks(estimand):
    causes = 1 if Estimand(estimand).any_cause else 2
    (source, y), target = scored(3000, causes=2), scored(300, 99, causes)[0]
    model = fitted(source.assign(risk=source["risk"] * 2 / causes), y, estimand=estimand)
    survival = true_survival(target, TIMES)
    rmst = (1 - survival) / hazard(target)[:, None]
    truth = {
        "survival": survival,
        "rmst": rmst,
        "incidence": (1 - survival) / 2,
        "time_lost": (TIMES - rmst) / 2,
    }
    assert (
        np.abs((model.predict(target) - truth[estimand]) / Estimand(estimand).bound(TIMES)).mean()
        < 0.02
    )


def test_the_kinds_agree():
    expected, truth = fitted().predict(TARGET), true_survival(TARGET, TIMES)
    for kind, change in (("percent", lambda r: 100 * r), ("survival", lambda r: 1 - r)):
        source, target = (each.assign(risk=change(each["risk"])) for each in (X, TARGET))
        assert_allclose(
            fitted(source, base=Score("risk", 60, kind)).predict(target), expected, atol=1e-4
        )
    for change in (np.log, lambda ratio: ratio):
        source, target = (each.assign(risk=change(hazard(each))) for each in (X, TARGET))
        assert (
            np.abs(fitted(source, base=Score("risk", kind="index")).predict(target) - truth).mean()
            < 0.04
        )


def test_a_right_score_is_left_nearly_alone_and_intervals_cover():
    truth = true_survival(TARGET, TIMES).mean(axis=0)
    tables = [fitted(*scored(200, seed)).estimate(TARGET) for seed in range(30)]
    assert np.mean([abs(each["estimate"][1] - truth[1]) for each in tables]) < 0.012
    assert np.mean([(each["lower"] < truth) & (truth < each["upper"]) for each in tables]) > 0.92


def test_a_score_that_fails_one_group_is_mended_there():
    target = scored(300, 99, men_times=2)[0]
    model = fitted(*scored(1000, men_times=2))
    gaps = (
        pd.Series(model.predict(target)[:, 1] - true_survival(target, [60])[:, 0])
        .groupby(target["sex"])
        .mean()
    )
    assert gaps.abs().max() < 0.04


def test_the_score_alone_is_enough_and_it_clones():
    model = clone(MulticalibratedSurvival([60], base=RISK)).fit(X[["risk"]], Y)
    assert np.abs(1 - model.predict(TARGET)[:, 0] - TARGET["risk"]).mean() < 0.03


def test_each_persons_interval_holds_the_prediction_and_mostly_the_truth():
    for model in (fitted(), fitted(X.drop(columns="risk"), base=None)):
        (lower, upper), truth = model.predict_interval(TARGET), true_survival(TARGET, TIMES)
        assert np.all((lower < model.predict(TARGET)) & (model.predict(TARGET) < upper))
        assert np.mean((lower < truth) & (truth < upper)) > 0.85 and np.mean(upper - lower) < 0.3
        assert_allclose(model.estimate(TARGET[:1])[["lower", "upper"]].T, [lower[0], upper[0]])


def test_a_site_updates_a_saved_model_and_saves_the_result(tmp_path):
    fitted(*scored(1000)).save(tmp_path / "first.json")
    first = MulticalibratedSurvival.load(tmp_path / "first.json")
    local, y = scored(600, seed=3)
    y["time"] /= 2
    model = fitted(local[local.columns[::-1]], y, first, times=[12, 30])
    truth = true_survival(TARGET, [24, 60])
    assert np.abs(model.predict(TARGET) - truth).mean() < 0.04
    model.save(tmp_path / "second.json")
    loaded = MulticalibratedSurvival.load(tmp_path / "second.json")
    assert_array_equal(loaded.predict_interval(TARGET), model.predict_interval(TARGET))
    assert_frame_equal(loaded.estimate(TARGET, "sex"), model.estimate(TARGET, "sex"))
    with pytest.raises(InputError, match="needs the covariates of the base"):
        fitted(local.drop(columns="age"), y, first, times=[12])
    with pytest.raises(InputError, match="knows no event coded 2"):
        fitted(*scored(200, causes=2), first)


@pytest.mark.parametrize(
    ("risk", "score", "message"),
    [
        (100 * X["risk"], RISK, "set its kind to percent"),
        (X["risk"], Score("risk", 60, "percent"), "never passes 1%"),
        (1 - X["risk"], RISK, "ranks people backwards.*set its kind to survival"),
        (-X["risk"], Score("risk", kind="index"), "ranks people backwards.*Negate it"),
        (X["risk"].mask(X.index == 4), RISK, "'risk' is missing or infinite in row 4"),
        (X["sex"], RISK, "must hold numbers"),
        (X["risk"], Score("rysk", 60), "Did you mean 'risk'"),
    ],
)
def test_a_bad_score_is_refused(risk, score, message):
    with pytest.raises(InputError, match=message):
        fitted(X.assign(risk=risk), base=score)


def test_a_missing_or_far_time_is_named():
    with pytest.raises(InputError, match="needs the time that its risk is for"):
        Score("risk")
    with pytest.warns(DataWarning, match="past the follow-up"):
        model = fitted(base=Score("risk", 3650))
    assert np.abs(model.predict(TARGET) - true_survival(TARGET, TIMES)).mean() < 0.05
