"""Known outcomes at the command line and in a study: the library's numbers, always in sight."""

import html
import io
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import designs
from mcsurv import InputError, Known, Summary
from mcsurv.cli.flags import known_outcomes
from mcsurv.cli.main import main
from mcsurv.methods.estimates import ENDS
from mcsurv.scheduling.in_process import build
from mcsurv.scheduling.plan import STAGES, stages_for
from mcsurv.storage.frames import read_frames
from samples import cohort
from studies import blank_pictures, resolved

(X, Y), (TARGET, FATES) = cohort(400), cohort(120, 9, older_by=4)
TABLE = {"age": {"mean": 64, "sd": 8}, "sex": {"F": 0.55, "M": 0.45}, "creatinine": {"mean": 1}}
FIT = "--source a.csv --time time --event event --covariates age,sex,creatinine --times 24,60"
FIGURES = [Known(24, 0.5, n=400), Known(60, 0.2, lower=0.15, upper=0.26, subgroup="sex=F")]
FLAGS = (
    "--known time=24,value=0.5,n=400 --known time=60,value=.2,lower=.15,upper=.26,subgroup=sex=F"
)
ONE = {"time": 24, "value": 0.5, "n": 400}
COLUMNS = [*ENDS, "without_known"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("known")
    X.join(Y).assign(rank=X["age"] + 9 * X["creatinine"]).to_csv(folder / "a.csv", index=False)
    target = TARGET.assign(rank=TARGET["age"] + 9 * TARGET["creatinine"])
    target.join(FATES).to_csv(folder / "b.csv", index=False)
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    """Returns the table, if any, and what was said."""
    monkeypatch.chdir(folder)

    def run(line, code=0):
        status, (out, err) = main(line.split()), capsys.readouterr()
        assert status == code, err
        return pd.read_csv(io.StringIO(out)) if out else None, err

    return run


@pytest.fixture(scope="module")
def model(folder):
    model = designs.recommended(random_state=1).fit(X, Y)
    model.save(folder / "model.json")
    return model


def study_of(folder, known, **settings):
    mine = {
        "source": {"path": str(folder / "a.csv")},
        "target": {"path": str(folder / "b.csv"), "known": known},
        "time": "time",
        "event": "event",
        "covariates": list(X),
        "subgroups": ["sex"],
        "times": [24, 60],
        "replicates": 1,
        "base_model": {"rf": {"trees": 3}},
    }
    return resolved(studies={"mine": mine | settings})["mine"]


def test_a_figure_may_be_written_in_any_of_these_ways(tmp_path):
    (path := tmp_path / "a=b.yaml").write_text(yaml.safe_dump({"known": [ONE]}))
    flow = "{time: 24, value: 0.5, n: 400}"
    for text in ("time=24, value=0.5, n=4e2", flow, f"[{flow}]", str(path)):
        assert study_of(tmp_path, known_outcomes(text)).known == {"target": FIGURES[:1]}
    assert study_of(tmp_path, ONE).known == {"target": FIGURES[:1]}
    assert known_outcomes("subgroup=band=[50,60),n=9") == [{"subgroup": "band=[50,60)", "n": "9"}]


@pytest.mark.parametrize("text", ["absent.yaml", "time=6,time=9", "{time:6", "{n: 1, n: 2}"])
def test_what_is_no_figure_is_refused(text, capsys):
    with pytest.raises(SystemExit):
        main(["check", *FIT.split(), "--known", text])
    assert "argument --known" in capsys.readouterr().err


@pytest.mark.parametrize("command", [f"estimate {FIT}", "predict --model model.json"])
def test_estimates_are_the_librarys_and_say_what_was_supplied(run, model, command):
    table, said = run(f"{command} --target b.csv --subgroups sex {FLAGS}")
    assert_allclose(table[COLUMNS], model.estimate(TARGET, "sex", known=FIGURES)[COLUMNS], 1e-5)
    assert_allclose(table["without_known"], model.estimate(TARGET, "sex")["estimate"], 1e-5)
    assert "target: known survival probability of 0.2 (0.15 to 0.26) at time 60 in sex=F" in said


def test_peoples_predictions_stand_beside_those_without_it(run, model):
    table, said = run(f"predict --model model.json --target b.csv {FLAGS}")
    assert_allclose(table.iloc[:, 1:3], model.predict(TARGET, known=FIGURES), atol=1e-6)
    assert_allclose(table.filter(like="without_known"), model.predict(TARGET), atol=1e-6)
    assert "known survival probability of 0.5 (n = 400) at time 24" in said


@pytest.mark.parametrize("table", [{"summary": TABLE}, TABLE], ids=["nested", "flat"])
def test_a_published_table_may_hold_it(run, model, table):
    Path("table.yaml").write_text(yaml.safe_dump(table | {"size": 383, "known": ONE}))
    printed, _ = run("predict --model model.json --target table.yaml")
    expected = model.estimate(Summary(TABLE, 383), known=FIGURES[0])
    assert_allclose(printed[COLUMNS], expected[COLUMNS], atol=1e-6)


def test_a_table_may_still_have_a_covariate_of_that_name(tmp_path):
    (path := tmp_path / "table.yaml").write_text("known: {a: 0.5, b: 0.5}\nsize: 90")
    assert study_of(tmp_path, None, target={"path": str(path)}).known == {}
    path.write_text("known: [{time: 24, vlaue: 0.5, n: 9}]\nsize: 90")
    with pytest.raises(InputError, match=r"(?s)table.yaml.*Did you mean 'value'"):
        study_of(tmp_path, None, target={"path": str(path)})


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("time=24,value=55,n=400", "Divide a percentage by 100"),
        ("time=24,value=55%,n=400", "55% is 0.55"),
        ("time=730,value=0.5,n=400", "outside the source's follow-up"),
        ("time=24,value=0.5,n=400 --known time=60,value=0.6,n=400", "contradict each other"),
        ("time=24,value=0.5", "give either n, or both lower and upper"),
        ("time=24,value=0.5,n=40,subgroup=sex=X", "nobody in sex=X"),
        ("time=24,value=0.5,n=40,subgroup=event=1", "among the covariates or the subgroups"),
        ("time=24,value=0.5,n=4 --min-cell 5", "fewer than min_cell"),
        ("time=24,value=0.5,n=400,subgroup=sex=F --min-cell 100", "fewer than min_cell"),
    ],
)
def test_check_gives_the_errors_that_need_no_fit(run, flags, message):
    assert message in run(f"check {FIT} --target b.csv --known {flags}", 1)[1]


