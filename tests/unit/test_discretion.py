"""Under `restricted` no value of a file reaches a message, and under `min_cell` no rare level."""

import re
import warnings
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from mcsurv import InputError, MulticalibratedSurvival
from mcsurv.cli.main import main
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.suppression import People
from mcsurv.discretion import discreet
from mcsurv.report.study_tables import flow
from mcsurv.scheduling.in_process import build
from project import MINE
from samples import cohort_file
from studies import blank_pictures, resolved


def test_other_libraries_messages_are_withheld(recwarn):
    with pytest.raises(InputError, match="KeyError in test_discretion") as error, discreet(True):
        warnings.warn("about ZEBRA", stacklevel=1)
        raise KeyError("ZEBRA")
    assert "ZEBRA" not in f"{error.value} {recwarn[0].message}"


PEOPLE = cohort_file(150).assign(id=range(150), entry="2001-02-03", exit="2005-06-17")
MARKS = re.compile("zebra|98765|9.88e|1867|173.4", re.I)
COMMAND = "--source a.csv --target b.csv --event status --covariates age,sex --subgroups sex"
DATES = "--entry entry --exit exit --time-unit months --times 24"


def marked(column, value):
    return PEOPLE.assign(**{column: PEOPLE[column].mask(PEOPLE.index == 7, value)})


def text(table):
    return table.to_csv(index=False)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        PEOPLE.to_csv(name, index=False)

    def run(line):
        main(line.split())
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("file", "content", "flags"),
    [
        *(("a.csv", text(marked(name, "zebra")), "") for name in ("age", "months", "status")),
        *(("a.csv", text(marked(name, 98765)), "") for name in ("age", "months", "status")),
        ("b.csv", text(marked("age", "zebra")), ""),
        ("b.csv", text(marked("sex", "zebra")), ""),
        ("a.csv", text(marked("months", -98765)), ""),
        ("a.csv", text(marked("age", "98765.1,2")), ""),
        ("a.csv", text(marked("status", "zebra")), "--event-codes censored=0,event=1"),
        ("a.csv", text(marked("months", 173.4).assign(status=PEOPLE.index % 7 % 2)), "--times 500"),
        ("a.csv", text(marked("entry", "1867-01-01")), DATES),
        ("a.csv", text(marked("exit", "1867-01-01")), DATES),
        ("a.csv", text(marked("exit", "zebra")), DATES),
        ("a.csv", text(marked("exit", 98765)), DATES),
        ("a.csv", text(PEOPLE.assign(id=98765)), "--id id"),
        (
            "a.csv",
            text(PEOPLE.assign(creatinine=[0.5] * 149 + [98765])),
            "--score creatinine --score-time 24",
        ),
        ("a.csv", text(marked("sex", "Zebra.").replace("F", "Zebra")), "--subgroups="),
        ("b.csv", text(PEOPLE.assign(age=98765)), ""),
        ("a.csv", "zebra,F,s,t,u,v,w,x\n" + text(PEOPLE).partition("\n")[2], "--header-row 1"),
        ("a.csv", text(PEOPLE.rename(columns={"age": "zebra"})), "--missing-values=aged=9"),
        ("a.csv", text(PEOPLE.rename(columns={"age": "zebra"})), ""),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_marked_value_is_quoted_unless_the_study_is_restricted(run, file, content, flags):
    Path(file).write_text(content)
    flags = flags if "--entry" in flags else f"--time months --times 24 {flags}"
    command = f"{'estimate' if '--score' in flags else 'check'} {COMMAND} {flags}"
    assert MARKS.search(run(command))
    assert not MARKS.search(run(f"{command} --restricted"))


def test_value_labels_are_not_quoted_either(run):
    for labels in (
        {"status": {0: "Dead zebra"}},
        {"age": {float(PEOPLE["age"][0]): "Unknown zebra"}},
    ):
        pyreadstat.write_sav(PEOPLE, "a.sav", variable_value_labels=labels)
        command = f"check {COMMAND} --source a.sav --time months"
        assert MARKS.search(run(command)) and not MARKS.search(run(f"{command} --restricted"))


@blank_pictures()
def test_no_output_names_a_rare_level(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, level in (("source", "zebra"), ("target", "zebra foal")):
        people = marked("sex", level).assign(flag=98765 * (PEOPLE.index < 3))
        people.to_csv(f"{name}.csv", index=False)
    settings = MINE | {"min_cell": 11, "replicates": 1, "covariates": ["age", "sex", "flag"]}
    with discreet(True):
        files = build("report", resolved(studies={"mine": settings})["mine"], tmp_path)
    shown = [file for file in (tmp_path / "reports").rglob("*") if file.suffix in (".csv", ".html")]
    assert len(shown) > 10 and "(rare)" in files["report"].read_text()
    for file in shown:
        assert not re.search(r"zebra|\b98765\b", re.sub('data:image[^"]*', "", file.read_text()))


def test_a_table_without_a_rule_is_withheld():
    assert list(disclosed({"new": PEOPLE, "inputs": PEOPLE}, People(11))) == ["inputs"]


def test_a_saved_model_pools_its_rare_levels_or_warns(run):
    sexes = ["zebra"] * 3 + [f"okapi {k // 4}" for k in range(12)] + list(PEOPLE["sex"][15:])
    fit = (
        "fit --source a.csv --time months --event status --covariates age,sex --times 24 -o m.json"
    )
    for first, pools in ((sexes, ["(rare)"]), (sexes[:3] + list(PEOPLE["sex"][3:]), [])):
        PEOPLE.assign(sex=first).to_csv("a.csv", index=False)
        assert "gives away their number" in run(fit)
        assert "gives away" not in run(f"{fit} --min-cell 11")
        assert not re.search("zebra|okapi", Path("m.json").read_text())
        levels = MulticalibratedSurvival.load("m.json").schema_.encoding.levels
        assert levels["sex"] == [*pools, "F", "M"]
        assert "survival_24" in run("predict --model m.json --target a.csv")


def test_a_small_step_merged_into_the_first_is_shown_as_hidden():
    steps = pd.DataFrame({"step": ["read", "adults"], "removed": [0, 9], "remaining": [100, 91]})
    merged = disclosed({"flow": steps.assign(cohort="a")}, People(11))["flow"]
    assert flow(merged).cells[["Removed", "Remaining"]].to_numpy().tolist() == [["hidden", "91"]]
