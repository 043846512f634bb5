"""Build a target from nothing, compilation included, and report each rule's time and memory.

python benchmarks/workflow_cost.py FOLDER [snakemake arguments]    (FOLDER must not exist yet)
"""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

SNAKEFILE = Path(__file__).resolve().parents[1] / "workflow/Snakefile"


def snakemake(folder: Path, kernels: Path, *arguments: str) -> float:
    """The seconds that a run takes, with compiled code kept under `kernels`."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", SNAKEFILE, "--cores", "8"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(kernels.resolve() / "kernels")}
    start = time.perf_counter()
    with (folder / "snakemake.log").open("a") as log:
        subprocess.run(
            [*command, *arguments], cwd=folder, env=environment, stdout=log, stderr=log, check=True
        )
    return time.perf_counter() - start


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
    workdir, options = Path(sys.argv[1]), sys.argv[2:] or ["all"]
    workdir.mkdir(parents=True)
    print(f"From nothing: {snakemake(workdir, workdir, *options):.0f} s on {os.cpu_count()} cores")
    print(f"Dry run with nothing to do: {snakemake(workdir, workdir, *options, '--dry-run'):.1f} s")
    print(job_costs(workdir).to_string())
