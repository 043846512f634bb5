"""Each feature of a design gives the library's numbers from the command line and in a study."""

import html
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import designs
from mcsurv import Summary
from mcsurv.cli.main import main
from samples import cohort, true_survival
from studies import blank_pictures

(X, Y), TARGET = cohort(500), cohort(200, 9, older_by=4)[0]
ROWS = np.arange(500)
EXTRA = pd.DataFrame({"w": 1 + ROWS % 4, "psu": ROWS % 20, "area": ROWS % 2})
EXTRA["late"] = (np.minimum(Y["time"], 20) * (ROWS % 3) / 3).round(3)
GAPPY = X.assign(age=X["age"].mask(ROWS % 7 == 0), sex=X["sex"].mask(ROWS % 11 == 0))
TABLE = {"age": {"mean": 64, "sd": 8}, "sex": {"F": 0.55, "M": 0.45}, "creatinine": {"mean": 1}}
FIT = "--source a.csv --time time --event event --covariates age,sex,creatinine --times 24,60"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X.join(Y).join(EXTRA).to_csv("a.csv", index=False)
    TARGET.join(EXTRA).join(Y).to_csv("b.csv", index=False)
    (tmp_path / "table1.yaml").write_text(yaml.safe_dump({"summary": TABLE, "size": 383}))

    def run(line, code=0):
        status, (out, err) = main(line.split()), capsys.readouterr()
        assert status == code, err
        return pd.read_csv(io.StringIO(out)) if out else err

    return run


def assert_same(printed, expected):
    columns = ["estimate", "lower", "upper", "n"]
    assert_allclose(printed[columns], expected[columns], atol=1e-8)


@blank_pictures()
def reported(run, flags):
    table = run(f"estimate {FIT} {flags} --subgroups sex --report out.html")
    return table, html.unescape(Path("out.html").read_text())


def test_weights(run):
    printed, page = reported(run, "--target b.csv --weight w --cluster psu --strata area")
    model = designs.recommended(random_state=1).fit(
        X, Y, sample_weight=EXTRA["w"], cluster=EXTRA["psu"], strata=EXTRA["area"]
    )
    own = EXTRA[:200]
    design = {"sample_weight": own["w"], "cluster": own["psu"], "strata": own["area"]}
    assert_same(printed, model.estimate(TARGET, "sex", **design))
    assert "2 strata, 20 clusters" in page and "C-index takes no weights" in page
    assert f"<td>{np.average(X['age'], weights=EXTRA['w']):.1f}</td>" in page
    assert all(f'<td class="word">{name}</td>' in page for name in ("mcrf-tree", "balanced", "cox"))
    assert "There is no column 'ww'" in run(f"estimate {FIT} --target b.csv --weight ww", code=1)


def test_delayed_entry(run):
    printed, page = reported(run, "--target b.csv --delayed-entry late --start 2")
    model = designs.recommended(random_state=1, start=2).fit(X, Y, delayed_entry=EXTRA["late"])
    assert_same(printed, model.estimate(TARGET, "sex"))
    assert "ipsw cannot honour delayed entry" in page
    assert "after the end of that person's" in run(f"check {FIT} --delayed-entry age", code=1)


def test_imputation(run):
    GAPPY.join(Y).to_csv("a.csv", index=False)
    GAPPY.join(Y)[:200].to_csv("b.csv", index=False)
    printed, page = reported(run, "--target b.csv --missing impute")
    model = designs.recommended(random_state=1, missing="impute").fit(GAPPY, Y)
    assert_same(printed, model.estimate(GAPPY[:200], "sex"))
    assert "complete-case" in page and "<td>72</td><td>14.4</td>" in page
    run(f"fit {FIT} --missing impute --output model.json")
    people = run("predict --model model.json --target b.csv")
    assert_allclose(people.iloc[:, 1:], model.predict(GAPPY[:200]), atol=1e-8)


def test_a_published_table_and_a_hazard_ratio(run):
    printed, page = reported(run, "--target table1.yaml")
    model, summary = designs.recommended(random_state=1).fit(X, Y), Summary(TABLE, n=383)
    assert_same(printed, model.estimate(summary, "sex"))
    assert "a published table of 383 people" in page and "Contrasts" in page
    run(f"fit {FIT} --output model.json")
    for command in (f"estimate {FIT}", "predict --model model.json"):
        printed = run(f"{command} --target table1.yaml --hazard-ratio 1.5")
        assert_same(printed, model.estimate(summary, hazard_ratio=1.5))


def test_a_score_with_delayed_entry_and_a_start(run):
    for name, people in (("a.csv", X.join(Y).join(EXTRA)), ("b.csv", TARGET)):
        people.assign(risk=1 - true_survival(people, [55])[:, 0]).to_csv(name, index=False)
    flags = "--score risk --score-time 60 --delayed-entry late --start 5"
    printed = run(f"estimate {FIT} --target b.csv {flags} --subgroups sex")
    assert_same(reported(run, f"--target b.csv {flags}")[0], printed)
    assert_allclose(printed["estimate"][:2], true_survival(TARGET, [19, 55]).mean(0), atol=0.04)
    run(f"fit {FIT} {flags} -o model.json")
    assert_same(run("predict --model model.json --target b.csv --subgroups sex"), printed)


def test_an_update_keeps_its_bases_levels(run):
    run(f"fit {FIT} -o base.json")
    GAPPY.assign(sex="F").join(Y)[X["sex"] == "F"].to_csv("local.csv", index=False)
    local = "--source local.csv --time time --event event --missing impute"
    run(f"fit {local} --base base.json -o model.json")
    for target in ("b.csv", "table1.yaml"):
        before, after = (
            run(f"predict --model {name}.json --target {target} --subgroups sex")["estimate"]
            for name in ("base", "model")
        )
        assert_allclose(after, before, atol=0.04)
