"""Each method's estimates in each replicate and, where the target has outcomes, their scores."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.config import OBSERVED, Settings, replicates_in
from mcsurv.core.arrays import Bools, Floats, Ints, group_means
from mcsurv.core.concordance import TIE_RULES, concordance_table
from mcsurv.core.estimands import Estimand
from mcsurv.core.outcomes import beyond_follow_up
from mcsurv.errors import DataWarning, recorded_warnings, warn
from mcsurv.files.archive import Archive, Arrays, with_progress
from mcsurv.files.frames import write_parquet
from mcsurv.files.writing import AnyPath
from mcsurv.simulation.lifetimes import true_values
from mcsurv.stages.draw import Cohorts, events_for
from mcsurv.stages.pseudo_values import study_pseudo_values


@dataclass
class Reference:
    """What one target's outcomes say. `known` marks its rows that have outcomes."""

    known: Bools
    time: Floats
    event: Ints
    groups: Bools
    benchmark: dict[str, Floats]
    carried_flat: Bools

    def concordance(self, estimand: str, predictions: Floats, study: Settings) -> dict[str, Floats]:
        if not self.known.any():
            return {}
        meaning = Estimand(estimand)
        failed = meaning.counts(events_for(estimand, self.event, study["competing_events"]))
        scores = predictions[self.known] * (1 if meaning.any_cause else -1)
        return {
            f"cindex_{ties}": concordance_table(self.time, failed, scores, self.groups, ties)
            for ties in TIE_RULES
        }


def _references(
    data: Cohorts, outcomes: Arrays, about: Settings, study: Settings
) -> Iterator[Reference]:
    times, real = np.array(study["times"], dtype=float), about["draws"] == [OBSERVED]
    for number, rows in data.targets():
        known = rows & (outcomes["event"] >= 0)
        time, event, groups = (
            outcomes["time"][known],
            outcomes["event"][known],
            data.target_groups[:, known],
        )
        reference = Reference(
            known[rows], time, event, groups, {}, np.zeros(len(times), dtype=bool)
        )
        if known.any():
            beyond = beyond_follow_up(
                time, events_for("survival", event, study["competing_events"]), times
            )
            values = study_pseudo_values(data.target[known], time, event, about["owners"], study)
            for estimand, pseudo in values.items():
                reference.benchmark[estimand] = np.where(
                    beyond & real, np.nan, group_means(groups, pseudo)
                )
            reference.carried_flat = beyond & (not real)
            if real:
                _report_gaps(about["targets"][number], known[rows], times[beyond])
        yield reference


def _truth(
    failure: Settings, data: Cohorts, names: list[str], estimand: str, study: Settings
) -> Floats:
    """The true conditional means, averaged over each subgroup of a simulated target."""
    columns, times = dict(zip(names, data.target.T, strict=True)), np.array(study["times"], float)
    return group_means(data.target_groups, true_values(failure, columns, times, Estimand(estimand)))


def _report_gaps(target: str, known: Bools, unreached: Floats) -> None:
    if not known.all():
        warn(
            DataWarning,
            f"{target}: {(~known).sum()} rows have no outcome, and are not in the benchmark.",
        )
    if len(unreached):
        warn(
            DataWarning,
            f"{target}: follow-up ends before time {unreached[0]:g}; no benchmark from there.",
        )


class _Scores:
    """Collects arrays of subgroups by times, and makes one long table of them at the end."""

    def __init__(self, subgroups: list[str], times: list[float]) -> None:
        self.subgroups, self.times = subgroups, times
        self.keys: list[tuple[int, str, str, str]] = []
        self.columns: dict[str, dict[int, Any]] = defaultdict(dict)

    def add(self, key: tuple[int, str, str, str], **columns: Any) -> None:
        for name, values in columns.items():
            self.columns[name][len(self.keys)] = values
        self.keys.append(key)

    def frame(self) -> pd.DataFrame:
        shape = (len(self.keys), len(self.subgroups), len(self.times))
        block, subgroup, time = np.indices(shape).reshape(3, -1)
        table = pd.DataFrame(self.keys, columns=["replicate", "target", "estimand", "method"]).iloc[
            block
        ]
        table = table.assign(
            subgroup=np.array(self.subgroups)[subgroup], time=np.array(self.times, float)[time]
        )
        for name, blocks in self.columns.items():
            values = np.full(shape, np.nan)
            for position, cells in blocks.items():
                values[position] = cells
            table[name] = values.ravel()
        return table[table["n"] > 0]


def _methods(
    estimand: str,
    data: Cohorts,
    target: tuple[int, Bools],
    pseudo: Arrays,
    weights: Arrays,
    models: list[tuple[list[str], Arrays]],
) -> Iterator[tuple[str, Floats | None, dict[str, Any]]]:
    """Each method's name, its predictions for the target if it makes any, and its results."""
    number, rows = target
    yield "naive", None, {"estimate": group_means(data.source_groups, pseudo[estimand])}
    for method, by_target in weights.items():
        yield method, None, {"estimate": group_means(by_target[number], pseudo[estimand])}
    for methods, arrays in models:
        for method in methods:
            predictions = arrays[f"{estimand}/{method}"][rows]
            results = {"estimate": group_means(data.target_groups[:, rows], predictions)}
            if (rounds := f"{estimand}/{method}/rounds") in arrays:
                results["rounds"] = arrays[rounds]
            yield method, predictions, results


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
    table = _Scores(draws.about["subgroups"], study["times"])
    references: list[Reference] = []
    with recorded_warnings() as warnings:
        for replicate in with_progress(replicates_in(batch)):
            data, values, odds = (
                Cohorts.read(draws, replicate),
                pseudo[replicate],
                weighting[replicate],
            )
            models = [(fit.about["methods"], fit[replicate]) for fit in fits]
            if not references or draws.draws != [OBSERVED]:
                references = list(_references(data, held_back[replicate], draws.about, study))
            for (number, rows), reference in zip(data.targets(), references, strict=True):
                shared = {
                    "n": data.target_groups[:, rows].sum(axis=1, keepdims=True),
                    "n_source": data.source_groups.sum(axis=1, keepdims=True),
                    "carried_flat": values["carried_flat"] | reference.carried_flat,
                }
                for estimand in study["estimands"]:
                    shared["benchmark"] = reference.benchmark.get(estimand, np.nan)
                    if failure := held_back.about.get("failure"):
                        shared["truth"] = _truth(
                            failure, data, draws.about["columns"], estimand, study
                        )
                    for method, predicted, results in _methods(
                        estimand, data, (number, rows), values, odds, models
                    ):
                        if predicted is not None:
                            results |= reference.concordance(estimand, predicted, study)
                        key = (int(replicate), draws.about["targets"][number], estimand, method)
                        table.add(key, **results, **shared)
    frame = table.frame()
    earlier = [
        message for each in (draws, pseudo, weighting, *fits) for message in each.about["warnings"]
    ]
    frame.attrs["warnings"] = earlier + warnings
    write_parquet(scores, frame)
