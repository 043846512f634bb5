"""The methods beyond the paper. They use every source row, so a real study fits them once."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from mcsurv.methods.method import Fit
from mcsurv.methods.recipe import Recipe
from mcsurv.settings.replicates import Draw
from mcsurv.settings.study import ForRecommended
from mcsurv.storage.archive import write_archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.fitting import results_of
from mcsurv.study.kept_fits import KeptFits
from mcsurv.study.results import Results
from mcsurv.study.workbench import Workbench

log = logging.getLogger(__name__)


def run(
    study: ForRecommended,
    methods: Sequence[Recipe],
    cohorts: AnyPath,
    pseudo_values: AnyPath,
    recommended: AnyPath,
) -> None:
    bench, steps = Workbench(study, methods, cohorts, pseudo_values), count(1)
    is_real = bench.draws.is_observed
    fits: dict[str, Fit] = {}

    def tick() -> None:
        if is_real:  # a simulation logs by replicate
            log.info("Fitting the recommended model: step %d", next(steps))

    def compute(draw: Draw) -> Results:
        data, task = bench.cohorts(draw), replace(bench.task(draw), tick=tick)
        results = []
        for method in bench.methods:
            results += results_of(
                method, data.source, data.targets, task, is_real, fits if is_real else None
            )
        return Results(results)

    write_archive(recommended, bench.draws.draws, compute, appendix=lambda: KeptFits.among(fits))