def test_check_needs_a_target_but_no_times(run):
    assert "Give --target too" in run(f"check {FIT} {FLAGS}", 1)[1]
    line = f"check {FIT.removesuffix(' --times 24,60')} --target b.csv {FLAGS}"
    assert "known survival probability of 0.5" in run(line)[1]


def test_a_source_has_none(tmp_path):
    with pytest.raises(InputError, match="only a target has `known`"):
        study_of(tmp_path, None, source={"path": "a.csv", "known": ONE})


def test_no_fit_and_no_validation_is_given_the_figures(tmp_path):
    plain, informed = (study_of(tmp_path, known, site="place") for known in (None, ONE))
    changed = [
        n for n, s in STAGES.items() if s.arguments(plain, "1") != s.arguments(informed, "1")
    ]
    assert changed == ["use_known", "report"]
    assert STAGES["use_known"] not in stages_for("report", plain)
    assert STAGES["use_known"] not in stages_for("validation", informed)


@pytest.fixture(scope="module")
@blank_pictures()
def built(folder):
    """With a score, two estimands, and a figure that is far too high."""
    far = {"time": 24, "value": 0.99, "n": 900}
    score = {"column": "rank", "kind": "index"}
    study = study_of(folder, far, score=score, estimands=["survival", "rmst"], time_unit="months")
    return build("report", study, folder / "study")


def test_a_study_updates_the_kept_fits_and_no_other_method(built, model):
    table = pd.read_csv(built["estimates"])
    used = table.dropna(subset="without_known")
    assert set(used["method"]) == {"recommended", "score-calibrated"}
    assert (used["estimate"] > used["without_known"]).all()
    with pytest.warns(UserWarning, match="far outside"):
        expected = model.estimate(TARGET, "sex", known=Known(24, 0.99, n=900))
    ours = used.query("method == 'recommended' and estimand == 'survival'")
    assert_allclose(ours[COLUMNS], expected[COLUMNS], atol=1e-6)


def test_the_report_says_what_was_supplied_and_who_used_it(built):
    page = html.unescape(built["report"].read_text())
    text = " ".join(re.sub("<[^>]*>", "", page).split())
    rows = pd.read_csv(built["estimates"]).query("method == 'score-calibrated' and time == 60")
    without = f"{100 * rows['without_known'].iloc[0]:.1f}%"
    for words in (
        "You supplied its survival probability of 99% at 24 months (n = 900).",
        f"Without that, the estimate is {without} (95% pre",
        "What to worry about Known outcome. The known outcome 0.99 (n = 900) at time 24 lies far",
        "used by recommended and score-calibrated, and by no other method",
        "no independent check if",
        "updated by Bayes' rule on its known survival probability of 99%",
    ):
        assert words in text
    for words in ("Methods disagree", "Data. The known", "For a new site they assume"):
        assert words not in text


def test_only_the_target_that_has_a_figure_is_updated(folder):
    targets = [{"path": str(folder / "b.csv"), "name": name} for name in ("plain", "told")]
    targets[1] |= {"known": ONE}
    study = study_of(folder, None, target=targets)
    checks = read_frames(build("diagnostics", study, folder / "two")["diagnostics"])
    assert set(checks["known"]["target"]) == {"told"}
    curves = checks["whole_curves"].query("subgroup == 'all' and time == 24").set_index("target")
    without = checks["without_known"].query("subgroup == 'all' and time == 24")
    assert curves.loc["plain", "estimate"] == pytest.approx(without["estimate"].item())
    assert abs(curves.loc["told", "estimate"] - 0.5) < abs(without["estimate"].item() - 0.5)


@pytest.mark.parametrize("command", ["check", "estimate"])
def test_a_score_carries_short_follow_up_to_a_later_figure(run, command):
    short = Y.assign(time=Y["time"].clip(upper=30), event=Y["event"] * (Y["time"] < 30))
    X.join(short).assign(risk=X["age"] / 120).to_csv("short.csv", index=False)
    TARGET.assign(risk=TARGET["age"] / 120).to_csv("scored.csv", index=False)
    line = f"{command} {FIT.replace('a.csv', 'short.csv')} --target scored.csv {FLAGS}"
    assert "past the longest follow-up" in run(line, 1)[1]
    assert "at time 60 in sex=F" in run(f"{line} --score risk --score-time 60")[1]
