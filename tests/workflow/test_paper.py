"""Every target of `all`, with the quick config."""

import shutil
import subprocess
import zipfile

import pytest

from browser import faults
from mcsurv.paper.catalogue import FIGURES, TABLES
from project import Project
from readability import obstacles

QUICK = {"configs": ["config/quick.yaml"]}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(
        tmp_path_factory.mktemp("paper"), splits=2, batch_size=3, studies={"mine": None}
    )
    project.run("all", **QUICK)
    return project


def test_every_figure_and_table_is_built_and_says_it_is_quick(project):
    paper = project.folder / "reports/paper"
    assert (len(list(paper.glob("figures/*.pdf"))), len(list(paper.glob("tables/*.tex")))) == (
        18,
        13,
    )
    report = project.text("reports/paper/report.html")
    for name in (*FIGURES, *TABLES):
        assert f'id="{name}"' in report
    labelled = [*paper.glob("figures/*.csv"), *paper.glob("tables/*_q?.*"), *paper.glob("*.html")]
    for path in (*labelled, paper / "reproduction.csv", paper.parent / "flchain/report.html"):
        assert "Quick run" in path.read_text(), path
    for folder in ("paper", "flchain", "rotterdam_gbsg", "rotterdam_gbsg_npi", "aids_states"):
        assert f'href="{folder}/report.html"' in project.text("reports/index.html")


def test_every_published_cell_is_compared(project):
    cells = project.table("reports/paper/reproduction.csv")
    assert len(cells) == 2640
    assert cells[["published", "ours", "ours_se", "z"]].notna().all(axis=None)
    own = project.table("reports/simulations/two_sources_q2.csv")
    cell = "estimand == 'rmst' and method == 'rf' and subgroup == 'x4=1' and time == 30"
    expected = 100 * own.query(cell)["relative_bias"].item()
    assert cells.query(f"table == 11 and {cell}")["ours"].item() == pytest.approx(expected)


def test_a_table_compiles_alone_and_inside_a_document(project, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    for name in ("methods", "aft_survival_q1"):
        shutil.copy(project.folder / f"reports/paper/tables/{name}.tex", tmp_path)
    (tmp_path / "both.tex").write_text(
        r"\documentclass{article}\usepackage{graphicx}\begin{document}"
        r"\input{methods}\input{aft_survival_q1}\end{document}"
    )
    for name in ("methods", "aft_survival_q1", "both"):
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", name]
        subprocess.run(command, cwd=tmp_path, check=True)
        assert (tmp_path / f"{name}.pdf").exists()


def test_snakemakes_own_report(project):
    project.run("all", "--report", "report.zip", **QUICK)
    names = zipfile.ZipFile(project.folder / "report.zip").namelist()
    assert any(name.endswith("/cindex_q2.png") for name in names)


def test_more_replicates_reuse_finished_batches(project):
    plan = project.planned("reports/aft_q1/estimates.csv", "--config", "replicates=6", **QUICK)
    assert plan["simulate"] == plan["base_model"] == plan["evaluate"] == 1


def test_one_figure_runs_only_what_it_needs(tmp_path):
    plan = Project(tmp_path, batch_size=100).planned("reports/paper/figures/cindex_q1_q3.pdf")
    assert (plan["simulate"], plan["paper_figure"]) == (2, 1)
    assert "clean" not in plan


def test_every_report_works_in_a_browser(project):
    pages = [each.relative_to(project.folder) for each in project.folder.glob("reports/**/*.html")]
    assert len(pages) == 7 and faults(project.folder, pages) == []


def test_every_report_is_in_plain_words(project):
    found = {page: obstacles(page.read_text()) for page in project.folder.glob("reports/**/*.html")}
    assert len(found) == 7 and not any(found.values()), found


def test_the_index_gives_each_finding_and_each_study_has_its_folder(project):
    reports = project.folder / "reports"
    real = {"flchain", "rotterdam_gbsg", "rotterdam_gbsg_npi", "aids_states"}
    simulated = {each.stem for each in (reports / "simulations").iterdir()}
    built = {each.name for each in reports.iterdir()}
    assert built == {"index.html", "paper", "simulations"} | real | simulated
    assert project.text("reports/ph_q1/estimates.csv") == project.text(
        "reports/simulations/ph_q1.csv"
    )
    last = project.table("reports/flchain/estimates.csv").query(
        "method == 'recommended' and estimand == 'incidence' and subgroup == 'all' and time == 10"
    )
    assert f"is {100 * last['estimate'].item():.1f}% (95%" in project.text("reports/index.html")
    assert all((reports / name / "report.html").stat().st_size < 2e6 for name in real)
