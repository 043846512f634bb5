"""Known outcomes of a target: against a posterior by brute force, and against a known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri
from scipy.stats import binom

from designs import table_of
from mcsurv import InputError, Known, MulticalibratedSurvival, Score
from mcsurv.errors import DataWarning
from samples import cohort, hazard, true_survival

pytestmark = pytest.mark.filterwarnings("error::mcsurv.errors.DataWarning")
TIMES = np.array([24.0, 60])
TARGET = cohort(300, 9, older_by=3)[0]
WOMEN = TARGET["sex"] == "F"
ENDS = ["estimate", "lower", "upper"]


def truth(ratio, times=TIMES, rows=slice(None)):
    return true_survival(TARGET[rows], ratio * np.asarray(times, float)).mean(axis=0)


@pytest.fixture(scope="module")
def model():
    return MulticalibratedSurvival(TIMES).fit(*cohort(4000))


@pytest.fixture(scope="module")
def competing():
    return MulticalibratedSurvival(TIMES, heterogeneity=0.3).fit(*cohort(2000, causes=2))


@pytest.mark.parametrize(("survivors", "n"), [(14, 30), (110, 200), (20, 20)])
def test_the_posterior_is_that_of_brute_force(model, survivors, n):
    model.set_params(heterogeneity=0.3)
    found = model.estimate(TARGET, known=Known(24, survivors / n, n=n))
    model.set_params(heterogeneity=None)
    effects = 0.3 * np.sqrt(2) * ndtri((np.arange(2000) + 0.5) / 2000)
    curves = np.mean(model.predict(TARGET) ** np.exp(-effects)[:, None, None], axis=1)
    posterior = np.cumsum(binom.pmf(survivors, n, curves[:, 0]))
    exact = curves[np.searchsorted(posterior / posterior[-1], [0.5, 0.025, 0.975])]
    assert_allclose(found["estimate"], exact[0], atol=0.015)
    assert_allclose(found[ENDS].T, exact, atol=0.03)


@pytest.mark.parametrize("time", [24, 41.3, 90])
def test_one_figure_fills_in_the_other_times_and_subgroups(model, time):
    known = Known(time, truth(1.8, [time])[0], n=3000)
    table = model.estimate(TARGET, ["sex"], known=known)
    right = np.concatenate([truth(1.8, rows=rows) for rows in (slice(None), WOMEN, ~WOMEN)])
    assert (
        np.abs(table["estimate"] - right).mean()
        < 0.3 * np.abs(table["without_known"] - right).mean()
    )
    assert np.all((table["lower"] < right) & (right < table["upper"]))
    plain = model.estimate(TARGET, ["sex"])
    assert_allclose(table["without_known"], plain["estimate"])
    widths = [each.eval("prediction_upper - prediction_lower") for each in (table, plain)]
    assert np.all(widths[0] < (0.8 if time > 60 else 0.5) * widths[1])
    assert str(known) in table.attrs["prediction_interval"]
    assert_allclose(model.predict(TARGET, known=known).mean(axis=0), table["estimate"][:2])
    lower, upper = model.predict_interval(TARGET, known=known)
    each = true_survival(TARGET, 1.8 * TIMES)
    assert np.mean((lower < each) & (each < upper)) > 0.9


def test_precise_figures_are_met_even_where_they_cross_the_model(model):
    cells = [("sex=F", 24, 0.66), ("sex=F", 60, 0.5), ("sex=M", 24, 0.62), ("sex=M", 60, 0.42)]
    known = [Known(t, value, n=50_000, subgroup=name) for name, t, value in cells]
    table = model.estimate(TARGET, ["sex"], known=known)[2:]
    assert_allclose(table["estimate"], [value for *_, value in cells], atol=0.01)
    assert table.eval("upper - lower").max() < 0.04


def test_an_interval_counts_as_the_size_that_would_give_it(model):
    half_width = 1.96 * np.sqrt(0.25 / 300)
    by_size = model.estimate(TARGET, known=Known(24, 0.5, n=300))
    given = Known(24, 0.5, lower=0.5 - half_width, upper=0.5 + half_width)
    assert_allclose(model.estimate(TARGET, known=given)[ENDS], by_size[ENDS], atol=1e-6)


def test_the_same_people_at_two_times_do_not_count_twice(model):
    once, twice = (
        model.estimate(TARGET, known=[Known(t, truth(1.2, [t])[0], n=150) for t in times])
        for times in ([60], [59, 60])
    )
    assert_allclose(twice.eval("upper - lower")[1], once.eval("upper - lower")[1], rtol=0.12)


def test_a_figure_moves_little_where_sites_agree():
    X, y = cohort(4000)
    agreeing = MulticalibratedSurvival(TIMES).fit(X, y, site=np.arange(4000) % 20)
    unseen, known = MulticalibratedSurvival(TIMES).fit(X, y), Known(60, truth(1.4)[1], n=60)
    moves = [
        each.estimate(TARGET, known=known).eval("without_known - estimate")[1]
        for each in (agreeing, unseen)
    ]
    assert 0 < moves[0] < 0.5 * moves[1]
    own = agreeing.estimate(TARGET, site=3, known=Known(60, truth(1.1)[1], n=20_000))
    assert own["estimate"][1] == pytest.approx(truth(1.1)[1], abs=0.005)


@pytest.mark.parametrize("estimand", ["survival", "rmst", "incidence", "time_lost"])
def test_every_estimand_from_a_saved_model_and_for_a_table(competing, estimand, tmp_path):
    competing.save(tmp_path / "model.json")
    loaded = MulticalibratedSurvival.load(tmp_path / "model.json").set_params(estimand=estimand)
    rate = 1.6 * hazard(TARGET)[:, None]
    risk = -np.expm1(-rate * TIMES)
    right = {"survival": 1 - risk, "rmst": risk / rate, "incidence": risk / 2}
    right = right.get(estimand, (TIMES - risk / rate) / 2).mean(axis=0)
    for target in (TARGET, table_of(TARGET)):
        table = loaded.estimate(target, known=Known(60, right[1], n=5000))
        assert table["estimate"][1] == pytest.approx(right[1], rel=0.015)
        assert table["lower"][0] < right[0] < table["upper"][0]


def test_with_a_score_a_start_and_gaps():
    X, y = cohort(800)
    X, target = (each.assign(risk=-np.expm1(-50 * hazard(each))) for each in (X, TARGET))
    options = {"base": Score("risk", 60), "start": 10, "missing": "impute"}
    model = MulticalibratedSurvival(TIMES, **options).fit(X, y)
    target["age"] = target["age"].mask(target.index % 4 == 0)
    known = Known(60, 0.3, n=4000, subgroup="sex=F")
    assert model.estimate(target, ["sex"], known=known)["estimate"][3] == pytest.approx(
        0.3, abs=0.01
    )
    assert model.predict(target, known=known)[WOMEN, 1].mean() == pytest.approx(0.3, abs=0.01)


def test_a_figure_far_out_is_used_with_a_warning(model):
    with pytest.warns(DataWarning, match="far outside the prediction interval"):
        table = model.estimate(TARGET, known=Known(24, 0.15, n=2000))
    assert table["estimate"][0] < 0.17


def test_for_an_update_the_warning_says_whose_figure_it_must_be(model):
    local = MulticalibratedSurvival(TIMES, base=model).fit(*cohort(300, 7))
    with pytest.warns(DataWarning, match="taken to be from a site that the model was fitted on"):
        local.estimate(TARGET, known=Known(24, 0.15, n=2000))


@pytest.mark.parametrize(
    ("message", "figures"),
    [
        ("Divide a percentage by 100", [(24, 62, 100)]),
        ("Divide a percentage by 100", [(24, 0.62, None, 0.5, 70)]),
        ("outside the source's follow-up", [(730, 0.5, 100)]),
        ("outside the source's follow-up", [(0, 1, 100)]),
        ("contradict each other", [(24, 0.6, 100), (60, 0.65, 100)]),
        ("contradict each other", [(24, 0.6, 900), (24, 0.8, 900)]),
        ("contradicts", [(24, 0.8, 900), *[(24, 0.6, 450, None, None, f"sex={s}") for s in "FM"]]),
        ("nobody in sex=X", [(24, 0.6, 100, None, None, "sex=X")]),
        ("no column 'ward'", [(24, 0.6, 100, None, None, "ward=A")]),
        ("column=level", [(24, 0.6, 100, None, None, "women")]),
        ("either n, or both", [(24, 0.6)]),
        ("either n, or both", [(24, 0.6, 100, 0.5, 0.7)]),
        ("must hold the value", [(24, 0.6, None, 0.7, 0.8)]),
        ("must be 0 or more", [(24, np.nan, 100)]),
    ],
)
def test_bad_figures_are_refused(model, message, figures):
    with pytest.raises(InputError, match=message):
        model.estimate(TARGET, known=[Known(*each) for each in figures])


def test_the_targets_own_outcome_columns_change_nothing(model):
    known, outcomes = Known(24, 0.6, n=100), pd.DataFrame({"time": 1.0, "event": 1}, TARGET.index)
    tables = [model.estimate(each, known=known) for each in (TARGET, TARGET.join(outcomes))]
    pd.testing.assert_frame_equal(*tables)
