"""Runs that are killed, or cannot write, end with the same bytes as one left in peace."""

import os
import resource
import shutil
import signal
import subprocess
import time

import pytest

from project import ESTIMATES, REPORT, Project, jobs_in

SIMULATED = "reports/aft_q1/estimates.csv"
STAGES = {
    "simulate": "aft_q1/0-1/simulate",
    "clean": "mine/clean",
    "pseudo_values": "mine/observed/pseudo_values",
    "propensity": "mine/observed/propensity",
    "base_model": "mine/0-1/base_model",
    "multicalibrate": "mine/0-1/multicalibrate",
    "recommend": "mine/observed/recommend",
    "evaluate": "mine/0-1/evaluate",
    "predict": "mine/predict",
    "summarise": "mine/summarise",
    "describe": "mine/describe",
    "diagnose": "mine/diagnose",
    "figures": "mine/figures",
    "report": "mine/report",
}


def new_project(folder):
    return Project(folder, splits=2, replicates=2)


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    project = new_project(tmp_path_factory.mktemp("calm"))
    project.run(REPORT, SIMULATED)
    return project


def tables(project):
    return {
        path.relative_to(project.folder): path.read_bytes()
        for path in project.folder.glob("reports/**/*.csv")
    }


def start(project, *arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(
        project.command(*arguments), cwd=project.folder, start_new_session=True, **quiet, **options
    )


def wait_for(path, run):
    while not path.exists():
        assert run.poll() is None, f"the run ended before {path.name}"
        time.sleep(0.001)


def test_killed_in_each_stage_with_read_only_data(calm, tmp_path):
    project = new_project(tmp_path)
    raw = tmp_path / "source.csv"
    raw.chmod(0o444)
    before, cleaned = (
        (raw.read_bytes(), raw.stat().st_mtime_ns),
        tmp_path / "data/derived/mine/observed/cohorts.npz",
    )
    dates, unfinished = set(), tmp_path / "data/derived/mine/0-1/base_model.npz"
    for rule, log in STAGES.items():
        assert not (tmp_path / f"logs/{log}.log").exists()
        run = start(project, REPORT, SIMULATED, "--until", rule)
        wait_for(tmp_path / f"logs/{log}.log", run)
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        if rule == "base_model" and not unfinished.exists():
            unfinished.write_bytes(b"half written")
        if rule not in ("simulate", "clean"):
            dates.add(cleaned.stat().st_mtime_ns)
    project.run(REPORT, SIMULATED)
    assert tables(project) == tables(calm) and len(tables(calm)) > 5
    assert dates == {cleaned.stat().st_mtime_ns}
    assert (raw.read_bytes(), raw.stat().st_mtime_ns) == before
    assert not list(tmp_path.glob("[dr]*/**/*.partial"))


def test_a_failed_write_leaves_nothing_that_counts_as_done(calm, tmp_path):
    project = calm.copy(tmp_path)
    shutil.rmtree(tmp_path / "reports/mine/figures")
    (tmp_path / REPORT).unlink()

    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    assert start(project, REPORT, preexec_fn=full_disk).wait() != 0
    assert "File too large" in "".join(
        path.read_text() for path in tmp_path.glob("logs/mine/*.log")
    )
    assert not (tmp_path / REPORT).exists()
    assert "base_model" not in jobs_in(project.run(REPORT))
    assert project.text(REPORT) == calm.text(REPORT)


def test_a_second_run_in_the_same_folder_is_refused(tmp_path):
    project = new_project(tmp_path)
    first = start(project, ESTIMATES)
    wait_for(tmp_path / "logs/mine/clean.log", first)
    os.killpg(first.pid, signal.SIGSTOP)
    try:
        assert "Another run is using this folder" in project.run(ESTIMATES, succeeds=False)
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.wait()
