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
from mcsurv.report.answer import Answer
from mcsurv.report.pages import Table
from mcsurv.report.worries import worries_of_answer, worries_of_cohorts, worries_of_sites
from mcsurv.scheduling.in_process import build
from mcsurv.stages import report
from mcsurv.storage.frames import read_frames
from mcsurv.study.presentation import presented
from project import MINE
from samples import cohort_file
from studies import blank_pictures, resolved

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
    return set(re.findall(r"<li><strong>([\w -]+)\.</strong>", listed))


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    cohorts = cohort_file(400), cohort_file(300, 1, 2)
    return built(tmp_path_factory.mktemp("calm"), *cohorts, labels=LABELS)


def test_it_starts_with_the_answer_and_says_that_nothing_is_wrong(calm):
    ours = pd.read_csv(calm["estimates"]).query("method == 'recommended' and subgroup == 'all'")
    estimate, lower, upper = 100 * ours.iloc[-1][["estimate", "lower", "upper"]]
    first = calm["report"].read_text().partition("<figure")[0].partition("<body>")[2]
    wide = "{:.1%} to {:.1%}".format(*ours.iloc[-1][["prediction_lower", "prediction_upper"]])
    sentence, _, rest = first.partition('class="answer">')[2].partition("</p>")
    assert f"at 60 months to be {wide} (95% prediction interval, from a prior" in sentence
    assert f"is {estimate:.1f}% (95% interval {lower:.1f}% to {upper:.1f}%)" in rest
    assert "Nothing to worry about" in first and "<table" not in first


@blank_pictures()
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


@blank_pictures()
def test_a_mean_in_days_is_written_out(tmp_path):
    cohorts = (
        each.assign(months=30 * each["months"]) for each in (cohort_file(200), cohort_file(99))
    )
    files = built(
        tmp_path, *cohorts, times=[2400], estimands=["rmst"], time_unit="days", subgroups=[]
    )
    days = pd.read_csv(files["estimates"]).query("method == 'recommended'")["estimate"].item()
    assert days > 1000 and f"is {days:,.0f} days (95% interval" in files["report"].read_text()


def observed_worry(files, change):
    """What is said if the target's observed survival is the estimate, after a `change`."""
    inputs = (files[name] for name in ("study", "summary", "description", "diagnostics"))
    results, _, checks = presented(*inputs)
    seen = results[results["method"] == "recommended"].reset_index(drop=True)
    values = change(seen)
    checks["observed"] = seen.assign(estimate=values, lower=values - 0.05, upper=values + 0.05)
    return dict(worries_of_answer(Answer(results, checks, files["study"]))).get("Observed outcomes")


def test_observed_outcomes_are_judged_in_every_cell_against_both_intervals(calm):
    def one_early_cell(by):
        return lambda rows: rows["estimate"] - by * rows.eval("subgroup == '=Sex=M' and time == 24")

    def just_past_one_look(rows):
        return rows["estimate"] + 1.1 * np.hypot(rows["upper"] - rows["estimate"], 0.05)

    assert observed_worry(calm, just_past_one_look) is None
    near, far = (observed_worry(calm, one_early_cell(by)) for by in (0.16, 0.55))
    assert all("In 1 of 6" in each and "is =Sex=M at 24 months" in each for each in (near, far))
    assert "The prediction interval allows for them" in near
    assert "outside the prediction interval" in far and "allows for" not in far


@blank_pictures()
def test_subgroups_that_fare_otherwise_are_a_worry(tmp_path):
    target = cohort_file(1000, 1)
    target["months"] *= np.where(target["sex"] == "F", 0.5, 1.6)
    files = built(tmp_path, cohort_file(1500), target, heterogeneity=0.05)
    assert worries(files) == {"Observed outcomes"}
    assert "with the heterogeneity of sites given as 0.05" in files["report"].read_text()


@blank_pictures()
def test_a_score_that_knows_more_than_the_covariates_is_on_the_first_screen(tmp_path):
    source, target = cohort_file(600), cohort_file(300, 1, 12)
    cohorts = (each.assign(index=each["age"]) for each in (source, target))
    score = {"column": "index", "kind": "index"}
    files = built(tmp_path, *cohorts, covariates=["sex"], score=score)
    own = pd.read_csv(files["estimates"]).query(
        "method == 'score-calibrated' and subgroup == 'all'"
    )
    first, _, rest = files["report"].read_text().partition("<nav>")
    last = own.iloc[-1]
    assert f"to be {last['prediction_lower']:.1%} to {last['prediction_upper']:.1%}" in first
    assert f"best estimate is {last['estimate']:.1%}" in first and "without the score" in first
    assert "Methods disagree" in worries(files) and "The score index was multicalibrated" in rest
    for name, cell in (
        ("recommended_survival", "subgroup == 'all'"),
        ("sensitivity", "hazard_ratio == 1"),
    ):
        drawn = pd.read_csv(files["figures"].with_name(f"{name}_target1.csv")).query(cell)
        assert drawn["estimate"].tolist() == pytest.approx(own["estimate"].tolist())


