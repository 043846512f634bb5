"""Any time, conditional predictions and quantiles."""

import gzip
import io
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.integrate import trapezoid
from scipy.optimize import brentq
from sksurv.metrics import as_integrated_brier_score_scorer, brier_score
from sksurv.util import Surv

from designs import recommended, table_of
from mcsurv import InputError, MulticalibratedSurvival
from mcsurv.cli.main import main
from mcsurv.errors import OverlapWarning
from samples import cohort, true_survival

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
TIMES, TARGET = [24, 60], cohort(700, 9, older_by=3)[0]
FEW, ENDS = TARGET[:20], ["estimate", "lower", "upper"]


@cache
def fitted(estimand="survival", causes=1, years=False):
    X, y = cohort(2500, causes=causes)
    y = y.assign(time=12 * np.ceil(y["time"] / 12)) if years else y
    return recommended(TIMES, estimand=estimand, missing="impute").fit(X, y)


@pytest.mark.parametrize("estimand", ["survival", "rmst", "incidence", "time_lost"])
def test_at_the_fitted_times_nothing_changes(estimand):
    model, times = fitted(estimand, 2), [7, 60, 33.3, 24]
    assert_allclose(model.predict(FEW, times=times)[:, [3, 1]], model.predict(FEW), rtol=1e-12)
    ends = np.array(model.predict_interval(FEW, times=times))
    assert_allclose(ends[..., [3, 1]], model.predict_interval(FEW), rtol=1e-9)
    table = model.estimate(TARGET, times=times).iloc[[3, 1]].reset_index(drop=True)
    assert_frame_equal(table, model.estimate(TARGET), rtol=1e-9)


def test_other_times_match_the_truth_however_early_the_fits_own_is():
    times = np.array([0.5, 3, 17, 41, 70])
    for model in (fitted(), recommended([1]).fit(*cohort(2500))):
        found = model.estimate(TARGET, times=times)
        assert_allclose(found["estimate"], true_survival(TARGET, times).mean(axis=0), atol=0.025)
        assert not found["extrapolated"].any()
    at_risk = np.sum(cohort(2500)[1][["time"]].to_numpy() >= times, axis=0)
    assert np.all((found["at_risk"] <= at_risk) & (found["at_risk"] > 0.85 * at_risk))


def test_a_time_past_the_follow_up_is_flagged_and_then_refused():
    model, longest = fitted(), cohort(2500)[1]["time"].max()
    with pytest.warns(OverlapWarning, match="extrapolation"):
        assert model.estimate(FEW, times=[longest])["extrapolated"].all()
    for asked in ({"times": [1.11 * longest]}, {"given": 1.11 * longest}):
        with pytest.raises(InputError, match="past the end of the source's follow-up"):
            model.predict(FEW, **asked)


def test_a_base_that_knows_only_its_own_times_says_so():
    model = recommended(TIMES, base=lambda X: true_survival(X, TIMES)).fit(*cohort(300))
    both = model.predict(FEW)
    assert_allclose(model.predict(FEW, times=[60], given=24)[:, 0], both[:, 1] / both[:, 0])
    for ask in (
        model.quantile,
        model.predict_survival_function,
        lambda X: model.predict(X, times=3),
    ):
        with pytest.raises(InputError, match="knows only the times of the fit: 24, 60"):
            ask(FEW)


@pytest.mark.parametrize("years", [False, True])
def test_scikit_survivals_metrics_take_the_survival_functions(years):
    model, (X, y), times = fitted(years=years), cohort(300, 5), np.array([12, 20.5, 36, 50])
    functions = model.predict_survival_function(X)
    assert_allclose([each(times) for each in functions], model.predict(X, times=times), atol=1e-8)
    assert_array_equal(functions[3].y, model.predict_survival_function(X, return_array=True)[3])
    assert functions[0](0) == 1 and np.array_equal(functions[0].x, model.unique_times_)
    outcomes = Surv.from_arrays(y["event"] > 0, y["time"])
    scorer = as_integrated_brier_score_scorer(recommended(TIMES), times).fit(X, outcomes)
    each = brier_score(outcomes, outcomes, scorer.estimator_.predict(X, times=times), times)[1]
    assert -scorer.score(X, outcomes) == pytest.approx(trapezoid(each, times) / np.ptp(times))


