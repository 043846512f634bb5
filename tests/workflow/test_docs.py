"""Every example in the manual runs. Commands that take minutes or the network are only planned."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from project import ROOT, Project
from studies import resolved

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
BIN = Path(sys.executable).parent
PLANNED = {
    "snakemake": f'"{BIN}/snakemake" "$@" --dry-run --quiet',
    "mcsurv": f'[ "$1" = run ] && set -- "$@" --dry-run --quiet; "{BIN}/mcsurv" "$@"',
    "make": f'"{shutil.which("make")}" --just-print "$@"',
    "pip": f'"{BIN}/pip" "$@" --dry-run --no-deps --no-index --no-build-isolation',
    # tests/deployment creates the environments.
    "conda": f'[[ "$1" =~ env|activate ]] || python "{ROOT}/tests/deployment/conda" "$@"',
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.parent.name + page.stem
)
def test_examples(page, tmp_path, monkeypatch):
    project = Project(tmp_path)
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    for name in ("Makefile", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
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
            exec(code, names)
        elif language == "yaml":
            assert resolved(**yaml.safe_load(code)) != resolved()
            (tmp_path / "mine.yaml").write_text(code)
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
