"""The target `extended`, and the `extrapolated` flag as a predictor of large error in it.

python benchmarks/extended.py FOLDER [REPLICATES]
"""

import sys
from pathlib import Path

import pandas as pd
from recording import record
from workflow_cost import snakemake

from mcsurv.storage.archive import Archive
from mcsurv.study.results import Scores
from mcsurv.study.summary import long_scores

LARGE_ERROR = 0.05


def recommended_estimates(path: Path) -> pd.DataFrame:
    archive = Archive(path, Scores)
    rows = long_scores({draw: archive[draw] for draw in archive.draws})
    return rows.query("method == 'recommended' and estimand in ['survival', 'incidence']")


def main(folder: Path, replicates: str = "30") -> None:
    snakemake(folder, "extended", "--config", f"replicates={replicates}")
    record("extended", pd.read_csv(folder / "reports/extended/comparison.csv"))
    cells = pd.concat(
        map(recommended_estimates, folder.glob("data/derived/*/*/extended_scores.npz")),
        ignore_index=True,
    )
    cells["large_error"] = cells["absolute_error"] > LARGE_ERROR
    flagged = (cells["extrapolated"] > 0).rename("flagged")
    table = cells.groupby(flagged)[["absolute_error", "large_error", "coverage"]].mean()
    table["of_estimates"] = flagged.value_counts(normalize=True)
    table["of_large_errors"] = flagged[cells["large_error"]].value_counts(normalize=True)
    record("flag", 100 * table, 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
