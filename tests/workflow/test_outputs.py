"""The rules keep what is not theirs, and take a path as it is written."""

import os
import signal
import subprocess
import sys
import time

from project import ESTIMATES, Project

FLOW = "reports/mine/flow.csv"


def test_a_path_with_braces_is_read_and_outputs_keep_their_links_and_modes(tmp_path):
    project = Project(tmp_path, studies={"mine": {"source": {"path": "export_{3F2A}.csv"}}})
    source = (tmp_path / "source.csv").rename(tmp_path / "export_{3F2A}.csv")
    (tmp_path / "reports/mine").mkdir(parents=True)
    (tmp_path / FLOW).symlink_to(tmp_path / "shared.csv")
    (private := tmp_path / "data/derived/mine/observed/flow.csv").parent.mkdir(parents=True)
    private.touch(0o600)
    project.run(FLOW, cores=1)
    assert (tmp_path / FLOW).is_symlink() and "300" in project.text("shared.csv")
    assert private.stat().st_size and private.stat().st_mode & 0o777 == 0o600
    source.write_text(source.read_text() + "\n")
    assert "clean" in project.planned(FLOW)


def test_no_rule_replaces_an_input_or_a_file_of_another_kind(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "reports/mine").mkdir(parents=True)
    (tmp_path / ESTIMATES).write_text(rows := project.text("source.csv"))
    assert "is not an mcsurv table" in project.run(ESTIMATES, "--forceall", succeeds=False)
    project.configure(studies={"mine": {"source": {"path": ESTIMATES}}})
    assert "is an input of the study" in project.run(FLOW, succeeds=False)
    assert project.text(ESTIMATES) == rows


def test_ctrl_c_as_a_job_starts_shows_no_traceback(tmp_path):
    Project(tmp_path)
    run = subprocess.Popen(
        [sys.executable, "-m", "mcsurv", "run", ESTIMATES, "-c1", "--configfile", "mine.yaml"],
        cwd=tmp_path,
        text=True,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(tmp_path.glob(".snakemake/scripts/*.py")):
        assert run.poll() is None
        time.sleep(0.01)
    time.sleep(0.1)
    os.killpg(run.pid, signal.SIGINT)
    assert "Traceback" not in run.communicate()[1] and run.returncode
    assert not list(tmp_path.glob("data/derived/mine/observed/*.npz"))
