"""Each rule's processor time and memory in a build of `all`, compilation included.

python benchmarks/workflow_cost.py FOLDER    (a new one, or one in which `all` was built)
"""

import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from recording import record

HERE = Path(__file__).resolve().parents[1]


class Seconds(NamedTuple):
    clock: float
    processor: float


def python(folder: Path, *arguments: object, checkout: Path = HERE) -> Seconds:
    """A run in `folder`. Folders side by side share compiled kernels, and start with none."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = os.pathsep.join([str(checkout / "src"), os.environ.get("PYTHONPATH", "")])
    own = {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(folder.resolve().parent / "kernels")}
    # As `make` does.
    environment = os.environ | own | {"PYTHONDONTWRITEBYTECODE": ""}
    start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    with (folder / "run.log").open("a") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The run failed: see {log.name}")
    return Seconds(time.perf_counter() - start, usage.ru_utime + usage.ru_stime)


def snakemake(folder: Path, *arguments: object, checkout: Path = HERE) -> Seconds:
    options = "--snakefile", checkout / "workflow/Snakefile", "--cores", "all"
    return python(folder, "-m", "snakemake", *options, *arguments, checkout=checkout)


def job_costs(folder: Path) -> pd.DataFrame:
    """From the last line of each job's log."""
    pattern = re.compile(r"Rule (\w+) used ([\d.]+) s of processor time and (\d+) MB")
    found = [pattern.search(log.read_text()) for log in folder.glob("logs/**/*.log")]
    jobs = pd.DataFrame(
        [(m[1], float(m[2]), int(m[3])) for m in found if m], columns=["rule", "s", "mb"]
    )
    return jobs.groupby("rule").agg(
        jobs=("s", "size"), total_s=("s", "sum"), longest_s=("s", "max"), peak_mb=("mb", "max")
    )


if __name__ == "__main__":
    snakemake(Path(sys.argv[1]), "all")
    record("workflow_cost", job_costs(Path(sys.argv[1])))
