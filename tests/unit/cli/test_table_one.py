"""A pasted Table 1 gives the numbers of its plain form in the library, a command and a study."""

import html
import io
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import designs
from mcsurv import Summary
from mcsurv.cli.main import main
from mcsurv.settings.config import default_config, resolve_studies
from mcsurv.study.real import clean_cohorts
from mcsurv.study.understanding import understood
from samples import cohort
from studies import blank_pictures

X, Y = cohort(500)
PLAIN = {
    "age": {"mean": 64, "sd": 8},
    "sex": {"F": 0.55, "M": 0.45},
    "creatinine": {"median": 1.1, "q1": 0.9, "q3": 1.4},
}
PASTED = {
    "Age, years": "64 ± 8",
    "Women": "220 (55%)",
    "Creatinine, mg/dL, median (IQR)": "1,1 [0,9; 1,4]",
}
READING = [
    "age: mean 64, sd 8",
    "sex: 55% F, 45% M",
    "creatinine: median 1.1, quartiles 0.9 and 1.4",
]
FIT = "--source a.csv --time time --event event --covariates age,sex,creatinine --times 24,60"
COLUMNS = ["estimate", "lower", "upper", "n"]


@pytest.fixture(scope="module")
def model():
    return designs.recommended(random_state=1).fit(X, Y)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.join(Y).to_csv("a.csv", index=False)
    table = pd.Series(PASTED, name="N = 400")
    table.to_csv("table1.csv")
    table.to_excel("table1.xlsx")


@pytest.mark.parametrize("given", [(PASTED, 400), ("table1.csv",), (Path("table1.xlsx"),)])
def test_the_library(model, given):
    found = model.estimate(Summary(*given))
    assert_allclose(found[COLUMNS], model.estimate(Summary(PLAIN, 400))[COLUMNS])
    assert found.attrs["understood"] == READING


@blank_pictures()
def test_the_commands(model, capsys):
    expected = model.estimate(Summary(PLAIN, 400))
    assert main(f"fit {FIT} --output model.json".split()) == 0
    for line in (
        f"estimate {FIT} --target table1.csv --report report.html",
        "predict --model model.json --target table1.xlsx",
    ):
        status, (out, err) = main(line.split()), capsys.readouterr()
        assert status == 0, err
        assert_allclose(pd.read_csv(io.StringIO(out))[COLUMNS], expected[COLUMNS], atol=1e-8)
        assert all(f"target: {each}" in err for each in READING)
    page = html.unescape(Path("report.html").read_text("utf-8"))
    assert READING[2] in page and "known only from a table" in page


def test_a_table_is_no_source(capsys):
    assert main(f"check {FIT.replace('a.csv', 'table1.csv')} --target a.csv".split())
    assert "Only a target can be a summary" in capsys.readouterr().err


@pytest.mark.parametrize(
    "target", [{"path": "table1.csv"}, {"summary": "table1.xlsx"}, {"summary": PASTED, "size": 400}]
)
def test_a_study(target):
    own = {"source": {"path": "a.csv"}, "target": target, "time": "time", "event": "event"}
    own |= {"covariates": list(PLAIN), "times": [24]}
    study = resolve_studies(default_config() | {"studies": {"own": own}})["own"]
    cohorts = clean_cohorts(study)
    assert {f"target: {each}" for each in READING} <= set(understood(cohorts, study))
    assert cohorts[1].stands_for == 400
    assert_allclose(cohorts[1].variables["age"].mean(), 64, atol=0.05)
