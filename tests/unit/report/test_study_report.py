"""What a study's report says first, and what it offers."""

import html
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

from browser import faults, opened
from mcsurv.report.answer import worries_of_cohorts
from mcsurv.report.pages import Table
from mcsurv.scheduling.in_process import build
from mcsurv.stages import report
from mcsurv.storage.frames import read_frames
from project import MINE
from samples import cohort_file
from studies import resolved

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
LABELS = {"age": {"label": "Age <i>", "unit": "years"}, "sex": "=Sex"}


def built(folder, source, target, **more):
    study = MINE | {"replicates": 1, "time_unit": "months"} | more
    for role, table in (("source", source), ("target", target)):
        table.to_csv(folder / f"{role}.csv", index=False)
        study[role] = {"path": str(folder / f"{role}.csv")}
    study = resolved(studies={"mine": study})["mine"]
    return build("report", study, folder) | {"study": study}


def worries(files):
    listed = files["report"].read_text().partition('id="worries"')[2].partition("</ul></div>")[0]
    return set(re.findall(r"<li><strong>([\w ]+)\.</strong>", listed))


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    cohorts = cohort_file(400), cohort_file(300, 1, 2)
    return built(tmp_path_factory.mktemp("calm"), *cohorts, labels=LABELS)


def test_it_starts_with_the_answer_and_says_that_nothing_is_wrong(calm):
    ours = pd.read_csv(calm["estimates"]).query("method == 'recommended' and subgroup == 'all'")
    estimate, lower, upper = 100 * ours.iloc[-1][["estimate", "lower", "upper"]]
    first = calm["report"].read_text().partition("<figure")[0].partition("<body>")[2]
    assert f"at 60 months is {estimate:.1f}% (95% interval {lower:.1f}% to {upper:.1f}%)" in first
    assert "Nothing to worry about" in first and "<table" not in first


def test_a_small_source_with_gaps_and_a_far_target_are_worries(tmp_path):
    source = cohort_file(90)
    source.loc[::4, "age"] = np.nan
    files = built(tmp_path, source, cohort_file(200, 1, 25).drop(columns=["months", "status"]))
    assert {"Extrapolation", "Overlap", "Few events", "Exclusions"} <= worries(files)


@pytest.mark.parametrize(
    ("where", "min_cell", "said"),
    [
        ("year", 0, "75% of late."),
        ("year", 5, "at least 70% of late."),
        ("made_later", 0, "15% of the rows behind late."),
    ],
)
def test_exclusions_are_each_cohorts_own(tmp_path, where, min_cell, said):
    people = cohort_file(1000).assign(year=np.arange(1000) >= 800, ill=np.arange(1000) % 2)
    people.loc[850:, "age"] = np.nan
    people.to_csv(path := tmp_path / "people.csv", index=False)
    study = MINE | {
        "source": {"name": "early", "path": str(path), "where": "not year"},
        "target": {"name": "late", "path": str(path), "where": where},
        "steps": [
            {"keep": "ill", "label": "Has CKD"},
            {"complete": ["age"], "label": "Known age"},
            {"derive": {"made_later": "year"}},
        ],
        "min_cell": min_cell,
    }
    files = build("description", resolved(studies={"mine": study})["mine"], tmp_path)
    found = dict(worries_of_cohorts(read_frames(files["description"]), bool(min_cell)))
    assert found["Exclusions"].startswith(f"Missing values remove {said}")


def test_a_mean_in_days_is_written_out(tmp_path):
    cohorts = (
        each.assign(months=30 * each["months"]) for each in (cohort_file(200), cohort_file(99))
    )
    files = built(
        tmp_path, *cohorts, times=[2400], estimands=["rmst"], time_unit="days", subgroups=[]
    )
    days = pd.read_csv(files["estimates"]).query("method == 'recommended'")["estimate"].item()
    assert days > 1000 and f"is {days:,.0f} days (95% interval" in files["report"].read_text()


def test_a_target_that_fares_otherwise_and_a_narrow_interval_are_worries(tmp_path):
    target = cohort_file(1000, 1)
    target["months"] /= 2
    found = worries(built(tmp_path, cohort_file(2500), target))
    assert {"Observed outcomes", "Sensitivity"} <= found and not found & {"Overlap", "Few events"}


