"""Headings, definitions, and what a report offers for a paper."""

import re

import numpy as np
import pandas as pd
import pytest

from disclosure import page_tables
from mcsurv.report.pages import numeric_table
from mcsurv.report.terms import TERMS, explained
from mcsurv.scheduling.in_process import build
from project import MINE
from readability import obstacles, text_of
from samples import cohort_file
from studies import blank_pictures, resolved

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
# The numbered items of the guideline, and how many parts those that have parts have.
PARTS = {3: 3, 5: 2, 6: 3, 8: 3, 9: 3, 12: 7, 18: 6, 20: 3, 23: 2, 27: 3}
ITEMS = [f"{n}{part}" for n in range(1, 28) for part in "abcdefg"[: PARTS.get(n, 0)] or [""]]
OF_SITES = ("random effect on", "leave-one-site-out", "meta-analysis", "average site")


def table(heading, cell="1"):
    return f"<table><tr><th>{heading}</th></tr><tr><td>{cell}</td></tr></table>"


@pytest.mark.parametrize(
    ("page", "obstacle"),
    [
        (table("median ratio aft"), "raw heading"),
        (table("Median_ratio"), "raw heading"),
        (table("lm"), "raw heading"),
        ("<h3>ph_survival_q1</h3>", "raw title"),
        (table("Ratio", "0.89 (0.65)"), "several numbers"),
        (table("Risk", "0.5 (0.4 to 0.6) [0.3 to 0.7]"), "several numbers"),
        ("<p>It moves by 2 points.</p>", "private word"),
        ("<p>At q = 1</p><h2>Later</h2><dfn>Shift (q)</dfn>", "undefined"),
        ("<p>mclm-ridge is best.</p>", "undefined"),
    ],
)
def test_the_check_of_pages_finds_each_kind_of_obstacle(page, obstacle):
    assert [each.partition(":")[0] for each in obstacles(page)] == [obstacle]


def test_a_column_without_a_heading_is_refused():
    with pytest.raises(KeyError, match="median_ratio"):
        numeric_table(pd.DataFrame({"median_ratio": [1.0]}), {}, 2)


def test_a_term_is_defined_once_with_the_terms_of_its_definition():
    page = "<h1>A</h1><pre>brier</pre><h2>B</h2><p>IPSW</p><!--terms--><h2>C</h2><p>IPSW, AUC</p>"
    sections = explained(page, TERMS).split("<h2>")
    defined = [re.findall("<dfn>(.*?)</dfn>", each) for each in sections]
    assert defined == [[], ["Source", "Target", "IPSW"], ["AUC"]]
    assert sections[1].startswith("B</h2><p>IPSW</p>")


@blank_pictures()
def page_of(folder, source, target, known=None, **settings):
    study = MINE | {"replicates": 2, "times": [24]} | settings
    for role, people in (("source", source), ("target", target)):
        people.to_csv(folder / f"{role}.csv", index=False)
        study[role] = {"path": str(folder / f"{role}.csv")}
    study["target"] |= {"known": known} if known else {}
    return build("report", resolved(studies={"mine": study})["mine"], folder)["report"].read_text()


def without_outcomes(people):
    return people.drop(columns=["months", "status"])


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    cohorts = cohort_file(200), without_outcomes(cohort_file(100, 1))
    return page_of(tmp_path_factory.mktemp("plain"), *cohorts, subgroups=[])


@pytest.fixture(scope="module")
def sites_and_known(tmp_path_factory):
    """Under min_cell, with a site of seven people."""
    source = cohort_file(407).assign(hospital=[*["North", "South"] * 200, *["Cottage"] * 7])
    cohorts, known = (source, without_outcomes(cohort_file(200, 1))), {"time": 24, "value": 0.7}
    folder = tmp_path_factory.mktemp("sites")
    return page_of(folder, *cohorts, known | {"n": 300}, site="hospital", min_cell=11)


@pytest.fixture(scope="module")
def score_and_imputation(tmp_path_factory):
    cohorts = [cohort_file(250, seed).eval("rank = age + 0") for seed in (0, 1)]
    cohorts[0].loc[::9, "creatinine"] = np.nan
    settings = {"score": {"column": "rank", "kind": "index"}, "missing": "impute"}
    return page_of(tmp_path_factory.mktemp("score"), *cohorts, **settings)


def paragraph(page):
    return text_of(page.partition("<blockquote>")[2].partition("</blockquote>")[0])


def supplied(page):
    [rows] = (each for each in page_tables(page) if "Item" in each)
    return rows.set_index("Item")["Where in this report"].str.split("; ").to_dict()


def listed(page, name):
    return re.findall(
        r"\((\d+[a-g]?)\)", page.partition(f'"tripod-{name}"')[2].partition("</p>")[0]
    )


@pytest.mark.parametrize("study", ["plain", "sites_and_known", "score_and_imputation"])
def test_a_report_is_readable_and_places_every_item_once(request, study):
    page = request.getfixturevalue(study)
    assert obstacles(page) == [] and "Adaptability. arXiv:2405.15948, 2024." in page
    items = [*supplied(page), *listed(page, "idle"), *listed(page, "authors")]
    assert sorted(items) == sorted(ITEMS)
    headings = set(re.findall(r"<h[23][^>]*>(.*?)</h", page))
    assert {section for each in supplied(page).values() for section in each} <= headings


def test_a_plain_study_claims_nothing_that_it_did_not_do(plain):
    assert not any(each in paragraph(plain) for each in (*OF_SITES, "known", "AUC", "by subgroup"))
    assert "since the source was a single site" in paragraph(plain)
    assert listed(plain, "idle") == ["12d", "12e", "12f", "12g", "20c", "23a", "23b", "24"]
    assert "14" in listed(plain, "authors")


def test_sites_and_known_outcomes_are_both_described(sites_and_known):
    said, where = paragraph(sites_and_known), supplied(sites_and_known)
    for words in ("3 sites had a random effect", "Heterogeneity", "leave-one-site-out"):
        assert words in said
    assert "known survival probability of 70%" in said and "used no known outcomes" in said
    assert where["23a"] == ["Leaving each site out"] and {"12d", "12f", "14"} <= set(where)
    assert where["24"] == ["Without the known outcomes"] and "20c" not in where


def test_the_text_for_a_paper_gives_no_small_count_away(sites_and_known):
    section = sites_and_known.partition('<h2 id="methods">')[2].partition("<h2")[0]
    prose = text_of(re.sub(r'<table.*?</table>|<p id="tripod-.*?</p>', "", section, flags=re.S))
    # The small site's size, and the rest of the source, from which it would follow.
    assert not re.search(r"(?<![\d.])(7|400)(?![\d.%])", prose) and "n = 407" in prose
    assert "Cottage" not in sites_and_known and "Small counts are hidden" in prose


def test_a_score_is_an_update_and_outcomes_an_evaluation(score_and_imputation):
    said, where = paragraph(score_and_imputation), supplied(score_and_imputation)
    assert "imputed" in said and "Brier" in said and not any(each in said for each in OF_SITES)
    assert "Missing values" in where["11"] and "Performance in the target" in where["24"]
    assert listed(score_and_imputation, "idle") == ["12d", "23b"]
