"""What the manual quotes from the workflow's own reports.

python benchmarks/reproduction.py FOLDER [paper] [cohorts] [readings]

Each run has a folder below FOLDER, and is reused if it is there. NHANES is downloaded, unless
NHANES_MIRROR names a folder of CDC's files.
"""

import os
import sys
from pathlib import Path

import pandas as pd
from recording import record
from workflow_cost import HERE, snakemake

from mcsurv.storage.frames import read_frames

READING_REPLICATES = 30
MIRROR = ["--config", f"mirror={path}"] if (path := os.environ.get("NHANES_MIRROR")) else []


def built(folder: Path, target: str, *options: object) -> Path:
    snakemake(folder, target, *options)
    return folder / target


def config(name: str) -> list[object]:
    return ["--configfile", HERE / f"config/{name}.yaml"]


def paper(folder: Path) -> None:
    files = {
        "stated": built(folder / "all", "reports/paper/agreement.csv"),
        "matched": built(folder / "matched", "reports/paper/agreement.csv", *config("matched")),
    }
    tables = [pd.read_csv(path).assign(design=design) for design, path in files.items()]
    record("agreement", pd.concat(tables).set_index("design"))
    record("claims", pd.read_csv(built(folder / "all", "reports/paper/claims.csv")))


def cohorts(folder: Path) -> None:
    """Mean absolute bias x 100 between real cohorts, and the audits of two published scores."""

    def file_of(study: str, target: str) -> Path:
        if study in ("nhanes", "pce"):
            return built(folder / "nhanes", target.format(study), *config(study), *MIRROR)
        return built(folder / "all", target.format(study))

    estimates = pd.concat(
        pd.read_csv(file_of(study, "reports/{}/estimates.csv")).assign(study=study)
        for study in ("flchain", "rotterdam_gbsg", "nhanes")
    ).query("estimand in ['survival', 'incidence']")
    by_method = estimates.groupby(["study", "estimand", "method"], sort=False)
    record("cohorts", 100 * by_method[["absolute_bias"]].mean())
    audits = pd.concat(
        read_frames(file_of(study, "data/derived/{}/diagnostics.json"))["performance"]
        .query("subgroup == 'all' and time == time.max()")
        .assign(study=study)
        for study in ("pce", "rotterdam_gbsg_npi")
    ).query("measure in ['observed_over_expected', 'auc']")
    shown = ["study", "model", "time", "measure", "estimate", "lower", "upper"]
    record("published_scores", audits[shown])


def readings(folder: Path) -> None:
    snakemake(folder / "readings", "readings", "--config", f"replicates={READING_REPLICATES}")
    for name in ("agreement", "verdicts"):
        table = pd.read_csv(folder / f"readings/reports/paper/readings/{name}.csv")
        record(f"readings_{name}", table)


if __name__ == "__main__":
    for part in sys.argv[2:] or ["paper", "cohorts", "readings"]:
        {"paper": paper, "cohorts": cohorts, "readings": readings}[part](Path(sys.argv[1]))
