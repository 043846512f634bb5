import io

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from sklearn.base import clone

import mcsurv
from mcsurv import IPSW, InputError, MCBoost, MulticalibratedSurvival, Score
from mcsurv.cli.main import main
from mcsurv.errors import recorded_warnings
from mcsurv.scheduling.in_process import build
from mcsurv.scheduling.plan import planned_folds
from mcsurv.storage.frames import read_frames
from readability import obstacles
from samples import cohort, true_survival
from studies import resolved

X, Y = cohort(450)
NAMES = ["$\\frac$", "=1+1", "<b>C</b>"]
SITE = np.repeat(NAMES, 150)
RNG = np.random.default_rng(0)
SURVEY = {"sample_weight": RNG.uniform(1, 4, 450), "cluster": np.arange(450) // 5}
RISK = 1 - true_survival(X, [24])[:, 0]


def rows_of(found, site):
    return found.sites[found.sites["site"] == site].reset_index(drop=True)


@pytest.fixture(scope="module")
def found():
    model = MulticalibratedSurvival([24, 60], random_state=3)
    return mcsurv.validate(model, X, Y, site=SITE, subgroups=["sex"])


@pytest.mark.parametrize(
    ("model", "design"),
    [
        (MulticalibratedSurvival([24]), SURVEY),
        (
            MulticalibratedSurvival([24], "rmst", start=2),
            {"delayed_entry": Y["time"] * (np.arange(450) % 2) / 9},
        ),
        (MCBoost([24]), {}),
        (IPSW([24]), SURVEY),
    ],
)
def test_a_site_gets_the_estimate_of_a_fit_to_the_others(model, design):
    left = NAMES[1] == SITE
    rest = {name: values[~left] for name, values in design.items()}
    if isinstance(model, MulticalibratedSurvival):
        rest["site"] = SITE[~left]
    left &= (Y["time"] > (getattr(model, "start", None) or 0)).to_numpy()
    weight = design["sample_weight"][left] if "sample_weight" in design else None
    fitted = clone(model).fit(X[NAMES[1] != SITE], Y[NAMES[1] != SITE], **rest)
    expected = fitted.estimate(X[left], ["sex"], sample_weight=weight)
    own = rows_of(mcsurv.validate(model, X, Y, site=SITE, subgroups=["sex"], **design), NAMES[1])
    shared = expected.filter(regex="estimate|lower|upper").columns
    np.testing.assert_allclose(own[shared], expected[shared], rtol=1e-3)
    assert not hasattr(model, "fit_")
    assert own["auc"].isna().all() == (isinstance(model, IPSW) or model.estimand == "rmst")


def test_what_happened_is_the_kaplan_meier_estimate(found):
    assert list(found.sites)[:6] == ["site", "subgroup", "time", "n", "estimate", "observed"]
    for row in found.sites.query("subgroup == 'sex=F'").itertuples():
        own = Y[(row.site == SITE) & (X["sex"] == "F")]
        survival = KaplanMeierFitter().fit(own["time"], own["event"]).predict(row.time)
        assert (row.n, row.observed) == (len(own), pytest.approx(survival))
        assert row.observed_over_expected == pytest.approx((1 - survival) / (1 - row.estimate))


def test_the_outcomes_of_a_site_do_not_reach_its_estimate(found):
    worse = Y.assign(time=np.where(NAMES[0] == SITE, Y["time"] / 5, Y["time"]))
    model = MulticalibratedSurvival([24, 60], random_state=3)
    changed = mcsurv.validate(model, X, worse, site=SITE, subgroups=["sex"])
    ends = ["estimate", "lower", "upper", "prediction_lower", "prediction_upper"]
    own = rows_of(changed, NAMES[0])
    pd.testing.assert_frame_equal(own[ends], rows_of(found, NAMES[0])[ends])
    assert not own["covered"][0] and not own["prediction_covered"][0]
    assert rows_of(changed, NAMES[1])["estimate"][0] != rows_of(found, NAMES[1])["estimate"][0]


def test_a_score_is_judged_as_an_audit_judges_it():
    scored = X.assign(risk=100 * RISK, site=SITE)
    found = mcsurv.validate(Score("risk", 24, "percent"), scored, Y, site=SITE)
    left = NAMES[2] == SITE
    audit = mcsurv.audit(1 - RISK[left, None], X[left], Y[left], [24]).performance
    for name in ("observed_over_expected", "slope", "auc"):
        expected = audit.query("measure == @name")[["estimate", "lower", "upper"]]
        np.testing.assert_allclose(rows_of(found, NAMES[2]).filter(regex=f"^{name}"), expected)
    assert "Nothing was fitted" in found.description and found.sites["covered"].isna().all()


def test_censoring_that_follows_the_risk_is_reported_and_can_be_allowed_for():
    rng = np.random.default_rng(1)
    rate = np.exp(rng.normal(0, 1, 4000)) / 40
    failure, lost = rng.exponential(1 / rate), rng.exponential(0.7 / rate)
    y = pd.DataFrame({"time": np.minimum(failure, lost), "event": 1 * (failure < lost)})
    given = Score("risk", 12), pd.DataFrame({"risk": 1 - np.exp(-12 * rate)}), y, [1, 2] * 2000
    with pytest.warns(mcsurv.McsurvWarning, match="Censoring depends on"):
        biased = mcsurv.validate(*given).sites["error"].mean()
    with recorded_warnings():  # some weights are large
        mended = mcsurv.validate(*given, censoring="cox").sites["error"].mean()
    assert abs(mended) < 0.03 < -biased


def test_a_fold_that_cannot_be_fitted_leaves_the_others():
    short = (NAMES[0] != SITE) & (Y["time"] > 20)
    y = Y.assign(time=Y["time"].mask(short, 20), event=Y["event"].mask(short, 0))
    with pytest.warns(mcsurv.McsurvWarning, match="1 of the sites.*could not be fitted"):
        found = mcsurv.validate(IPSW([12, 24]), X, y, site=SITE)
    assert len(found.sites) == 6 and rows_of(found, NAMES[0])["estimate"].isna().all()
    assert rows_of(found, NAMES[1])["observed"].isna().tolist() == [False, True]
    assert found.pooled.query("measure == 'coverage'")["sites"].tolist() == [2, 0]


@pytest.mark.parametrize("reason", ["no events", "missing in all", "one cluster"])
def test_what_only_one_site_has_sinks_only_its_own_fold(reason):
    own, x, y, design = np.arange(450) < 300, X, Y, {}
    if reason == "no events":
        y = Y.assign(event=Y["event"] * own)
    elif reason == "missing in all":
        x = X.assign(sex=X["sex"].where(own))
    else:
        design = {"cluster": np.arange(450) // 5 * own}
    model = MulticalibratedSurvival([24], missing="impute")
    with pytest.warns(mcsurv.McsurvWarning) as given:
        found = mcsurv.validate(model, x, y, site=np.where(own, "A", "B"), **design)
    assert found.sites["estimate"].notna().tolist() == [False, True]
    assert any(reason in str(each.message) for each in given)


def test_a_level_that_only_one_site_has_is_named():
    ward = X.assign(ward=np.where(np.arange(450) < 40, "x", np.resize(["a", "b"], 450)))
    with pytest.warns(mcsurv.McsurvWarning, match="lack a level of 'ward'"):
        found = mcsurv.validate(MCBoost([24]), ward, Y, site=SITE)
    assert (found.sites["note"] != "").sum() == 1


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (IPSW([24]), {}, "Give site"),
        (IPSW([24]), {"site": ["A"] * 450}, "at least two sites"),
        (IPSW([24]), {"site": [None, *SITE[1:]]}, "site is missing in row 0"),
        (IPSW([24]), {"site": SITE[1:]}, "site"),
        (IPSW([24]), {"site": SITE, "times": [12]}, "times is for a Score"),
        (
            IPSW([24]),
            {"site": SITE, "delayed_entry": Y["time"] * (np.arange(450) % 2) / 9},
            "delayed entry",
        ),
        (IPSW([2400]), {"site": SITE}, "follow-up"),
        (Score("age", kind="index"), {"site": SITE}, "Give times"),
        (Score("agee", 24), {"site": SITE}, "agee"),
        ("cox", {"site": SITE}, "model must be"),
    ],
)
def test_bad_input_is_named(model, arguments, message):
    with pytest.raises(InputError, match=message):
        mcsurv.validate(model, X, Y, **arguments)


