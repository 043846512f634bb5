"""Every example in the manual runs. Commands that take minutes or the network are only planned."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from browser import faults, opened
from project import MODULE, ROOT, Project, served
from studies import resolved

PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = re.compile(r"-?\d+\.\d+")
BIN = Path(sys.executable).parent
PLANNED = {
    "snakemake": f'"{BIN}/snakemake" --configfile batches.yaml --dry-run "$@" --quiet',
    "mcsurv": f'[ "$1" = run ] && set -- "$@" --dry-run --quiet; "{BIN}/mcsurv" "$@"',
    "make": f'"{shutil.which("make")}" --just-print "$@"',
    "pip": f'"{BIN}/pip" "$@" --dry-run --no-deps --no-index --no-build-isolation',
    # tests/deployment creates the environments.
    "conda": f'[[ "$1" =~ env|activate ]] || python "{ROOT}/tests/deployment/conda" "$@"',
}


def assert_reads_like(printed, shown):
    """Another processor may move the last digit."""
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    ours, theirs = ([*map(float, NUMBER.findall(text))] for text in (printed, shown))
    assert ours == pytest.approx(theirs, abs=0.021)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.parent.name + page.stem
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    project = Project(tmp_path)
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    for name in ("Makefile", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    # Planning 10,000 replicates in batches of 100 would take as long as all the other plans.
    (tmp_path / "batches.yaml").write_text("batch_size: 5000")
    (planners := tmp_path / "planners").mkdir()
    for name, command in {} if page.stem == "tutorial" else PLANNED.items():
        (planners / name).write_text(f"#!/usr/bin/env bash\n{command}\n")
        (planners / name).chmod(0o755)
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, (planners, BIN, os.environ["PATH"]))))
    monkeypatch.setenv("STAND_IN_ROOT", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    names = {}
    for language, code in blocks(page):
        if language == "python":
            capsys.readouterr()
            exec(code, names)
        elif language == "text":
            assert_reads_like(capsys.readouterr().out, code)
        elif language == "yaml":
            assert resolved(**yaml.safe_load(code)) != resolved()
            (tmp_path / "mine.yaml").write_text(code)
        elif language == "snakemake":
            assert code.replace("path/to/mcsurv/workflow/Snakefile", "{}") == MODULE
        else:
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
    if page.stem == "tutorial":
        assert "Aged 45 or more" in project.text("reports/mine/report.html")
        assert "Recommended estimates" in project.text("reports/tutorial.html")
        assert len(project.table("data/people.csv")) == 400


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.parent.name + page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]


def test_the_site_draws_its_formulas_and_can_be_searched(tmp_path):
    build = [BIN / "mkdocs", "build", "--strict", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    pages = [each.name for each in tmp_path.glob("*.html") if each.stem not in ("404", "search")]
    assert len(pages) == len(PAGES) and faults(tmp_path, pages, widths=[1280, 375]) == []
    with served(tmp_path) as address, opened() as page:
        for name in ("methods", "recommended_model", "api"):
            page.goto(f"{address}/{name}.html")
            assert page.locator("math").count() > 5 and "$" not in page.inner_text("body")
        page.goto(f"{address}/search.html?q=imputation")
        assert page.wait_for_selector("#mkdocs-search-results a[href*='designs.html']")
