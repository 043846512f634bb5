"""Imputation, published tables, balancing, contrasts and the sensitivity analysis."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.optimize import minimize

import designs
from mcsurv import IPSW, InputError, MCBoost, MulticalibratedSurvival, Summary
from mcsurv.data.intake import read_source, read_target
from mcsurv.errors import DataWarning, OverlapWarning, WeightWarning
from mcsurv.methods.balanced import entropy_weights
from samples import cohort, true_survival

TIMES, (X, Y), TARGET = designs.TIMES, cohort(600), cohort(400, 9, older_by=4)[0]
TABLE = {"age": {"mean": 64, "sd": 8}, "sex": {"F": 0.55, "M": 0.45}}
TABLE["creatinine"] = {"median": 1.1, "q1": 0.9, "q3": 1.4}


@pytest.fixture(scope="module")
def model():
    return designs.recommended().fit(X, Y)


@pytest.fixture(scope="module")
def imputed():
    X, y, target, truth = designs.with_gaps(0, n=3000)
    return designs.recommended(missing="impute").fit(X, y), target, truth


def test_imputation_removes_the_bias_of_complete_cases(imputed):
    model, target, truth = imputed
    table = model.estimate(target, "sex")
    assert_allclose(table["estimate"][:2], truth, atol=0.025)
    assert table["n"][0] == 500


def test_with_nothing_missing_it_is_the_plain_estimate(model):
    found = designs.recommended(missing="impute").fit(X, Y).estimate(TARGET)
    assert_frame_equal(found, model.estimate(TARGET))


def test_a_saved_model_predicts_for_incomplete_rows_and_holds_none(imputed, tmp_path):
    model, target, _ = imputed
    model.save(tmp_path / "model.json")
    loaded = MulticalibratedSurvival.load(tmp_path / "model.json")
    assert_array_equal(loaded.predict(target), model.predict(target))
    assert_frame_equal(loaded.estimate(target), model.estimate(target))
    like_the_source = X.assign(age=X["age"].mask(X.index % 3 == 0))
    assert_allclose(loaded.predict(like_the_source[:15]), loaded.predict(like_the_source)[:15])
    known = pd.DataFrame({"age": [60.0], "sex": "F", "creatinine": 1.0})
    (low, high), (wide_low, wide_high) = (
        loaded.predict_interval(each) for each in (known, known.assign(age=np.nan))
    )
    assert np.all((wide_low < low - 0.05) & (high + 0.05 < wide_high))
    assert '"shape":[3000' not in (tmp_path / "model.json").read_text()
    updated = designs.recommended(base=loaded).fit(X, Y)
    assert_allclose(updated.predict(TARGET), loaded.predict(TARGET), atol=0.08)


def test_a_category_of_several_levels_is_imputed_with_its_own_levels():
    stage = pd.qcut(X["age"], 3, ["I", "II", "III"]).astype(object)
    gappy = X.drop(columns="age").assign(stage=stage.mask(X.index % 3 == 0))
    model = designs.recommended(missing="impute").fit(gappy, Y)
    whole = designs.recommended().fit(gappy.assign(stage=stage), Y)
    assert_allclose(model.predict(gappy.dropna()), whole.predict(gappy.dropna()), atol=0.12)
    assert model.fit_.support.binary[-2:].all()


def test_missing_values_that_cannot_be_imputed_are_refused(model, imputed):
    with pytest.raises(InputError, match="'age' is missing in every row"):
        designs.recommended(missing="impute").fit(X.assign(age=np.nan), Y)
    with pytest.raises(InputError, match="set missing to impute"):
        model.estimate(imputed[1])


def test_made_up_rows_match_the_table_and_keep_the_sources_dependence():
    stage = pd.qcut(X["age"] + 20 * X["creatinine"], 3, ["I", "II", "III"]).astype(object)
    source = X.assign(stage=stage, crp=np.exp((X["age"] - 60) / 10), sick=1 * (X["age"] > 65))
    table = TABLE | {"stage": {"I": 0.2, "II": 0.3, "III": 0.5}, "crp": {"mean": 2, "sd": 3}}
    summary = Summary(table | {"sick": {True: 0.4, False: 0.6}}, 100)
    rows = read_target(summary, read_source(source, Y)[1]).table.frame
    assert_allclose(rows[["age", "crp", "sick"]].mean(), [64, 2, 0.4], atol=1e-3)
    assert_allclose(rows[["age", "crp"]].std(ddof=0), [8, 3])
    assert_allclose(rows["creatinine"].quantile([0.25, 0.5, 0.75]), [0.9, 1.1, 1.4], atol=1e-3)
    assert_allclose(rows["stage"].value_counts(normalize=True), [0.5, 0.3, 0.2], atol=1e-3)
    assert rows["crp"].min() >= 0 and rows["age"].corr(rows["crp"], "spearman") > 0.95


@pytest.mark.parametrize(
    "make", [designs.recommended, lambda: MCBoost(TIMES), lambda: IPSW(TIMES, balanced=True)]
)
def test_a_table_gives_nearly_the_estimate_of_its_rows(make):
    fitted = make().fit(X, Y)
    from_table, from_rows = (fitted.estimate(each) for each in (designs.table_of(TARGET), TARGET))
    assert_allclose(from_table["estimate"], from_rows["estimate"], atol=0.01)
    assert from_table["n"].tolist() == [400, 400]


def test_a_saved_model_of_either_format_answers_for_a_table(model, tmp_path):
    model.save(path := tmp_path / "model.json")
    summary = Summary(TABLE, n=383)
    assert_frame_equal(
        MulticalibratedSurvival.load(path).estimate(summary), model.estimate(summary)
    )
    first = Path(__file__).parents[2] / "data/model_v1/model.json.gz"
    path.write_bytes(gzip.decompress(first.read_bytes()))
    old = MulticalibratedSurvival.load(path)
    rows = TARGET[list(old.feature_names_in_)]
    assert_allclose(
        old.estimate(designs.table_of(rows))["estimate"], old.estimate(rows)["estimate"], rtol=0.03
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sex": {"F": 0.55, "M": 0.55}}, "add up to 1.1"),
        ({"sex": {"X": 0.5, "M": 0.5}}, "no level 'X'"),
        ({"sex": {"mean": 0.5}}, "give the share of each level"),
        ({"age": {"mean": 64, "se": 1}}, "Give mean and sd"),
        ({"age": {"mean": 64, "sd": -1}}, "cannot be negative"),
        ({"age": {"median": 64, "quartiles": [70, 80]}}, "between q1 and q3"),
        ({"age": {"old": 0.5, "young": 0.5}}, "give its mean and sd"),
    ],
)
def test_a_bad_table_is_refused(model, change, message):
    with pytest.raises(InputError, match=message):
        model.estimate(Summary(TABLE | change, n=100))


def test_a_table_that_is_far_or_partial_is_reported(model):
    with pytest.warns(OverlapWarning) as found:
        model.estimate(Summary(TABLE | {"age": {"mean": 85, "sd": 5}}, n=100))
    assert "beyond the source in age" in str(found[0].message)
    with pytest.warns(DataWarning, match="lacks sex, creatinine"):
        model.estimate(Summary({"age": TABLE["age"]}, n=100))


def test_entropy_weights_solve_the_constrained_problem():
    rng = np.random.default_rng(0)
    gaps, base = rng.normal(0.3, 1, (25, 2)), rng.uniform(1, 2, 25)
    constraints = {"type": "eq", "fun": lambda w: np.append(w @ gaps, w.sum() - 1)}
    direct = minimize(
        lambda w: w @ np.log(w / base),
        base / base.sum(),
        bounds=[(1e-9, 1)] * 25,
        constraints=constraints,
        tol=1e-12,
    )
    assert_allclose(entropy_weights(gaps, base), direct.x, atol=1e-5)


def test_moments_out_of_reach_give_no_estimate_and_uneven_weights_a_mark():
    balanced = IPSW(TIMES, balanced=True).fit(X, Y)
    with pytest.warns((WeightWarning, DataWarning)):
        assert balanced.estimate(TARGET.assign(age=TARGET["age"] + 40))["estimate"].isna().all()
        assert (
            IPSW(TIMES)
            .fit(X, Y)
            .estimate(TARGET.assign(age=TARGET["age"] + 14))["short_interval"]
            .all()
        )
    assert not balanced.estimate(TARGET)["short_interval"].any()


def test_contrasts_come_from_joint_draws(model):
    men, women = (TARGET[TARGET["sex"] == sex] for sex in "MF")
    a, b = model.estimate(men), model.estimate(women)
    difference, ratio = model.contrast(men, women), model.contrast(men, women, scale="ratio")
    ends = ["lower", "upper", "prediction_lower", "prediction_upper"]
    assert list(difference) == ["time", "estimate", *ends]
    assert_allclose(difference["estimate"], a["estimate"] - b["estimate"])
    assert_allclose(ratio["estimate"], a["estimate"] / b["estimate"])
    assert_allclose(model.contrast(women, men)[["upper", "lower"]], -difference[["lower", "upper"]])
    assert_allclose(model.contrast(men, men).iloc[:, 1:], 0, atol=1e-12)
    assert model.contrast(Summary(TABLE, 100), TARGET).eval("upper - lower").max() < 0.045


def test_a_hazard_ratio_raises_survival_to_its_power(model):
    found = model.estimate(TARGET, hazard_ratio=1.5)
    assert_allclose(found["estimate"], (model.predict(TARGET) ** 1.5).mean(axis=0))
    with pytest.raises(InputError, match="above 0"):
        model.estimate(TARGET, hazard_ratio=0)


def test_among_competing_risks_it_scales_the_cause_of_interest_alone():
    model = designs.recommended(estimand="incidence").fit(*cohort(4000, causes=2))
    truth = 0.75 * (1 - true_survival(TARGET, 2 * TIMES).mean(axis=0))
    assert_allclose(model.estimate(TARGET, hazard_ratio=3)["estimate"], truth, atol=0.035)