def test_names_stay_text_in_the_forest_plot(found):
    figure = found.plot(24, "sex=F")
    figure.savefig(io.BytesIO())
    labels = [each.get_text() for each in figure.axes[0].get_yticklabels()]
    assert sorted(each.rpartition(" ")[0] for each in labels[:-1]) == sorted(NAMES)
    assert len(figure.axes) == 4


@pytest.fixture
def file(tmp_path):
    table = X.assign(months=Y["time"], status=Y["event"], hospital=SITE, risk=RISK)
    table.to_csv(path := tmp_path / "sites.csv", index=False)
    return str(path)


def command(file, *more):
    flags = "--time months --event status --site hospital --subgroups sex"
    return main(["validate", "--source", file, *flags.split(), *more])


def test_the_command_gives_the_numbers_of_the_library(found, file, tmp_path, capsys):
    flags = "--covariates age,sex,creatinine --times 24,60 --seed 3 --report"
    assert command(file, *flags.split(), str(page := tmp_path / "page.html")) == 0
    out, err = capsys.readouterr()
    numbers = found.sites.select_dtypes("number")
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))[list(numbers)], numbers, atol=1e-7)
    assert "'=1+1" in out and "Each of 3 sites was left out" in err
    assert "&lt;b&gt;C" in page.read_text() and "data:image/png" in page.read_text()
    assert obstacles(page.read_text()) == []


def test_the_command_hides_small_cells(file, tmp_path, capsys):
    flags = "--score risk --score-time 24 --min-cell 35 --report"
    assert command(file, *flags.split(), str(tmp_path / "page.html")) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out))
    assert table["subgroup"].tolist() == ["all"] * 3 and "events" not in table
    assert "score-calibrated" in err and "uncalibrated" in err


def test_a_study_compares_every_method(found, file, tmp_path):
    settings = {"source": {"path": file}, "target": {"path": file}, "site": "hospital"}
    settings |= {"time": "months", "event": "status", "covariates": list(X), "subgroups": ["sex"]}
    settings |= {"times": [24, 60], "seed": 3, "base_model": {"rf": {"trees": 5}}}
    study = resolved(studies={"mine": settings})["mine"]
    files = build("validation", study, tmp_path)
    np.testing.assert_allclose(
        pd.read_csv(files["validation"])["estimate"], found.sites["estimate"]
    )
    methods = read_frames(files["validated"])["validation_methods"].set_index("method")
    assert len(methods) == 13 and (methods["estimates"] == 6).all()
    error = found.sites.query("subgroup == 'all'").eval("estimate - observed").abs().mean()
    assert methods["absolute_error"]["recommended"] == pytest.approx(error)
    assert len(planned_folds(study)) == 20 and not planned_folds(resolved()["flchain"])
