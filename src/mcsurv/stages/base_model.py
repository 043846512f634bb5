"""Split the source, and fit the linear model and the forest to its training part."""

from collections.abc import Sequence

import numpy as np

from mcsurv.data.sample import Sample
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.recipe import Recipe
from mcsurv.settings.replicates import replicates_in
from mcsurv.settings.study import ForBaseModels
from mcsurv.storage.archive import write_archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.fitting import accepted
from mcsurv.study.results import HeldOutScores, Result, Results
from mcsurv.study.workbench import Workbench


def run(
    study: ForBaseModels,
    batch: str,
    methods: Sequence[Recipe],
    cohorts: AnyPath,
    pseudo_values: AnyPath,
    base_model: AnyPath,
) -> None:
    bench = Workbench(study, methods, cohorts, pseudo_values)

    def compute(replicate: int) -> Results:
        data, found = bench.cohorts(replicate), Results([])
        for method in bench.methods:
            if not (task := accepted(method, data.source, bench.task(replicate))):
                continue
            fit = method.fit(data.source, task)
            # Everyone at once, since a forest is grown while it predicts.
            parts = [data.source[fit.split.held_out], *data.targets]
            everyone, ends = Sample.stacked(parts), np.cumsum([len(part) for part in parts[:-1]])
            for estimand in task.estimands:
                key = estimand.name, method.name
                held_out, *predictions = np.split(fit.predict(everyone, estimand), ends)
                found.held_out.append(HeldOutScores(*key, fit.split.held_out, held_out))
                found.results.extend(
                    Result(target.cohorts[0], *key, Estimates.averaging(values, target))
                    for target, values in zip(data.targets, predictions, strict=True)
                )
        return found

    write_archive(base_model, replicates_in(batch), compute)
