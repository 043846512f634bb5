"""Algorithm 1 on each base model's stored scores, with each auditor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcsurv.data.sample import Sample
from mcsurv.methods.recipe import Recipe
from mcsurv.settings.study import ForBoosting
from mcsurv.storage.archive import Archive, write_archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.fitting import results_of
from mcsurv.study.results import Results, ranked
from mcsurv.study.workbench import Workbench


def _with_scores(data: Cohorts, stored: Results, base: object) -> tuple[Sample, list[Sample]]:
    """The rows that the base was trained on have none."""
    scores = {}
    for each in stored.held_out:
        if each.method == base:
            scores[each.estimand] = np.full((len(data.source), each.scores.shape[1]), np.nan)
            scores[each.estimand][each.rows] = each.scores
    targets = [
        replace(
            target,
            scores={
                each.estimand: each.estimates.predictions
                for each in stored.results
                if (each.method, each.target) == (base, target.cohorts[0])
                and each.estimates.predictions is not None
            },
        )
        for target in data.targets
    ]
    return replace(data.source, scores=scores), targets


def run(
    study: ForBoosting,
    methods: Sequence[Recipe],
    cohorts: AnyPath,
    pseudo_values: AnyPath,
    base_model: AnyPath,
    multicalibrated: AnyPath,
) -> None:
    bench, bases = Workbench(study, methods, cohorts, pseudo_values), Archive(base_model, Results)

    def compute(replicate: int) -> Results:
        data, stored, results = bench.cohorts(replicate), bases[replicate], []
        for recipe, method in zip(methods, bench.methods, strict=True):
            samples = _with_scores(data, stored, recipe.options["base"])
            results += results_of(method, *samples, bench.task(replicate))
        return Results(results if bench.draws.is_observed else [*map(ranked, results)])

    write_archive(multicalibrated, bases.draws, compute)
