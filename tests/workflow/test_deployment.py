"""As a module, from an address on loopback, after a killed driver, and with nowhere to write."""

import os
import re
import shutil
import subprocess
import sys
import time

import pytest
import yaml

from mcsurv import InputError
from mcsurv.scheduling.locking import refuse_leftover_jobs
from mcsurv.scheduling.plan import STAGES
from mcsurv.storage.writing import atomic
from project import MINE, MODULE, ROOT, served
from samples import cohort_file


@pytest.fixture
def address():
    with served(ROOT) as address:
        yield address


def as_module(folder, project):
    """The command that builds a flow table there. Its own `onstart` waits while `hold` exists."""
    waiting = """
onstart:
    shell("touch started; while [ -e hold ]; do sleep 0.1; done")
"""
    (folder / "Snakefile").write_text(MODULE.format(f"{project}/workflow/Snakefile") + waiting)
    (folder / "mine.yaml").write_text(yaml.safe_dump({"studies": {"mine": MINE}}))
    for name in ("source", "target"):
        cohort_file(100).to_csv(folder / f"{name}.csv", index=False)
    return [sys.executable, "-m", "snakemake", "reports/mine/flow.csv", "--cores", "1", "--nolock"]


def test_it_runs_as_a_module_from_an_address(tmp_path, address):
    command = as_module(tmp_path, address)
    environment = os.environ | {"no_proxy": "127.0.0.1", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]
    assert "source,Complete cases,0,100" in (tmp_path / "reports/mine/flow.csv").read_text()


def test_a_module_refuses_a_second_run_but_no_dry_run_or_listing(tmp_path):
    command, hold = as_module(tmp_path, ROOT), tmp_path / "hold"

    def beside(*more):
        options = {"capture_output": True, "text": True, "timeout": 120}
        return subprocess.run([*command, *more], cwd=tmp_path, **options)

    hold.touch()
    with subprocess.Popen(command, cwd=tmp_path) as first:
        try:
            while not (tmp_path / "started").exists():
                assert first.poll() is None
                time.sleep(0.1)
            second = beside()
            assert second.returncode and "Another run is using this folder" in second.stderr
            assert "Traceback" not in second.stderr
            assert beside("--dry-run").returncode == beside("--summary").returncode == 0
        finally:
            hold.unlink()
    assert first.returncode == 0
    assert "source,Complete cases,0,100" in (tmp_path / "reports/mine/flow.csv").read_text()


def test_every_chain_of_jobs_starts_from_a_rule_that_takes_the_lock():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    bodies = dict(re.findall(r"^rule (\w+):\n((?: .*\n)+)", rules, re.M))
    first = {name for name, body in bodies.items() if "input:" not in body}
    first |= {name for name, stage in STAGES.items() if not stage.reads}
    assert first and all("also_lock=lock" in bodies[name] for name in first)


def test_a_restart_is_refused_while_this_folders_jobs_are_on_slurm(tmp_path, monkeypatch):
    (squeue := tmp_path / "squeue").write_text(f"#!/bin/sh\ncat '{tmp_path}/queue'\n")
    squeue.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    others = f"7|(null)|{tmp_path}\n8|rule_evaluate|/elsewhere\n"
    (tmp_path / "queue").write_text(others)
    refuse_leftover_jobs()
    (tmp_path / "queue").write_text(f"{others}9|rule_base_model_wildcards_a|{tmp_path}\n")
    with pytest.raises(InputError, match="scancel 9`"):
        refuse_leftover_jobs()


def test_a_second_writer_leaves_a_live_ones_partial_file_alone(tmp_path):
    second = (
        "import sys; from mcsurv.storage.writing import write_text; write_text(sys.argv[1], 'b')"
    )
    with atomic(path := tmp_path / "result.csv") as partial:
        partial.write_text("a")
        subprocess.run([sys.executable, "-c", second, path], check=True)
    assert path.read_text() == "a" and list(tmp_path.iterdir()) == [path]


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    """A file stands where each folder would be, which stops root too."""
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in ("src/mcsurv/learners/__pycache__", "home"):
        (tmp_path / blocked).touch()
    environment = {name: str(tmp_path / "home") for name in ("HOME", "XDG_CACHE_HOME")}
    code = (
        "import numpy as np; from mcsurv.learners.trees import Tree; "
        "print(Tree(np.zeros((1, 2), int), np.ones((1, 2))).predict(np.ones((1, 1))))"
    )
    environment["PYTHONPATH"] = str(tmp_path / "src")
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"[1.]\n"
