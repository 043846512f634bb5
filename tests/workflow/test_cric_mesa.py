"""The paper's application on SYNTHETIC files in the layouts of CRIC and MESA."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest

from mcsurv.paper.catalogue import COHORT_FIGURES
from project import ROOT, Project

CONFIG = {"configs": ["config/cric_mesa.yaml"]}
REPORT = "reports/cric_mesa/report.html"
FILLED_IN = {
    "female": "SEX == 2",
    "hypertension": "HTN",
    "cholesterol": "TC_MMOL * 38.67",
    "hdl": "HDL_MMOL * 38.67",
    "triglycerides": "TG_MMOL * 88.57",
    "had_event": "CVD",
    "event_years": "TIME_CVD",
    "other_death": "DEAD == 1 and CVD_DEATH == 0",
    "death_years": "TIME_DEATH",
}


def synthetic_people(n, seed, first_id):
    rng = np.random.default_rng(seed)
    measures = {
        "age": (62, 8),
        "bmi": (30, 4),
        "sbp": (130, 15),
        "dbp": (72, 9),
        "tc": (190, 30),
        "hdl": (50, 9),
        "tg": (150, 30),
        "egfr": (48, 11),
    }
    people = pd.DataFrame({name: rng.normal(*law, n).round(1) for name, law in measures.items()})
    people = people.assign(
        id=first_id + np.arange(n),
        group=rng.choice(["White", "Black", "other"], n, p=[0.5, 0.4, 0.1]),
    )
    people = people.assign(
        **{name: rng.integers(0, 2, n) for name in ("female", "htn", "diabetes")}
    )
    people["smokes"] = (np.arange(n) % (n // 8) == 0) * 1
    event, death, end = (
        rng.exponential(25 * np.exp((62 - people["age"]) / 20)),
        rng.exponential(40, n),
        rng.uniform(6, 14, n),
    )
    people["hdl"] = people["hdl"].mask(people.index < 4)
    return people.assign(
        cvd=(event < np.minimum(death, end)) * 1,
        dead=(death < end) * 1,
        years=np.min([event, death, end], axis=0),
        alive=np.minimum(death, end),
    )


def write_layouts(raw, cric, mesa):
    raw.mkdir(parents=True)
    visits = pd.DataFrame(
        {
            "PID": cric["id"],
            "AGE_INTEGER": cric["age"].round(),
            "SEX": cric["female"] + 1,
            "race_ethnicity_cat2": cric["group"].map({"White": 1, "Black": 2, "other": 3}),
            "BMI": cric["bmi"],
            "SYSTOLIC": cric["sbp"],
            "DIASTOLIC": cric["dbp"],
            "EGFR_CKD_EPI": cric["egfr"],
            "DIABETES": cric["diabetes"],
            "SMOKENOW": cric["smokes"],
            "HTN": cric["htn"],
            "TC_MMOL": cric["tc"] / 38.67,
            "HDL_MMOL": cric["hdl"] / 38.67,
            "TG_MMOL": cric["tg"] / 88.57,
        }
    )
    pd.concat([visits.assign(vnum=3), visits.assign(vnum=5)]).to_csv(
        raw / "cric_baseline.csv", index=False
    )
    events = {"id": "pid", "cvd": "CVD", "years": "TIME_CVD", "dead": "DEAD", "alive": "TIME_DEATH"}
    cric[list(events)].rename(columns=events).assign(CVD_DEATH=0)[::-1].to_csv(
        raw / "cric_events.csv", index=False
    )
    same = {
        "id": "MESAID",
        "age": "AGE1C",
        "bmi": "bmi1c",
        "sbp": "sbp1c",
        "dbp": "dbp1c",
        "tc": "chol1",
        "hdl": "hdl1",
        "tg": "trig1",
        "egfr": "cepgfr1c",
        "htn": "htn1c",
    }
    mesa[list(same)].rename(columns=same).assign(
        gender1=1 - mesa["female"],
        race1c=mesa["group"].map({"White": 1, "Black": 3, "other": 4}),
        dm031c=3 * mesa["diabetes"],
        cig1c=2 * mesa["smokes"],
        egfr1c=100,
    ).to_csv(raw / "mesa_baseline.csv", index=False)
    pd.DataFrame(
        {
            "mesaid": mesa["id"],
            "chda": mesa["cvd"],
            "chdatt": mesa["years"] * 365.25,
            "dth": mesa["dead"],
            "dthtt": mesa["alive"] * 365.25,
            "dthtype": np.where(mesa["dead"], 5 + 4 * (mesa.index % 2), np.nan),
        }
    ).to_csv(raw / "mesa_events.csv", index=False)


@pytest.fixture(scope="module")
def people():
    return {
        "synthetic source": synthetic_people(900, 0, 71_000_000),
        "synthetic target": synthetic_people(500, 1, 72_000_000),
    }


@pytest.fixture(scope="module")
def project(tmp_path_factory, people):
    names = {"source": {"name": "synthetic source"}, "target": {"name": "synthetic target"}}
    study = {"title": "Synthetic files", "notice": "Synthetic data, not CRIC or MESA.", **names}
    study["times"] = [4, 10]
    project = Project(
        tmp_path_factory.mktemp("layouts"), splits=2, studies={"mine": None, "cric_mesa": study}
    )
    write_layouts(project.folder / "data/raw", *people.values())
    config = project.folder / "config/cric_mesa.yaml"
    config.write_text(
        re.sub(r"(\w+): UNVERIFIED", lambda m: f"{m[1]}: {FILLED_IN[m[1]]}", config.read_text())
    )
    project.run(REPORT, "cohort_figures", **CONFIG)
    return project


def test_without_data_the_message_says_where_to_apply_and_what_to_set(tmp_path):
    message = Project(tmp_path).run(REPORT, succeeds=False, **CONFIG)
    for part in ("no file data/raw/mesa_events.csv", "NIDDK", "BioLINCC", *FILLED_IN):
        assert part in message
    assert "Traceback" not in message


def test_counts_and_outcomes_are_those_of_the_generated_people(project, people):
    flow = project.table("reports/cric_mesa/flow.csv").groupby("cohort").last()
    assert flow["published"].tolist() == [1514, 383]
    for name, table in people.items():
        kept = table.query("group != 'other' and egfr < 60").dropna()
        assert flow.loc[name, "remaining"] == len(kept)
        cells = (len(kept), kept["cvd"].sum(), (kept["dead"] > kept["cvd"]).sum())
        assert "".join(f"<td>{cell}</td>" for cell in cells) in project.text(REPORT)
    assert "Warning" not in project.text("logs/cric_mesa/clean.log").replace(
        "DataWarning: synthetic", ""
    )


def test_the_four_figures_are_drawn_and_labelled(project):
    for name in COHORT_FIGURES:
        assert (project.folder / f"reports/paper/figures/{name}.pdf").stat().st_size > 5000
        assert "Synthetic data" in project.text(f"reports/paper/figures/{name}.csv")


def test_small_cells_and_identifiers_stay_out_of_reports_and_logs(project):
    assert not project.table("reports/cric_mesa/flow.csv")["removed"].between(1, 10).any()
    assert project.table("data/derived/cric_mesa/observed/flow.csv")["removed"].between(1, 10).any()
    shift = project.table("reports/cric_mesa/figures/shift.csv")
    assert shift.query("variable == 'smoking'")["percent"].isna().all()
    assert re.search(r"smoking</td><td[^>]*>1</td>(<td>hidden</td>){4}", project.text(REPORT))
    for pattern in ("reports/**/*.csv", "reports/**/*.html", "logs/**/*.log"):
        for path in project.folder.glob(pattern):
            assert not re.search(r"\b7[12]000\d{3}\b", path.read_text()), path


def test_git_ignores_raw_data_and_all_that_derives_from_it(project):
    (project.folder / ".gitignore").write_bytes((ROOT / ".gitignore").read_bytes())
    subprocess.run(["git", "init", "--quiet"], cwd=project.folder, check=True)
    status = subprocess.check_output(
        ["git", "status", "--short", "-uall"], cwd=project.folder, text=True
    )
    assert "config/cric_mesa.yaml" in status
    assert not re.search(r" (data/(raw|derived)|reports|logs)/", status)
