"""A private copy of the project to run Snakemake in. Only the package's code is shared."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from copy import deepcopy
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from io import StringIO
from pathlib import Path
from threading import Thread
from unittest.mock import patch

import pandas as pd
import yaml
from snakemake.utils import update_config

from samples import cohort_file

ROOT = Path(__file__).parents[1]
MINE = {
    "source": {"path": "source.csv"},
    "target": {"path": "target.csv"},
    "time": "months",
    "event": "status",
    "covariates": ["age", "sex", "creatinine"],
    "subgroups": ["sex"],
    "times": [24, 60],
}
ESTIMATES, REPORT = "reports/mine/estimates.csv", "reports/mine/report.html"
MODULE = """configfile: "mine.yaml"

module mcsurv:
    snakefile: "{}"
    config: config

use rule * from mcsurv
"""


@contextmanager
def served(folder):
    """The folder's address on loopback."""
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def jobs_in(output):
    """The rules that a run or a dry run planned, with their numbers of jobs."""
    counts = {rule: int(jobs) for rule, jobs in re.findall(r"^(\w+) +(\d+)$", output, re.M)}
    assert counts or "Nothing to be done" in output, output
    return {rule: jobs for rule, jobs in counts.items() if rule != "total"}


class Project:
    def __init__(self, folder, python=sys.executable, **settings):
        self.folder, self.python = folder, python
        # Through a link, a kernel that any test compiles serves all the others.
        (folder / "src").symlink_to(ROOT / "src")
        for part in ("workflow", "config", "envs", "profiles", "data/published"):
            shutil.copytree(ROOT / part, folder / part)
        shutil.copy(ROOT / "Snakefile", folder)
        cohort_file(300).to_csv(folder / "source.csv", index=False)
        target = cohort_file(150, seed=1, older_by=5).drop(columns=["months", "status"])
        target.to_csv(folder / "target.csv", index=False)
        self.config = {"splits": 4, "batch_size": 2, "studies": {"mine": deepcopy(MINE)}}
        self.configure(**settings)

    def copy(self, folder):
        """With its results, their dates and Snakemake's records, so that nothing is rerun."""
        shutil.copytree(self.folder, folder, symlinks=True, dirs_exist_ok=True)
        other = deepcopy(self)
        other.folder = folder
        return other

    def own_code(self):
        """The package's folder, now a copy that may be edited, with the kernels compiled so far."""
        (self.folder / "src").unlink()
        unfinished = shutil.ignore_patterns("*.tmp.*", "*.pyc.*")  # another test is writing these
        return shutil.copytree(ROOT / "src", self.folder / "src", ignore=unfinished) / "mcsurv"

    def configure(self, **settings):
        update_config(self.config, settings)
        (self.folder / "mine.yaml").write_text(yaml.safe_dump(self.config))

    def command(self, *arguments, cores=2, configs=()):
        snakemake = [self.python, "-m", "snakemake", "--cores", str(cores)]
        return [*snakemake, *arguments, "--configfile", *configs, "mine.yaml"]

    def run(self, *arguments, succeeds=True, environment=None, **options):
        result = subprocess.run(
            self.command(*arguments, **options),
            cwd=self.folder,
            env=os.environ | (environment or {}),
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert (result.returncode == 0) == succeeds, result.stdout[-4000:]
        return result.stdout

    def dry_run(self, *targets, **options):
        """In this process, which spares most of its time, unless the code is the project's own."""
        if not (self.folder / "src").is_symlink():
            return self.run(*targets, "--dry-run", **options)
        _, _, _, *arguments = map(str, self.command(*targets, "--dry-run", **options))
        with (
            chdir(self.folder),
            patch("sys.path", sys.path.copy()),
            patch("signal.signal"),  # or Snakemake would keep SIGTERM from ending the tests
            redirect_stdout(printed := StringIO()),
            redirect_stderr(printed),
        ):
            try:
                import_module("snakemake.cli").main(arguments)
            except SystemExit as end:
                assert end.code == 0, printed.getvalue()[-4000:]
        return printed.getvalue()

    def planned(self, *targets, **options):
        return jobs_in(self.dry_run(*targets, **options))

    def text(self, path):
        return (self.folder / path).read_text()

    def table(self, path):
        return pd.read_csv(self.folder / path)
