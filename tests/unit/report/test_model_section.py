"""The section of a study's report that shows the model."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from mcsurv.scheduling import plan
from mcsurv.scheduling.in_process import build
from project import MINE
from samples import cohort_file
from studies import blank_pictures, resolved

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")


def built(folder, source, targets, **more):
    """`targets` are settings, with any `rows` for a file."""
    source.to_csv(folder / "source.csv", index=False)
    for target in (each for each in targets if "rows" in each):
        target["path"] = str(folder / f"{target['name']}.csv")
        target.pop("rows").drop(columns=["months", "status"]).to_csv(target["path"], index=False)
    study = MINE | {"replicates": 1, "time_unit": "months", "target": targets} | more
    study["source"] = {"path": str(folder / "source.csv")}
    return build("report", resolved(studies={"mine": study})["mine"], folder)


def numbers(files, name):
    return pd.read_csv(files["figures"].with_name(f"{name}.csv"))


def parts(files, number, method="recommended"):
    """They are checked to add up to the answer."""
    lines = numbers(files, f"attribution_target{number}")
    key = lines.loc[:0, ["target", "estimand", "time"]].assign(method=method, subgroup="all")
    answer = pd.read_csv(files["estimates"]).merge(key)["estimate"].item()
    assert [lines["value"][:-1].sum(), lines["value"].iloc[-1]] == pytest.approx([answer] * 2)
    return lines


def awkward(n, seed, older_by=0.0):
    table, rng = cohort_file(n, seed, older_by, causes=2), np.random.default_rng(seed + 9)
    table["region"] = rng.choice([f"<b>$region {k}$" for k in "ABCDEFGHIJKL"], n)
    table["flag"], table["w"] = 1 * (table.index < 4), rng.uniform(0.5, 2, n)
    table.loc[5:7, "region"] = "Zebra"
    return table


def test_with_sites_known_outcomes_weights_causes_and_min_cell(tmp_path, monkeypatch):
    # Leaving sites out would take most of the time.
    monkeypatch.setattr(plan, "planned_folds", lambda _: [])
    source = awkward(450, 0).assign(hospital=["North", "East", "South"] * 150)
    source["months"] *= source["hospital"].map({"East": 0.4}).fillna(1)
    targets = [
        {"name": "Ours", "rows": awkward(300, 1, 8), "site": "East"},
        {"name": "New", "rows": awkward(300, 2), "known": {"time": 60, "value": 0.1, "n": 500}},
    ]
    settings = {"covariates": ["age", "sex", "creatinine", "region", "flag"], "weight": "w"}
    settings |= {"site": "hospital", "estimands": ["incidence"]}
    labels = {"age": {"label": "=Age <i>", "unit": "years"}}
    settings |= {"subgroups": ["flag"], "times": [60]}
    files = built(tmp_path, source, targets, min_cell=11, labels=labels, **settings)
    ours, new = (parts(files, number).set_index("variable")["value"] for number in (1, 2))
    assert ours["'=Age <i> (years)"] > 0.02 and ours["The target's own site"] > 0.02
    assert new["Its known outcomes"] < -0.05 and "The target's own site" not in new
    assert "flag" not in ours and "2 other covariates" in ours
    effects, page = numbers(files, "effects"), files["report"].read_text()
    assert "flag" not in set(effects["variable"]) and "Zebra" not in page + effects.to_csv()
    assert "flag=1" not in page + files["diagnostics"].read_text()
    assert "<b>$region" not in page and "<b>$region" in html.unescape(page)
    section = page.partition('<h2 id="model">')[2].partition("<h2")[0]
    assert section.count("<figure>") == 3 and len(re.findall(r"\bcausal\b", section)) == 1


@blank_pictures()
def test_with_a_score_a_table_and_many_covariates(tmp_path):
    source, noise = cohort_file(300), [f"x{j}" for j in range(14)]
    source[noise] = np.random.default_rng(5).normal(size=(300, 14))
    source["risk"] = 1 - np.exp(-np.exp(0.05 * (source["age"] - 60)))
    table = {"name": "Paper", "size": 400, "summary": {"risk": {"mean": 0.85, "sd": 0.14}}}
    settings = {"score": {"column": "risk", "time": 60}, "estimands": ["rmst"]}
    files = built(tmp_path, source, [table], covariates=["sex", *noise], **settings)
    lines, effects = parts(files, 1, "score-calibrated"), numbers(files, "effects")
    assert lines["variable"][1] == "risk" == effects["variable"][0] and lines["value"][1] < -3
    assert lines["variable"].iloc[-2] == "4 other covariates" and effects["rank"].max() == 12
    first, _, rest = files["report"].read_text().partition("<nav>")
    assert "12 of the 16 covariates are drawn" in rest and 'id="medians"' in rest
    assert re.search(r"median survival time is [12]\d\.\d months \(95% interval", first)


@blank_pictures()
def test_a_source_with_nothing_that_can_be_shown_has_no_effects(tmp_path):
    source, target = (cohort_file(150, seed).eval("flag = 1 * (index < 5)") for seed in (0, 1))
    settings = {"covariates": ["flag"], "subgroups": [], "min_cell": 11}
    files = built(tmp_path, source, [{"name": "New", "rows": target}], **settings)
    assert list(parts(files, 1)["kind"]) == ["source", "rest", "target"]
    assert not files["figures"].with_name("effects.csv").exists()