@pytest.mark.parametrize("years", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
def test_conditional_risks_follow_from_the_whole_curves(gaps, years):
    """Each row has a time of its own, and with gaps Bayes' rule reweights what they may hold."""
    people = FEW.assign(age=FEW["age"].mask(FEW.index % 2 == 0)) if gaps else FEW
    given, times = np.linspace(0, 57, len(FEW)), np.array([12, 30.7, 60])
    names = ["survival", "incidence", "rmst", "time_lost"]
    model = MulticalibratedSurvival(TIMES, missing="impute")
    model.__dict__.update(vars(fitted("incidence", 2, years)))
    then, later, found = {}, {}, {}
    for name in names:
        model.set_params(estimand=name)
        then[name] = np.diag(model.predict(people, times=given))[:, None]
        later[name] = model.predict(people, times=times)
        found[name] = model.predict(people, times=times, given=given)
    alive, ahead = then["survival"], np.maximum(times - given[:, None], 0)
    lost = later["time_lost"] - then["time_lost"] - ahead * then["incidence"]
    right = {
        "survival": np.minimum(later["survival"] / alive, 1),
        "incidence": np.maximum(later["incidence"] - then["incidence"], 0) / alive,
        "rmst": np.where(ahead, given[:, None] + (later["rmst"] - then["rmst"]) / alive, times),
        "time_lost": np.where(ahead, lost / alive, 0),
    }
    for name in names:
        assert_allclose(found[name], right[name], atol=1e-6, err_msg=name)
    estimate = model.estimate(people, times=times, given=given)["estimate"]
    assert_allclose(estimate, found["time_lost"].mean(axis=0))
    lower, upper = model.predict_interval(people, times=times, given=given)
    assert np.all((lower <= found["time_lost"] + 1e-12) & (found["time_lost"] <= upper + 1e-12))
    assert upper[ahead == 0].max() < 1e-6 < upper[ahead > 24].min()


def test_a_conditional_estimate_matches_the_truth_for_rows_and_for_a_table():
    survival = true_survival(TARGET, [20, 60])
    for target in (TARGET, table_of(TARGET)):
        found = fitted().estimate(target, times=[60], given=20).iloc[0]
        assert found["lower"] < np.mean(survival[:, 1] / survival[:, 0]) < found["upper"]
    assert_frame_equal(fitted().estimate(TARGET, given=0), fitted().estimate(TARGET))


@pytest.mark.parametrize(
    ("given", "message"),
    [([1, 2], "one for each of 20 rows"), (-1, "0 or later"), ([np.nan] * 20, "row 0")],
)
def test_a_bad_given_time_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        fitted().predict(FEW, given=given)


@pytest.mark.parametrize("q", [0.1, 0.5])
def test_quantiles_match_the_truth_and_the_curve(q):
    found = fitted().quantile(TARGET, q, ["sex"])
    assert list(found)[:5] == ["subgroup", "q", *ENDS]
    groups = [TARGET, *(TARGET[TARGET["sex"] == sex] for sex in "FM")]
    for people, row in zip(groups, found.itertuples(), strict=True):
        truth = brentq(lambda t, X=people: true_survival(X, [t]).mean() - 1 + q, 0.01, 500)
        assert row.prediction_lower < row.lower < row.estimate < row.upper < row.prediction_upper
        assert abs(row.estimate - truth) < 0.75 * (row.upper - row.lower) < 0.3 * truth
        assert fitted().predict(people, times=[row.estimate]).mean() == pytest.approx(1 - q)


def test_a_quantile_at_visits_is_a_visit_and_one_out_of_reach_says_so():
    assert (fitted(years=True).quantile(TARGET)[ENDS] % 12 == 0).all(axis=None)
    row = fitted("incidence", 2).quantile(TARGET, 0.9).iloc[0]
    assert np.isinf(row[ENDS].astype(float)).all() and row["warning"].startswith("not reached")
    assert fitted().quantile(TARGET, given=20)["estimate"][0] > 20 + 15
    with pytest.raises(InputError, match="between 0 and 1"):
        fitted().quantile(TARGET, 50)


@pytest.mark.parametrize("name", ["model_v1/model", "release_2/plain", "release_2/updated"])
def test_earlier_formats_answer_without_a_refit(name, tmp_path):
    packed = Path(__file__).parents[2] / f"data/{name}.json.gz"
    (path := tmp_path / "model.json").write_bytes(gzip.decompress(packed.read_bytes()))
    model = MulticalibratedSurvival.load(path).set_params(estimand="survival")
    early, late = model.predict(FEW, times=[5, last := model.times_.max()]).T
    assert_allclose(late, model.predict(FEW)[:, model.times_.argmax()])
    assert_allclose(model.predict(FEW, times=[last], given=5)[:, 0], late / early)
    found = model.quantile(FEW, 0.1).iloc[0]
    assert found["lower"] < found["estimate"] < found["upper"] and not found["extrapolated"]
    with pytest.raises(InputError, match="fit it again"):
        model.predict(FEW, times=[1e4])


def test_the_command_line_gives_the_librarys_answers(tmp_path, capsys):
    (model := fitted()).save(path := tmp_path / "model.json")
    (people := FEW.assign(lived=FEW.index * 1.5)).to_csv(tmp_path / "t.csv", index=False)

    def printed(*flags):
        arguments = ["predict", "--model", str(path), "--target", str(tmp_path / "t.csv"), *flags]
        assert main(arguments) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    found = printed("--times", "36,48", "--given", "lived")
    assert list(found) == ["row", "survival_36", "survival_48"]
    right = model.predict(people, times=[36, 48], given=people["lived"])
    assert_allclose(found.iloc[:, 1:], right, rtol=1e-5)
    right = model.estimate(people, times=[36], given=6)
    assert_allclose(
        printed("--times", "36", "--given", "6", "--estimates")[ENDS], right[ENDS], 1e-5
    )
    right = model.quantile(people, 0.25, ["sex"])
    assert_allclose(printed("--quantile", "0.25", "--subgroups", "sex")[ENDS], right[ENDS], 1e-5)


def test_a_group_of_three_thresholds_is_found_and_its_people_are_covered():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(2000, 4)), columns=[*"abcd"])
    rate = 0.05 * np.exp(1.5 * ((X.a > -0.3) & (X.b < 0.4) & (X.d > 0)))
    ends = np.array([rng.uniform(0, 20, len(X)), rng.exponential(1 / rate)])
    model = recommended([5]).fit(X, pd.DataFrame({"time": ends.min(0), "event": ends.argmin(0)}))
    (lower, upper), truth = model.predict_interval(X[:300]), np.exp(-5 * rate[:300]).to_numpy()
    assert np.mean((lower[:, 0] < truth) & (truth < upper[:, 0])) > 0.9
    assert np.abs(model.predict(X[:300])[:, 0] - truth).mean() < 0.03
