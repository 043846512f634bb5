"""Each target participant's predictions, averaged over the splits."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForPredictions
from mcsurv.storage.archive import Archive
from mcsurv.storage.frames import read_parquet, write_csv_parts
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.results import Results


def run(
    study: ForPredictions,
    order: Sequence[str],
    cohorts: AnyPath,
    variables: AnyPath,
    predictions: Sequence[AnyPath],
    people: AnyPath,
) -> None:
    totals: dict[tuple[str, str, str], Any] = defaultdict(float)
    counts: Counter[tuple[str, str, str]] = Counter()
    for archive in (Archive(path, Results) for path in predictions):
        for result in (each for draw in archive.draws for each in archive[draw].results):
            if result.estimates.predictions is not None:
                key = result.method, result.estimand, result.target
                totals[key] += result.estimates.predictions
                counts[key] += 1
    data = Archive(cohorts, Cohorts)[OBSERVED]
    targets = {each.cohorts[0]: len(each) for each in data.targets}
    rows = pd.DataFrame(
        {
            "target": np.repeat(list(targets), list(targets.values())),
            "row": read_parquet(variables, columns=[]).index[len(data.source) :],
        }
    )

    real = np.repeat([not each.stands_for for each in data.targets], list(targets.values()))

    def column(method: str, estimand: str, k: int) -> Any:
        keys = [(method, estimand, target) for target in targets]
        if keys[0] not in counts:
            return np.nan
        return np.concatenate([totals[key][:, k] / counts[key] for key in keys])

    methods = [method for method in order if any(key[0] == method for key in counts)]
    parts = (
        rows.assign(estimand=estimand, time=t, **{m: column(m, estimand, k) for m in methods})
        for estimand in study.estimands
        for k, t in enumerate(study.times)
    )
    write_csv_parts(people, (part[real] for part in parts))
