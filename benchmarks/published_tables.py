"""How far a table's estimate lies from that of its rows, x 100, and if its interval holds that.

python benchmarks/published_tables.py [SPLITS] [SEED]

On the biased splits of real_outcomes.py. A part is a random half of the table's lines, or one line.
The weights follow the event, as in a case-cohort study. Needs SurvSet (see cohorts.py).
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from cohorts import COHORTS, biased_split
from recording import record

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from designs import recommended, table_of


def split(name: str, repeat: int, seed: int) -> list[tuple]:
    warnings.simplefilter("ignore")
    (source, target), rng = biased_split(name, seed, repeat), np.random.default_rng([seed, repeat])
    # A table that names a level which the source lacks is refused.
    known = target.X.select_dtypes(object).apply(lambda c: c.isin(source.X[c.name])).all(axis=1)
    weights = rng.uniform(1, 2, len(source.X)) * np.where(source.y["event"], 1, 3)
    plain = recommended(source.times).fit(source.X, source.y)
    weighted = recommended(source.times).fit(source.X, source.y, sample_weight=weights)
    cases = {
        "the source": (plain, source.X, None),
        "the weighted source": (weighted, source.X, weights),
        "another cohort": (plain, target.X[known], None),
    }
    found = []
    for whose, (model, rows, weight) in cases.items():
        right, names = (
            model.estimate(rows, sample_weight=weight)["estimate"],
            rng.permutation([*rows]),
        )
        for part, lines in (("whole", names), ("part", names[::2]), ("part", names[-1:])):
            own = model.estimate(table_of(rows[lines], weight))
            holds = right.between(own["lower"], own["upper"])
            figures = zip(
                (own["estimate"] - right).abs(), holds, own["upper"] - own["lower"], strict=True
            )
            found += [(whose, part, name, *each) for each in figures]
    return found


def main(splits: int = 4, seed: int = 2) -> None:
    runs = zip(*product(COHORTS, range(splits), [seed]), strict=True)
    with ProcessPoolExecutor() as pool:
        found = [row for rows in pool.map(split, *runs) for row in rows]
    table = pd.DataFrame(found, columns=["table of", "lines", "cohort", "gap", "holds", "width"])
    figures = {"gap": ("gap", "mean"), "worst": ("gap", "max")}
    figures |= {"holds": ("holds", "mean"), "width": ("width", "median")}
    for keys in (["table of", "lines", "cohort"], ["table of", "lines"]):
        summary = (100 * table.groupby(keys, sort=False).agg(**figures)).round(2)
        print(summary.to_string())
    record("published_tables", summary)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