@pytest.fixture(scope="module")
@blank_pictures()
def with_sites(tmp_path_factory):
    """Four hospitals far apart, and one too small to be named. Ours is the first of them."""
    folder, source = tmp_path_factory.mktemp("sites"), cohort_file(604)
    source["hospital"] = [*["North", "East", "South", "West"] * 150, *["Cottage"] * 4]
    source["months"] *= source["hospital"].map({"East": 0.3, "South": 3}).fillna(1)
    source.to_csv(folder / "source.csv", index=False)
    cohort_file(200, 1).to_csv(folder / "target.csv", index=False)
    target = {"path": str(folder / "target.csv")}
    study = MINE | {"replicates": 1, "site": "hospital", "min_cell": 11, "times": [12, 24]}
    study["source"] = {"path": str(folder / "source.csv")}
    study["target"] = [target | {"name": "New"}, target | {"name": "Ours", "site": "North"}]
    study = resolved(studies={"mine": study})["mine"]
    return build("report", study, folder) | {"study": study}


def test_a_new_site_gets_a_range_and_a_known_one_a_single_interval(with_sites):
    page = html.unescape(with_sites["report"].read_text())
    new, known = re.findall('class="answer">(.*)</p>', page)
    rows = pd.read_csv(with_sites["estimates"]).query("method == 'recommended' and time == 24")
    theirs, ours = rows.query("subgroup == 'all'").itertuples()
    assert f"{theirs.prediction_lower:.1%} to {theirs.prediction_upper:.1%}" in new
    assert "learned from how 5 sites differ" in new and "one of the source's 5 sites" in known
    assert f"(95% interval {ours.lower:.1%} to {ours.upper:.1%})" in known
    assert "in New: 95% prediction intervals" in page and "in Ours (95% interval)." in page
    assert "in Ours: 95% prediction" not in page
    assert f">{theirs.prediction_lower:.3f} to {theirs.prediction_upper:.3f}<" in page
    assert "Sites differ" in worries(with_sites)


def test_a_study_with_sites_leaves_them_out_and_hides_the_small_one(with_sites):
    page, folder = with_sites["report"].read_text(), with_sites["figures"].parent
    section = page.partition('<h2 id="sites">')[2].partition("<h2")[0]
    assert "<figure>" in section and all(name in section for name in ("West", "mcrf-ridge"))
    assert "Cottage" not in page + (folder / "forest.csv").read_text()
    assert "leaving sites out" in page.partition("<blockquote>")[2] and "validation_" not in page


def test_min_cell_keeps_the_observed_outcomes_at_the_times_asked_for(with_sites):
    target = cohort_file(200, 1)
    seen = read_frames(with_sites["diagnostics"])["observed"]
    times = seen.query("target == 'New' and subgroup == 'all'")["time"]
    events = [target.eval(f"status == 1 and months <= {t}").sum() for t in times]
    assert {12, 24} <= set(times) and np.diff([0, *events]).min() >= 11


@pytest.mark.parametrize(
    ("sites", "coverage", "worry"),
    [(4, 0.75, False), (4, 0.5, True), (60, 0.85, True), (9, 1, False)],
)
def test_left_out_sites_are_a_worry_if_chance_cannot_explain_the_misses(
    with_sites, sites, coverage, worry
):
    inputs = (with_sites[name] for name in ("study", "summary", "description", "diagnostics"))
    results, _, checks = presented(*inputs)
    methods = checks["validation_methods"]
    methods["sites"], methods["prediction_coverage"] = sites, coverage
    answer = Answer(results.query("target == 'New'"), checks, with_sites["study"])
    assert ("Left-out sites" in dict(worries_of_sites([answer]))) == worry


def test_observed_outcomes_are_kaplan_meier_with_their_own_noise(calm):
    target = cohort_file(300, 1, 2)
    fitted = KaplanMeierFitter().fit(target["months"], target["status"])
    seen = read_frames(calm["diagnostics"])["observed"].query("subgroup == 'all' and time == 60")
    lower, upper = fitted.confidence_interval_.loc[:60].iloc[-1]
    assert seen["estimate"].item() == pytest.approx(fitted.predict(60), abs=1e-3)
    assert [seen["lower"].item(), seen["upper"].item()] == pytest.approx([lower, upper], abs=0.01)
    assert seen["at_risk"].item() == (target["months"] >= 60).sum()
    whole = read_frames(calm["description"])["cohort_curves"].query(
        "cohort == 'target' and time == 60"
    )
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
    assert table["Time 24"].str.fullmatch(r"0\.\d+ \(.+ to .+\)").all()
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


@blank_pictures()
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
