"""The weighted estimates, and every method's scores where the target has outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from mcsurv.methods.recipe import UNCALIBRATED, Recipe
from mcsurv.methods.weights import Propensities
from mcsurv.settings.replicates import OBSERVED, Draw, replicates_in
from mcsurv.settings.study import ForEvaluation
from mcsurv.storage.archive import Archive, write_archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import HeldBack
from mcsurv.study.fitting import results_of
from mcsurv.study.reference import Reference
from mcsurv.study.results import Results, Scores
from mcsurv.study.workbench import Workbench


def run(
    study: ForEvaluation,
    batch: str,
    methods: Sequence[Recipe],
    cohorts: AnyPath,
    outcomes: AnyPath,
    pseudo_values: AnyPath,
    weights: AnyPath,
    predictions: Sequence[AnyPath],
    scores: AnyPath,
) -> None:
    bench = Workbench(study, methods, cohorts, pseudo_values)
    held_back, propensities = Archive(outcomes, HeldBack), Archive(weights, Propensities)
    fits = [Archive(path, Results) for path in predictions]

    @lru_cache(maxsize=1)
    def for_all_splits(draw: Draw) -> tuple[Scores, dict[str, Reference]]:
        """What no split changes. A real study has one draw, so this runs once."""
        data, known = bench.cohorts(draw), held_back[draw]
        task = replace(bench.task(draw), propensities=propensities[draw])
        references = {
            target.cohorts[0]: Reference(target, own, bench.question)
            for target, own in zip(data.targets, known.targets, strict=True)
        }
        carried_flat = bench.pseudo_values[draw].carried_flat
        yardsticks = [
            reference.yardstick(estimand, data.source, carried_flat, known.design)
            for reference in references.values()
            for estimand in task.estimands
        ]
        results = []
        for method in bench.methods:
            results += results_of(method, data.source, data.targets, task)
        for fit in fits:
            if fit.is_observed:  # only a simulation can tell what the calibration step adds
                results += [each for each in fit[draw].results if each.method != UNCALIBRATED]
        scored = [references[each.target].scored(each) for each in results]
        return Scores(data.source.subgroup_names, task.times, yardsticks, scored), references

    def compute(replicate: int) -> Scores:
        shared, references = for_all_splits(OBSERVED if bench.draws.is_observed else replicate)
        own = [each for fit in fits if not fit.is_observed for each in fit[replicate].results]
        scored = [references[each.target].scored(each) for each in own]
        return replace(shared, results=[*shared.results, *scored])

    earlier: list[Archive] = [bench.draws, bench.pseudo_values, propensities, *fits]
    warnings = [text for each in earlier for text in each.warnings]
    write_archive(scores, replicates_in(batch), compute, warnings)