def test_a_score_that_knows_more_than_the_covariates_is_on_the_first_screen(tmp_path):
    source, target = cohort_file(600), cohort_file(300, 1, 12)
    cohorts = (each.assign(index=each["age"]) for each in (source, target))
    score = {"column": "index", "kind": "index"}
    files = built(tmp_path, *cohorts, covariates=["sex"], score=score)
    own = pd.read_csv(files["estimates"]).query(
        "method == 'score-calibrated' and subgroup == 'all'"
    )
    first, _, rest = files["report"].read_text().partition("<nav>")
    assert f"on the source gives {own['estimate'].iloc[-1]:.1%} (95% interval" in first
    assert "Methods disagree" in worries(files) and "the score index took the place" in rest


def test_observed_outcomes_are_kaplan_meier_with_their_own_noise(calm):
    target = cohort_file(300, 1, 2)
    fitted = KaplanMeierFitter().fit(target["months"], target["status"])
    seen = read_frames(calm["diagnostics"])["observed"].query("subgroup == 'all' and time == 60")
    lower, upper = fitted.confidence_interval_.loc[:60].iloc[-1]
    assert seen["estimate"].item() == pytest.approx(fitted.predict(60), abs=1e-3)
    assert [seen["lower"].item(), seen["upper"].item()] == pytest.approx([lower, upper], abs=0.01)
    assert seen["at_risk"].item() == (target["months"] >= 60).sum()
    whole = read_frames(calm["description"])["curves"].query("cohort == 'target' and time == 60")
    assert 2 * 1.96 * whole["survival_se"].item() == pytest.approx(upper - lower, rel=0.03)


def test_labels_and_the_methods_paragraph_are_this_studys(calm):
    page = calm["report"].read_text()
    assert html.escape("Age <i> (years)") in page and "=Sex=F" in page
    paragraph = html.unescape(page.partition("<blockquote>")[2].partition("</blockquote>")[0])
    for part in ("at 24 and 60 months", "source (n = 400)", "Age <i>, =Sex and creatinine"):
        assert part in paragraph
    assert "imputed" not in paragraph and "competing" not in paragraph


def test_tables_and_figures_can_be_downloaded(calm):
    assert faults(calm["report"].parent, [calm["report"].name]) == []
    with opened() as page:
        page.goto(calm["report"].as_uri())
        saved = []
        for kind in ("CSV", "PNG"):
            with page.expect_download() as download:
                page.get_by_text(f"Download {kind}").first.click()
            saved.append(Path(download.value.path()).read_bytes())
    table = pd.read_csv(io.BytesIO(saved[0]))
    assert list(table) == ["Subgroup", "People", "Time 24", "Time 60"]
    assert table["Subgroup"].tolist() == ["all", "'=Sex=F", "'=Sex=M"]
    assert saved[1].startswith(b"\x89PNG")


def test_a_page_too_large_loses_figures_and_says_so(calm, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_MOST_BYTES", limit := calm["report"].stat().st_size // 2)
    inputs = (calm[name] for name in ("study", "summary", "description", "diagnostics", "figures"))
    report.run(*inputs, path := tmp_path / "small.html")
    page = path.read_text()
    assert path.stat().st_size < 1.02 * limit and "Left out to keep this file small" in page
    assert "<figure>" in page.partition("<nav>")[0]


def test_a_table_that_is_cut_short_says_so():
    table = Table(pd.DataFrame(np.zeros((50, 30))), most_cells=240)
    assert table.cut == "Cut short to the first 10 of 50 rows and 24 of 30 columns."
    assert Table(pd.DataFrame(np.zeros((5, 3)))).cut == ""


def test_what_was_observed_is_the_subgroups_own_curve_from_the_start(tmp_path):
    source, target = cohort_file(400), cohort_file(300, 1)
    # Those who are followed longest have pseudo-values past the range.
    target["sex"] = np.where(target["months"].rank() > 280, "F", "M")
    target.loc[target["sex"] == "F", "status"] = 0
    files = built(tmp_path, source, target, start=12, estimands=["rmst", "survival"])
    rows = pd.read_csv(files["estimates"]).query("estimand == 'survival' and time == 60")
    rows = rows[rows["method"] == "naive"].set_index("subgroup")
    assert rows.loc["sex=F", "benchmark"] > 1 == rows.loc["sex=F", "observed"]
    men = target.query("sex == 'M' and months > 12")
    curve = KaplanMeierFitter().fit(men["months"], men["status"])
    assert rows.loc["sex=M", "observed"] == pytest.approx(curve.predict(60))
    assert "The restricted mean includes the 12 before the start" in files["report"].read_text()
