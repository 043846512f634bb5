"""Start-up, Cox-weighted pseudo-values and the whole workflow, as ratios to another checkout.

python benchmarks/against_release.py CHECKOUT FOLDER [workflow] [estimate] [pseudo_values]

CHECKOUT is a clone at the release to compare with, whose libraries must be installed here too.
Each side starts with no compiled kernels. The two run side by side, and are compared by processor
time, so that a machine whose speed drifts slows both alike. Ours leaves `all` in FOLDER/ours/all.
FOLDER must not exist yet. A part that is left out keeps its last result.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
from recording import RESULTS, record
from workflow_cost import HERE, python, snakemake

ESTIMATE = [
    *("-m", "mcsurv", "estimate", "--time", "months", "--event", "status", "--times", "24,60"),
    *("--covariates", "age,sex,creatinine", "--subgroups", "sex"),
    *("--source", HERE / "docs/example/synthetic_source.csv"),
    *("--target", HERE / "docs/example/synthetic_target.csv"),
]
PSEUDO_VALUES = """
import time, timeit, numpy as np, pandas as pd, mcsurv
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(10**6, 5)), columns=[*"abcde"])
T, C = rng.exponential(np.exp(0.3 * X.a)), rng.exponential(2 * np.exp(0.3 * X.b))
call = lambda: mcsurv.pseudo_values(
    np.minimum(T, C), T < C, [0.2, 0.4, 0.6, 0.8, 1], censoring="cox", covariates=X
)
open("seconds", "w").write(str(min(timeit.repeat(call, "", time.process_time, 4, 1))))
"""


def workflow(checkout: Path, folder: Path) -> dict[str, float]:
    taken = snakemake(folder / "all", "all", checkout=checkout).processor
    size = sum(file.stat().st_size for file in (folder / "all/data/derived").rglob("*"))
    return {"all, seconds": taken, "data/derived, megabytes": size / 1e6}


def estimate(checkout: Path, folder: Path) -> dict[str, float]:
    runs = [python(folder / "cold/run", *ESTIMATE, checkout=checkout).processor for _ in range(4)]
    return {"estimate the first time, seconds": runs[0], "estimate, seconds": min(runs[1:])}


def pseudo_values(checkout: Path, folder: Path) -> dict[str, float]:
    python(folder / "pseudo", "-c", PSEUDO_VALUES, checkout=checkout)
    return {"Cox-weighted pseudo-values, seconds": float((folder / "pseudo/seconds").read_text())}


def main(checkout: Path, folder: Path, parts: list[str]) -> None:
    folder.mkdir(parents=True)
    sides, found = {"theirs": checkout.resolve(), "ours": HERE}, []
    for measure in (workflow, estimate, pseudo_values):
        if parts and measure.__name__ not in parts:
            continue
        with ThreadPoolExecutor(2) as pool:
            results = pool.map(measure, sides.values(), [folder / side for side in sides])
            found.append(pd.DataFrame(dict(zip(sides, results, strict=True))))
    new = pd.concat(found).assign(ratio=lambda rows: rows["ours"] / rows["theirs"])
    table = pd.read_csv(RESULTS / "against_release.csv", index_col="work")
    table.loc[new.index] = new
    record("against_release", table)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
