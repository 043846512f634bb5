"""The manual's figures are those of benchmarks/results, and the manual stays short."""

import runpy
import subprocess
import sys

import pandas as pd
import pytest

from project import ROOT

PASSAGES = runpy.run_path(str(ROOT / "benchmarks/manual/passages.py"))
refreshed, table = PASSAGES["refreshed"], PASSAGES["table"]


def test_every_figure_and_picture_is_up_to_date():
    command = [sys.executable, ROOT / "benchmarks/manual", "--check"]
    result = subprocess.run(command, text=True, capture_output=True)
    assert result.returncode == 0, result.stderr


def test_numbers_are_rewritten_in_words_and_tables_whose_lines_stay():
    rows = pd.DataFrame({"cohort": ["support2", "nwtco"], "error": [-0.25, None]})
    new = table(rows, {"Cohort": ("cohort", ""), "Error": ("error", ".2f")})
    page = "Its 95% interval covers\n9% of 1,200.\n\n" + new.replace("-0.25", "3")
    expected = "Its 95% interval covers\n91.5% of 800.\n\n" + new
    assert refreshed(page, ["covers 91.5% of 800", new]) == expected


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ("It misses 9% of sites.", "should be in the page once"),
        ("It covers 9% of sites, and covers 8% of sites.", "should be in the page once"),
        ("It covers 9% of sites, with an error of 1.5.", "No result file backs"),
        ("It covers 9% of sites, and 95% of years.", "No result file backs"),
    ],
)
def test_a_figure_without_its_result_is_refused(page, message):
    with pytest.raises(LookupError, match=message):
        refreshed(page, ["covers 91% of sites"])


def test_the_manual_is_short():
    pages = [*ROOT.glob("*.md"), ROOT / "config/README.md", *ROOT.glob("docs/*.md")]
    assert sum(len(page.read_text().split()) for page in pages) <= 19_800
    assert len((ROOT / "README.md").read_text().split()) < 450
