"""The configs, targets and tables of release 0.1.0. Later ones may add rules, rows and columns."""

import re

import pandas as pd
import pytest

from project import Project
from release.frozen import DATA, PAPER_TABLE, STUDY_TABLES, assert_same, run_studies, stored_table

KEYS = ["target", "estimand", "method", "subgroup", "time", "row", "cohort", "step"]
# The recommended method may improve, so only the presence of these is fixed.
FREE_METHODS = ["recommended", "uncalibrated"]
FREE_COLUMNS = [*FREE_METHODS, "extrapolated", "outside_support"]
TARGET_RULES = "all extended extended_report cohort_figures reproduction claims paper_report index"
OTHER_RULES = """
    clean simulate describe pseudo_values propensity base_model multicalibrate recommend evaluate
    predict summarise diagnose figures report paper_figure paper_table evaluate_extended
    summarise_extended
"""
FIGURES = "shift curves balance_target1 calibration_target1"
SURVIVAL_FIGURES = "recommended estimates bias cindex"


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path, replicates=2)


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    return run_studies(tmp_path_factory.mktemp("studies"), "reports/swapped/report.html")


@pytest.mark.parametrize("path", [PAPER_TABLE, *STUDY_TABLES])
def test_tables_keep_their_columns_rows_and_numbers(studies, path):
    found, stored = studies.table(path), pd.read_csv(stored_table(path))
    assert [column for column in found if column in stored] == list(stored)
    keys = [key for key in KEYS if key in stored]
    found = found.merge(stored[keys])
    assert found[keys].to_numpy().tolist() == stored[keys].to_numpy().tolist()
    fixed = ~stored["method"].isin(FREE_METHODS) if "method" in stored else stored.index
    for column in stored.columns.difference(FREE_COLUMNS):
        if "swapped/estimates" in path:  # a subgroup's outcomes gave away fewer than min_cell
            stored[column] = stored[column].mask(
                found[column].isna() & stored["subgroup"].ne("all")
            )
        assert_same(found.loc[fixed, column], stored.loc[fixed, column], column)


def test_each_expression_removes_one_person(studies):
    flow = studies.table("reports/cleaned/flow.csv")
    assert flow.query("cohort == 'clinic'")["removed"].tolist()[4:30] == [1] * 26


def test_the_recommended_method_is_near_the_truth(studies):
    rows = studies.table("reports/extended/simulated.csv")
    rows = rows.query("method == 'recommended' and estimand == 'survival'")
    assert (rows["estimate"] - rows["truth"]).abs().mean() < 0.1
    assert rows.eval("lower < estimate < upper").all()
    people = studies.table("data/derived/cleaned/predictions.csv").query("estimand == 'survival'")
    assert (people["recommended"] - people["cox"]).abs().mean() < 0.1


def test_a_study_has_its_report_and_figures(studies):
    assert "Its own notice" in studies.text("reports/swapped/report.html")
    names = [*FIGURES.split(), *(f"{name}_survival_target1" for name in SURVIVAL_FIGURES.split())]
    written = {path.name for path in (studies.folder / "reports/swapped/figures").iterdir()}
    assert {f"{name}.{kind}" for name in names for kind in ("png", "pdf", "csv")} <= written


def test_every_target_and_rule_can_be_planned(project):
    files = (DATA / "targets.txt").read_text().split()
    plan = project.planned(*TARGET_RULES.split(), *files)
    assert {*TARGET_RULES.split(), *OTHER_RULES.split()} <= set(plan)


def test_all_builds_every_file_that_it_built_in_a_release(project):
    """The list is the union of the releases' own dry runs, without the stages' working files."""
    outputs = re.findall(r"^ +output: (.*)$", project.dry_run("all"), re.M)
    released = (DATA.parent / "built_by_all.txt").read_text().split()
    assert set(released) - set(", ".join(outputs).split(", ")) == set()


def test_copies_of_the_default_configs_with_quick_and_matched(project):
    names = ["config", "paper", "extended", "quick", "matched"]
    configs = [DATA / f"configs/{name}.yaml" for name in names]
    assert {"paper_report", "index"} <= set(project.planned("all", configs=configs))


def test_the_nhanes_config(project):
    configs = [DATA / "configs/nhanes.yaml"]
    plan = project.planned("reports/nhanes/report.html", "cohort_figures", configs=configs)
    assert {"download", "report", "cohort_figures"} <= set(plan)


def test_the_cric_mesa_config_once_filled_in(project, tmp_path):
    text = (DATA / "configs/cric_mesa.yaml").read_text()
    (tmp_path / "filled.yaml").write_text(text.replace("UNVERIFIED", "SOME_COLUMN"))
    (tmp_path / "data/raw").mkdir()
    for path in re.findall(r"data/raw/\w+\.csv", text):
        (tmp_path / path).write_text("id\n1\n")
    plan = project.planned(
        "reports/cric_mesa/report.html", "cohort_figures", configs=["filled.yaml"]
    )
    assert {"report", "cohort_figures"} <= set(plan)
