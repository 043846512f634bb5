import gzip
import html
import io
import json
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mcsurv import InputError, MulticalibratedSurvival
from mcsurv.cli.main import main
from mcsurv.data.cleaning import loading
from mcsurv.methods import ipsw
from mcsurv.methods.recommended import method as recommended
from samples import cohort, cohort_file, true_survival
from studies import blank_pictures

SOURCE = "--source a.csv --time months --event status --covariates age,sex,creatinine --times 24,60"
SAVED = Path(__file__).parents[2] / "data/model_v1"
VERSION_ONE = gzip.decompress((SAVED / "model.json.gz").read_bytes()).decode()


@pytest.fixture
def mcsurv(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cohort_file(500).to_csv("a.csv", index=False)
    cohort(200, seed=1, older_by=5)[0].to_csv("b.csv", index=False)

    def run(line, *more, code=0):
        assert main([*line.split(), *more]) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


def table(text):
    return pd.read_csv(io.StringIO(text))


def test_estimate_is_right_and_repeatable_and_equals_fit_then_predict(mcsurv):
    printed = mcsurv(f"estimate {SOURCE} --target b.csv --subgroups sex")
    truth = true_survival(pd.read_csv("b.csv"), [24, 60]).mean(axis=0)
    assert_allclose(table(printed)["estimate"][:2], truth, atol=0.05)
    assert mcsurv(f"estimate {SOURCE} --target b.csv --subgroups sex") == printed

    mcsurv(f"fit {SOURCE} --output model.json")
    pd.read_csv("b.csv").replace({"F": "f "}).rename(columns=str.upper).to_excel(
        "b.xlsx", index=False
    )
    assert mcsurv("predict --model model.json --target b.xlsx --subgroups sex") == printed
    people = table(mcsurv("predict --model model.json --target b.csv"))
    assert list(people) == ["row", "survival_24", "survival_60"]
    assert people["survival_60"].mean() == pytest.approx(table(printed)["estimate"][1])


@blank_pictures()
def test_a_report_cleans_and_fits_once_and_changes_no_number(mcsurv, monkeypatch):
    plain, calls = mcsurv(f"estimate {SOURCE} --target b.csv"), Counter()

    def count(home, name):
        function = getattr(home, name)
        monkeypatch.setattr(home, name, lambda *a: calls.update([name]) or function(*a))

    count(loading, "read_table")
    count(recommended, "fit_model")
    count(ipsw, "_sandwich_half_width")
    assert mcsurv(f"estimate {SOURCE} --target b.csv --report out.html") == plain
    # Two files, and two kinds of IPSW for all five splits.
    assert calls == {"read_table": 2, "fit_model": 1, "_sandwich_half_width": 2}


@blank_pictures()
def test_a_score_is_calibrated_saved_and_updated(mcsurv):
    for path in ("a.csv", "b.csv"):
        people = pd.read_csv(path)
        people.assign(pce=100 - 100 * true_survival(people, [90])[:, 0]).to_csv(path, index=False)
    score = "--score pce --score-time 60 --score-kind percent"
    printed = mcsurv(f"estimate {SOURCE} {score} --target b.csv --subgroups sex")
    truth = true_survival(pd.read_csv("b.csv"), [24, 60]).mean(axis=0)
    assert_allclose(table(printed)["estimate"][:2], truth, atol=0.05)
    assert (
        mcsurv(f"estimate {SOURCE} {score} --target b.csv --subgroups sex --report r.html")
        == printed
    )
    assert (
        "{estimate:.3f} <small>({lower:.3f} to".format_map(table(printed).iloc[0])
        in Path("r.html").read_text()
    )
    mcsurv(f"fit {SOURCE} {score} --output model.json")
    assert mcsurv("predict --model model.json --target b.csv --subgroups sex") == printed

    mcsurv("fit --base model.json --source a.csv --time months --event status --output new.json")
    people = table(mcsurv("predict --model new.json --target b.csv --intervals"))
    assert (
        people["survival_60"]
        .between(people["survival_60_lower"], people["survival_60_upper"])
        .all()
    )
    assert people["survival_60"].mean() == pytest.approx(truth[1], abs=0.05)

    pd.read_csv("b.csv").assign(pce=lambda t: t["pce"].mask(t.index == 1)).to_csv(
        "b.csv", index=False
    )
    assert "'pce', row 3" in mcsurv(f"estimate {SOURCE} {score} --target b.csv", code=1)
    assert "needs the time" in mcsurv(f"estimate {SOURCE} --score pce --target b.csv", code=1)


def test_labels_stay_text_in_the_csv_and_the_report(mcsurv):
    names = {"age": "<script>alert(1)</script>", "sex": "=1+1", "creatinine": "50%_a"}
    for path in ("a.csv", "b.csv"):
        pd.read_csv(path).replace({"F": r"$\x$", "M": "_<b>"}).rename(columns=names).to_csv(
            path, index=False
        )
    printed = mcsurv(
        f"estimate {SOURCE} --target b.csv --report out.html",
        "--covariates",
        ",".join(names.values()),
        "--subgroups",
        "=1+1",
    )
    report = Path("out.html").read_text()
    assert "\n'=1+1=$\\x$," in printed and "\n=" not in printed
    assert "<script>alert" not in report and "<b>" not in report
    assert html.escape(names["age"]) in report
    assert (
        "{estimate:.3f} <small>({lower:.3f} to {upper:.3f})".format_map(table(printed).iloc[0])
        in report
    )


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("--source c.csv", "c.csv: There is no such file"),
        ("--covariates agee", "a.csv: There is no column 'agee'. Did you mean 'age'?"),
        ("--times 900", "Time 900 is past the longest follow-up"),
        ("--entry start", "Give either --time, or both"),
        ("--report a.csv", "would replace an input"),
        ("--event-codes censored=0,event=2", "'1' is not in event_codes"),
    ],
)
def test_errors_are_one_message_and_a_failure_code(mcsurv, extra, message):
    assert message in mcsurv(f"estimate {SOURCE} --target b.csv {extra}", code=1)


