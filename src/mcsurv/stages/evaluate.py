"""Each method's estimates in each replicate and, where the target has outcomes, their scores.

The archive holds one array of subgroups by times for each `target/estimand/method/column`.
The method `*` holds the columns that all methods share.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcsurv.core.arrays import Bools, Floats, group_means
from mcsurv.files.archive import Archive, Arrays, write_archive
from mcsurv.files.writing import AnyPath
from mcsurv.stages.draw import Cohorts
from mcsurv.stages.reference import Reference
from mcsurv.study import OBSERVED, replicates_in

Results = tuple[str, dict[str, Any]]


def _weighted(data: Cohorts, target: int, pseudo: Floats, weights: Arrays) -> Iterator[Results]:
    yield "naive", {"estimate": group_means(data.source_groups, pseudo)}
    for method, by_target in weights.items():
        yield method, {"estimate": group_means(by_target[target], pseudo)}


def _predicted(
    methods: list[str],
    arrays: Arrays,
    estimand: str,
    rows: Bools,
    groups: Bools,
    reference: Reference,
) -> Iterator[Results]:
    for method in methods:
        predictions = arrays[f"{estimand}/{method}"][rows]
        results = {"estimate": group_means(groups, predictions)}
        if (rounds := f"{estimand}/{method}/rounds") in arrays:
            results["rounds"] = arrays[rounds]
        yield method, results | reference.concordance(estimand, predictions)


def run(
    batch: str,
    cohorts: AnyPath,
    outcomes: AnyPath,
    pseudo_values: AnyPath,
    weights: AnyPath,
    predictions: Sequence[AnyPath],
    scores: AnyPath,
) -> None:
    draws, held_back, pseudo, weighting = map(Archive, (cohorts, outcomes, pseudo_values, weights))
    fits, study = [Archive(path) for path in predictions], pseudo.about["study"]
    shape = (len(draws.about["subgroups"]), len(study["times"]))
    keys: list[str] = []
    references: dict[int, Reference] = {}

    def compute(replicate: int) -> Arrays:
        data, values, odds = Cohorts.read(draws, replicate), pseudo[replicate], weighting[replicate]
        fitted = [fit[replicate] for fit in fits]
        cells: dict[str, Any] = {}
        for target, rows in data.targets():
            if target not in references or draws.draws != [OBSERVED]:
                references[target] = Reference(
                    data, target, held_back[replicate], draws.about, study
                )
            reference, groups = references[target], data.target_groups[:, rows]
            for estimand in study["estimands"]:
                shared = {
                    "n": groups.sum(axis=1, keepdims=True),
                    "n_source": data.source_groups.sum(axis=1, keepdims=True),
                    "carried_flat": values["carried_flat"] | reference.carried_flat,
                    **reference.values(estimand, held_back.about.get("failure")),
                }
                results = [("*", shared), *_weighted(data, target, values[estimand], odds)]
                for fit, arrays in zip(fits, fitted, strict=True):
                    results += _predicted(
                        fit.about["methods"], arrays, estimand, rows, groups, reference
                    )
                for method, columns in results:
                    cells |= {
                        f"{target}/{estimand}/{method}/{name}": each
                        for name, each in columns.items()
                    }
        keys[:] = cells
        return {"cells": np.array([np.broadcast_to(each, shape) for each in cells.values()], float)}

    earlier = [
        message for each in (draws, pseudo, weighting, *fits) for message in each.about["warnings"]
    ]
    names = {key: draws.about[key] for key in ("targets", "subgroups")}
    write_archive(
        scores, replicates_in(batch), compute, earlier, keys=keys, times=study["times"], **names
    )
