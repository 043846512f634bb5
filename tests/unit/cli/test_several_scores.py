"""A list of scores, on the command line and in a config."""

import io

import numpy as np
import pandas as pd
import pytest

from mcsurv import InputError, Score
from mcsurv.cli.main import _parser, main
from mcsurv.cli.study import study_of
from samples import cohort, hazard
from studies import blank_pictures, resolved

SOURCE = ["--source", "a.csv", "--time", "time", "--event", "event"]
X, Y = cohort(300)
X["a"] = X["a,b"] = X["risk, 5y"] = -np.expm1(-60 * hazard(X))
X["<b>"] = (10 * X["a"] + np.random.default_rng(7).normal(0, 3, len(X))).round()
X["b"] = X["c"] = X["a"] / 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.join(Y).to_csv("a.csv", index=False)


def scores_of(score, flags, command="audit"):
    line = [command, *SOURCE, "--times", "60", "--score", score, *flags.split()]
    return study_of(_parser().parse_args(line)).scores


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("a,c", ["a", "c"]),
        ("a, c", ["a", "c"]),
        ("a,b", ["a,b"]),
        ("risk, 5y", ["risk, 5y"]),
        ("c,risk, 5y", ["c", "risk, 5y"]),
        ('"a,b",c', ["a,b", "c"]),
    ],
)
def test_a_comma_separates_scores_unless_the_file_has_it_in_a_name(text, columns):
    assert scores_of(text, "--score-time 60") == [Score(name, 60) for name in columns]


def test_the_times_go_to_the_scores_that_have_one():
    found = scores_of("a,b,c", "--score-time 60,24 --score-kind risk,index,percent")
    assert found == [Score("a", 60), Score("b", kind="index"), Score("c", 24, "percent")]


@pytest.mark.parametrize(
    ("score", "flags", "command", "message"),
    [
        ("a,c", "--score-time 1,2,3", "audit", "--score-time has 3 values"),
        ("a", "--score-kind risk,index", "audit", "--score-kind has 2 values"),
        ("a,c", "--score-kind index --score-time 1", "audit", "An index has no time"),
        ("a,a", "--score-time 1", "audit", "listed twice"),
        ("a,c", "--score-time 1 -o m.json", "fit", "fit calibrates one score"),
        ("a,c", "--score-time 1", "validate", "validate calibrates one score"),
        ("a,c", "--score-time 1 --covariates age --target a.csv", "estimate", "with --report"),
    ],
)
def test_refusals(score, flags, command, message):
    with pytest.raises(InputError, match=message):
        scores_of(score, flags, command)


@pytest.mark.parametrize("score", [[], ["a", "b"], [{"column": "a", "tme": 1}], "a"])
def test_a_config_lists_whole_scores(score):
    study = {"source": {"path": "a.csv"}, "target": {"path": "a.csv"}, "times": [60]}
    study |= {"time": "time", "event": "event", "covariates": ["age"], "score": score}
    with pytest.raises(InputError, match=r"studies\.mine\.score"):
        resolved(studies={"mine": study})


def test_the_audit_says_which_way_each_difference_goes(capsys, tmp_path):
    flags = "--score a,<b> --score-time 60 --score-kind risk,index --subgroups sex --report a.html"
    assert main(["audit", *SOURCE, *flags.split()]) == 0
    out, said = capsys.readouterr()
    rows = pd.read_csv(io.StringIO(out)).query("model == '<b>' and reference == 'a'")
    assert set(rows["measure"]) == {"auc_difference"}
    assert f"AUC of <b> minus that of a: {rows['estimate'].iloc[0]:+.4f}" in said
    assert "which favours a\n" in said and "compared by AUC alone" in said
    page = (tmp_path / "a.html").read_text()
    assert "&lt;b&gt;-calibrated minus a-calibrated" in page and "<b> minus" not in page


def test_a_restricted_audit_keeps_its_numbers_in_the_table(capsys):
    assert main(["audit", *SOURCE, "--score", "a,c", "--score-time", "60", "--restricted"]) == 0
    out, said = capsys.readouterr()
    assert "brier_difference" in out and "minus that of" not in said


@pytest.mark.parametrize("has_outcomes", [True, False])
@blank_pictures()
def test_a_report_uses_the_first_score_and_compares_all(has_outcomes, tmp_path, capsys):
    (X.join(Y) if has_outcomes else X).to_csv("b.csv", index=False)
    flags = "--target b.csv --covariates age --times 60 --score a,c --score-time 60 --report r.html"
    assert main(["estimate", *SOURCE, *flags.split()]) == 0
    assert "The estimates use the first score, a." in capsys.readouterr().err
    page = (tmp_path / "r.html").read_text()
    assert ("c minus a in target" in page and "Only the first, a," in page) == has_outcomes
    assert ("has no outcomes to compare the scores on" in page) != has_outcomes