@pytest.mark.parametrize("estimand", ["survival", "time_lost"])
def test_a_saved_model_predicts_identically_and_holds_no_rows(tmp_path, estimand):
    X, y = cohort(300, causes=2)
    X["age"] += 1e-7 * X.index
    y["time"] += 1e-7 * X.index
    model = MulticalibratedSurvival([24, 60], estimand).fit(X, y)
    model.save(path := tmp_path / "model.json")
    loaded = MulticalibratedSurvival.load(path)
    assert_array_equal(loaded.predict(X), model.predict(X))
    assert_frame_equal(loaded.estimate(X, ["sex"]), model.estimate(X, ["sex"]))
    stored = set()
    json.loads(path.read_text(), parse_float=lambda text: stored.add(round(float(text), 9)))
    assert not stored & {round(value, 9) for value in (*X["age"][1:], *y["time"][1:])}


def test_format_version_one_still_opens(tmp_path):
    expected = pd.read_csv(SAVED / "predictions.csv")
    (tmp_path / "model.json").write_text(VERSION_ONE)
    model = MulticalibratedSurvival.load(tmp_path / "model.json")
    assert_allclose(model.predict(expected), expected[["at_24", "at_60"]], rtol=1e-9)
    columns, estimates = (
        ["estimate", "lower", "upper", "outside_support"],
        pd.read_csv(SAVED / "estimates.csv"),
    )
    assert_allclose(model.estimate(expected, ["sex"])[columns], estimates[columns], rtol=1e-9)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "damaged"),
        (lambda text: text.replace("24.0", "25.0", 1), "damaged"),
        (lambda text: text.replace('"format_version":1', '"format_version":0'), "damaged"),
        (lambda text: text.replace('"format_version":1', '"format_version":3'), "damaged"),
        (lambda text: "[1]", "not an mcsurv model"),
        (
            lambda text: text.replace('"format_version":1', '"format_version":99'),
            "newer .* Upgrade",
        ),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, damage, message):
    (tmp_path / "model.json").write_text(damage(VERSION_ONE))
    with pytest.raises(InputError, match=message):
        MulticalibratedSurvival.load(tmp_path / "model.json")


def test_check_says_what_was_understood_and_fits_nothing(mcsurv, capsys, monkeypatch):
    monkeypatch.setattr(recommended, "fit_model", None)
    people = pd.read_csv("a.csv").rename(columns={"creatinine": "creatinine, mg/dL"})
    people.to_csv("a.csv", index=False)
    flags = "--source a.csv --time months --event status --times 0.2 --covariates"
    assert main(["check", *flags.split(), "age,creatinine, mg/dL, sex"]) == 0
    out, err = capsys.readouterr()
    events = people["status"].sum()
    assert not out and "Nearly all events come after" in err
    assert f"500 people, {events} events, {500 - events} censored" in err
    assert f"median follow-up {people['months'].median():g}" in err
    assert "0 is censored, 1 is the event" in err
    assert "categories: sex; numbers: age, creatinine, mg/dL" in err


def test_a_terminal_gets_an_aligned_and_rounded_table(mcsurv, monkeypatch):
    command = f"estimate {SOURCE} --target b.csv --subgroups sex"
    piped = table(mcsurv(command))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    header, *rows = mcsurv(command).splitlines()
    assert header.split()[:5] == ["subgroup", "time", "estimate", "lower", "upper"]
    end = header.index("estimate") + len("estimate")
    assert [row[end - 5 : end] for row in rows] == [f"{each:.3f}" for each in piped["estimate"]]
