"""The recommended estimator with two features at once, against known truths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mcsurv import InputError, MulticalibratedSurvival, Score, Summary
from mcsurv.data.intake import read_source, read_target
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sampling import Sampling
from mcsurv.errors import DataWarning
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.recommended.training import with_effective_weights
from mcsurv.methods.task import Question
from mcsurv.randomness import SingleStream
from mcsurv.survival.estimands import Estimand
from samples import cohort, hazard, true_survival

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.OverlapWarning")
(X, Y), TARGET = cohort(600), cohort(200, 9)[0]
ENDS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def plain():
    return MulticalibratedSurvival([24, 60]).fit(X, Y)


def width(table):
    return (table["upper"] - table["lower"]).to_numpy()


def with_risk(X, over, share=1):
    return X.assign(risk=share * (1 - true_survival(X, [over])[:, 0]))


def entering(n, seed, whole_years=False):
    """People who were still without an event at their entry, between 0 and 40."""
    (X, y), rng = cohort(n, seed), np.random.default_rng(seed + 1000)
    entry = rng.uniform(0, 40, n)
    if whole_years:
        ends, last = np.ceil(rng.exponential(1 / hazard(X)) / 12), rng.integers(1, 12, n)
        y = pd.DataFrame({"time": 12 * np.minimum(ends, last), "event": 1 * (ends <= last)})
        entry = 12 * np.floor(entry / 12)
    seen = y["time"] > entry
    return X[seen], y[seen], entry[seen]


def test_a_start_must_have_been_followed_from():
    source, y, entry = entering(600, 0)
    model = MulticalibratedSurvival([80], start=10)
    with pytest.raises(InputError, match=r"nobody enters before .* Set start"):
        model.fit(source, y.assign(time=y["time"] + 20), delayed_entry=entry + 20)
    model.fit(source, y.assign(time=y["time"] + 10), delayed_entry=entry + 10)
    assert_allclose(model.predict(TARGET).mean(), true_survival(TARGET, [70]).mean(), atol=0.06)


def test_a_covariate_that_marks_the_cluster_keeps_its_variance():
    source = X.assign(site=np.array(list("ABCDEF"))[np.arange(600) % 6])
    alone, clustered = (
        width(MulticalibratedSurvival([60]).fit(source, Y, cluster=each).estimate(source, ["site"]))
        for each in (None, source["site"])
    )
    assert np.all((clustered > 0.85 * alone) & (clustered < 1.5 * alone))


def test_a_level_in_two_clusters_is_named():
    clinic = np.arange(600) % 10
    with pytest.warns(DataWarning, match="'rural' lies in only two or three clusters"):
        MulticalibratedSurvival([60]).fit(X.assign(rural=clinic < 2), Y, cluster=clinic)


def test_a_source_in_almost_one_cluster_is_named():
    with pytest.warns(DataWarning, match="almost wholly in one cluster"):
        model = MulticalibratedSurvival([60]).fit(X, Y, cluster=np.arange(600) < 10)
    assert np.isfinite(model.estimate(TARGET)[ENDS]).all(axis=None)


def test_a_subgroup_in_one_cluster_of_the_target_gets_a_wide_interval(plain):
    clinic = (TARGET["age"].rank(method="first") - 1) // 20
    target = TARGET.assign(oldest=clinic == 9)
    with pytest.warns(DataWarning, match="one cluster"):
        table = plain.estimate(target, ["oldest"], cluster=clinic)
    between = pd.DataFrame(plain.predict(target)).groupby(clinic).mean().std().to_numpy()
    assert np.all(width(table)[-2:] > 2 * between)


def test_a_targets_clusters_reach_its_curves_contrasts_and_sensitivity(plain):
    clinic = ((TARGET["age"].rank(method="first") - 1) // 10).to_numpy(int)
    people = TARGET.assign(arm=clinic % 2)
    targets = (
        read_target(people, plain.schema_, ["arm"], sampling=each)
        for each in (None, Sampling(cluster=clinic))
    )
    [own], [drawn] = (plain.fit_.supplements(each, [Estimand()]) for each in targets)
    for name in ("whole_curves", "sensitivity"):
        assert width(pd.DataFrame(drawn[name])).sum() > 1.3 * width(pd.DataFrame(own[name])).sum()
    means = pd.Series(plain.predict(people)[:, 0]).groupby(clinic).mean()
    welch = stats.t.ppf(0.975, 9) * np.hypot(means[::2].sem(), means[1::2].sem())
    before, after = (width(pd.DataFrame(each["contrasts"]))[0] / 2 for each in (own, drawn))
    assert_allclose(after, np.hypot(before, welch), rtol=0.03)


def case_cohort():
    rng = np.random.default_rng(3)
    z = rng.uniform(-1, 1, 100_000)
    failure = rng.exponential(1 / (0.0003 * np.exp(z)))
    kept = (failure <= 10) | (rng.random(len(z)) < 0.01)
    y = pd.DataFrame({"time": np.minimum(failure, 10), "event": 1 * (failure <= 10)})[kept]
    return pd.DataFrame({"percent": 0.3 * np.exp(z)})[kept], y, np.where(y["event"], 1, 100.0)


@pytest.mark.parametrize("base", [None, Score("percent", 10, "percent")])
def test_a_case_cohort_has_the_precision_of_its_design(base):
    source, y, weight = case_cohort()
    model = MulticalibratedSurvival([10], "incidence", base=base)
    [row] = model.fit(source, y, sample_weight=weight).estimate(source, sample_weight=weight).iloc
    truth, cases = 0.003 * np.sinh(1), y["event"].sum()
    effective = 1 / (1 / cases + 1 / (len(y) - cases))
    assert row["lower"] < truth < row["upper"]
    assert_allclose(row["upper"] - row["lower"], 3.92 * truth / np.sqrt(effective), rtol=0.3)
    outcomes = Outcomes(y["time"].to_numpy(), y["event"].to_numpy(), weight=weight)
    assert_allclose(with_effective_weights(outcomes).weight @ y["event"], effective, rtol=0.05)


@pytest.mark.filterwarnings("ignore:.*other_unit")
def test_a_risk_rounded_to_zero_is_small_and_not_nil(tmp_path):
    rng = np.random.default_rng(0)
    rate = 0.003 * np.exp(1.1 * rng.normal(size=3000))
    failure, risk = rng.exponential(1 / rate), -np.expm1(-10 * rate)
    y = pd.DataFrame({"time": np.minimum(failure, 15), "event": failure < 15})
    source = pd.DataFrame({"risk": risk.round(2)})
    model = MulticalibratedSurvival([10], "incidence", base=Score("risk", 10)).fit(source, y)
    model.save(tmp_path / "model.json")
    found = MulticalibratedSurvival.load(tmp_path / "model.json").predict(source)
    assert_allclose(found[risk < 0.005].mean(), risk[risk < 0.005].mean(), rtol=0.4)


def test_a_table_may_describe_a_score_near_the_end_of_its_range():
    source = with_risk(X, 90)[["risk"]]
    model = MulticalibratedSurvival([90], base=Score("risk", 90)).fit(source, Y)
    table = model.estimate(Summary({"risk": {"mean": 0.8, "sd": 0.2}}, 300))
    assert_allclose(table["estimate"], 0.2, atol=0.03)


def test_an_update_knows_its_bases_levels_and_imputes(tmp_path, recwarn):
    rng = np.random.default_rng(0)

    def staged(n, levels):
        stage = pd.Series(rng.choice(levels, n))
        failure = rng.exponential(1 / stage.map({"I": 0.03, "II": 0.06, "IV": 0.3}))
        y = pd.DataFrame({"time": np.minimum(failure, 8), "event": failure < 8})
        return pd.DataFrame({"age": rng.normal(size=n), "stage": stage}), y

    base = MulticalibratedSurvival([5]).fit(*staged(900, ["I", "II", "IV"]))
    local, y = staged(200, ["I", "II"])
    local.loc[:15, "age"] = np.nan
    update = MulticalibratedSurvival([5], base=base, missing="impute").fit(local, y)
    update.save(tmp_path / "model.json")
    loaded, late = MulticalibratedSurvival.load(tmp_path / "model.json"), staged(50, ["IV"])[0]
    table = Summary({"age": {"mean": 0, "sd": 1}, "stage": {"I": 0.5, "IV": 0.5}}, 100)
    before = loaded.fit_.uncalibrated().predict(read_target(late, loaded.schema_), Estimand())
    assert_allclose(before, base.predict(late), atol=1e-6)
    [row] = loaded.estimate(late).itertuples()
    assert 0.01 < row.lower < np.exp(-1.5) < row.upper and not row.extrapolated
    assert_allclose(loaded.estimate(table)["estimate"], np.exp([-0.15, -1.5]).mean(), atol=0.06)
    assert not [each for each in recwarn if "even mix" in str(each.message)]


@pytest.mark.parametrize(
    "change",
    [
        {"times": [24]},
        {"start": 12},
        {"missing": "impute"},
        {"base": None},
        {"estimand": "incidence"},
        {"estimand": "incidence", "cause": 3},
    ],
)
def test_a_setting_that_a_new_fit_would_follow_is_refused(change, tmp_path):
    source, y = cohort(150, causes=2)
    source = with_risk(source, 60)
    model = MulticalibratedSurvival([60], base=Score("risk", 60)).fit(source, y)
    for use in (lambda: model.predict(source), lambda: model.save(tmp_path / "model.json")):
        with pytest.raises(InputError, match=r"Fit the model again|no event coded 3"):
            model.set_params(**change)
            use()


def test_a_score_serves_each_estimand_of_a_study_as_if_it_were_alone():
    source, y = cohort(200, causes=2)
    sample, method = read_source(with_risk(source, 60), y)[0], Recommended("", Score("risk", 60))
    estimands = [Estimand(), Estimand("rmst"), Estimand("incidence")]

    def fit(asked):
        return method.fit(sample, Question(np.array([60.0]), asked).task(SingleStream(0)))

    together = fit(estimands)
    assert len(together.models) == 2
    for each in estimands:
        assert_allclose(together.predict(sample, each), fit([each]).predict(sample, each))


@pytest.mark.parametrize("whole_years", [False, True])
@pytest.mark.parametrize("start", [0, 12])
def test_a_score_takes_delayed_entry_and_a_start(start, whole_years):
    source, y, entry = entering(3000, 1, whole_years)
    times = np.array([24, 60, 96])
    model = MulticalibratedSurvival(times, base=Score("risk", 60), start=start or None)
    model.fit(with_risk(source, 60 - start), y, delayed_entry=entry)
    target, truth = with_risk(TARGET, 60 - start), true_survival(TARGET, times - start)
    assert np.abs(model.predict(target) - truth).mean(axis=0).max() < 0.035
    stated = model.fit_.uncalibrated().predict(read_target(target, model.schema_), Estimand())
    assert_allclose(stated[:, 1], truth[:, 1], atol=1e-3)


def test_a_scores_time_must_follow_the_start():
    with pytest.raises(InputError, match="add the start to its time"):
        MulticalibratedSurvival([60], base=Score("risk", 10), start=12).fit(with_risk(X, 10), Y)


def test_an_update_may_start_with_its_base_or_later(plain):
    source, y, entry = entering(600, 2)
    later = MulticalibratedSurvival([60], base=plain, start=24).fit(source, y, delayed_entry=entry)
    before = later.fit_.uncalibrated().predict(read_target(TARGET, later.schema_), Estimand())
    at_24, at_60 = plain.predict(TARGET).T
    assert_allclose(before[:, 0], at_60 / at_24, atol=1e-6)
    again = MulticalibratedSurvival([60], base=later, start=24).fit(X, Y)
    assert_allclose(again.predict(TARGET).mean(), true_survival(TARGET, [36]).mean(), atol=0.04)
    with pytest.raises(InputError, match="Set start to that time"):
        again.set_params(start=12).fit(X, Y)
