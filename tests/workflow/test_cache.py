"""Snakemake's between-workflow cache: reused when it may be, and never stale or leaky."""

import pytest

from project import ESTIMATES, Project
from samples import cohort_file

FITS = {"pseudo_values", "propensity", "base_model", "multicalibrate", "recommend"}


def computed(project, cache):
    """Run with the cache, and return the fitting stages that did their own work."""
    project.run(ESTIMATES, "--cache", environment={"SNAKEMAKE_OUTPUT_CACHE": str(cache)})
    return FITS & {log.stem for log in project.folder.glob("logs/**/*.log") if log.read_text()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    project, cache = (
        Project(tmp_path_factory.mktemp("first"), splits=2),
        tmp_path_factory.mktemp("cache"),
    )
    assert computed(project, cache) == FITS
    return project, cache


def test_cached_files_have_the_mode_of_any_other_output(first):
    project, cache = first
    modes = {file.stat().st_mode for file in cache.iterdir()}
    assert modes == {(project.folder / ESTIMATES).stat().st_mode}


def test_a_second_checkout_fits_nothing(first, tmp_path):
    second = Project(tmp_path, splits=2)
    second.own_code()
    assert computed(second, first[1]) == set()
    assert second.text(ESTIMATES) == first[0].text(ESTIMATES)
    assert second.planned(ESTIMATES) == {}


def test_a_changed_setting_or_module_is_computed(first, tmp_path):
    second = Project(tmp_path, splits=2, multicalibration={"eta": 0.1})
    with (second.own_code() / "methods/recommended/terms.py").open("a") as module:
        module.write("# edited\n")
    assert computed(second, first[1]) == {"multicalibrate", "recommend"}
    assert second.text(ESTIMATES) != first[0].text(ESTIMATES)


def test_changed_data_is_computed(first, tmp_path):
    second = Project(tmp_path, splits=2)
    cohort_file(300, seed=5).to_csv(tmp_path / "source.csv", index=False)
    assert computed(second, first[1]) == FITS


def test_a_restricted_study_stays_out(tmp_path):
    (cache := tmp_path / "cache").mkdir()
    project = Project(tmp_path, splits=2, studies={"mine": {"restricted": True}})
    assert computed(project, cache) == FITS
    shared = {"SNAKEMAKE_OUTPUT_CACHE": str(cache)}
    assert "restricted" in project.run(
        ESTIMATES, "--cache", "base_model", succeeds=False, environment=shared
    )
    assert not list(cache.iterdir())
