"""A real study's time and memory as the source grows, with one split and a quarter as many targets.

python benchmarks/scale.py FOLDER    (FOLDER must not exist yet)
"""

import sys
from pathlib import Path

import pandas as pd
import yaml
from recording import record
from workflow_cost import job_costs, snakemake

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from project import MINE, REPORT
from samples import cohort_file

if __name__ == "__main__":
    costs = {}
    # The first run only compiles the kernels.
    for n in (1000, 10_000, 100_000, 1_000_000):
        folder = Path(sys.argv[1], str(n))
        folder.mkdir(parents=True)
        cohort_file(n).to_csv(folder / "source.csv", index=False)
        cohort_file(n // 4, seed=1, older_by=5).to_csv(folder / "target.csv", index=False)
        (folder / "mine.yaml").write_text(yaml.safe_dump({"splits": 1, "studies": {"mine": MINE}}))
        seconds = snakemake(folder, REPORT, "--configfile", "mine.yaml").clock
        costs[n] = job_costs(folder)[["total_s", "peak_mb"]]
        costs[n].loc["whole run, by the clock"] = seconds, costs[n]["peak_mb"].max()
    del costs[1000]
    record("scale", pd.concat(costs, names=["rows"]), 1)
