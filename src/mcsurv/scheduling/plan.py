"""The stages of a study: what each reads, writes and depends on.

This is the one statement of their order. Snakemake's rules take their files and settings from it,
and `in_process` follows it without Snakemake.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from mcsurv.methods.catalogue import (
    BEFORE_AND_AFTER,
    COMPLETE_CASE,
    LISTINGS,
    METHODS,
    OF_A_SCORE,
    RIDGE_COX,
    SCORE_METHODS,
)
from mcsurv.methods.recipe import Recipe
from mcsurv.records import plain
from mcsurv.settings import study as slices
from mcsurv.settings.folds import MOST_FOLDS
from mcsurv.settings.replicates import OBSERVED, batches
from mcsurv.settings.study import Study

# A `draw` is a batch in a simulation, and OBSERVED in a real study.
_DERIVED = "data/derived/{study}"
FILES = {
    "cohorts": _DERIVED + "/{draw}/cohorts.npz",
    "outcomes": _DERIVED + "/{draw}/outcomes.npz",
    "variables": _DERIVED + "/{draw}/variables.parquet",
    "whole_flow": _DERIVED + "/{draw}/flow.csv",
    "pseudo_values": _DERIVED + "/{draw}/pseudo_values.npz",
    "weights": _DERIVED + "/{draw}/weights.npz",
    "recommended": _DERIVED + "/{draw}/recommended.npz",
    "with_known": _DERIVED + "/{draw}/with_known.npz",
    "base_model": _DERIVED + "/{batch}/base_model.npz",
    "multicalibrated": _DERIVED + "/{batch}/multicalibrated.npz",
    "scores": _DERIVED + "/{batch}/scores.npz",
    "left_out": _DERIVED + "/folds/{fold}.json",
    "validated": _DERIVED + "/validation.json",
    "people": _DERIVED + "/predictions.csv",
    "summary": _DERIVED + "/summary.parquet",
    "by_replicate": _DERIVED + "/by_replicate.parquet",
    "description": _DERIVED + "/description.json",
    "diagnostics": _DERIVED + "/diagnostics.json",
    "estimates": "reports/{study}/estimates.csv",
    "flow": "reports/{study}/flow.csv",
    "validation": "reports/{study}/validation.csv",
    "figures": "reports/{study}/figures/index.json",
    "report": "reports/{study}/report.html",
}
# A simulation's estimates are written here, and copied to where a real study has its own.
SIMULATED_ESTIMATES = "reports/simulations/{study}.csv"
_EXTENDED_FILES = FILES | {
    "scores": _DERIVED + "/{batch}/extended_scores.npz",
    "summary": _DERIVED + "/extended_summary.parquet",
    "by_replicate": _DERIVED + "/extended_by_replicate.parquet",
    "estimates": "reports/extended/{study}.csv",
}


def sliced(study: Study, kind: type) -> dict[str, Any]:
    """The settings of the slice `kind`, as plain values."""
    return {each.name: plain(getattr(study, each.name)) for each in fields(kind)}


def planned_folds(study: Study) -> list[str]:
    """As many as the study's sites could fill; none without sites."""
    files = 0 if study.simulation or len(study.source) < 2 else len(study.source)
    count = MOST_FOLDS if study.site and not study.simulation else min(files, MOST_FOLDS)
    return [str(number + 1) for number in range(count)]


def recommended_file(study: Study) -> str:
    """The key of the file that has the last word on the methods beyond the paper."""
    return "with_known" if study.known else "recommended"


@dataclass(frozen=True)
class Stage:
    """One rule. Its module in `stages` has a `run` that takes these names as arguments.

    Attributes:
        per: One job runs for each `batch`, `draw`, `fold` or `study`.
        reads, writes: Keys of FILES. `predictions` stands for the files of all the fits,
            `validations` for that of any sites, and `protected` for the people's under `min_cell`.
        settings: Its slice of the study: the type that `run` takes.
        takes: Further arguments; see `arguments`.
        first_batch: It reads only the first batch's files.
        extended: It runs a simulation with the methods beyond the paper too.
    """

    name: str
    per: str
    reads: Sequence[str]
    writes: Sequence[str]
    settings: type
    takes: Sequence[str] = ()
    first_batch: bool = False
    extended: bool = False

    def recipes(self, study: Study | None = None) -> list[Recipe]:
        """Of its methods for this study, or for any."""
        simulated, scored = (bool(study.simulation), bool(study.score)) if study else (True, True)
        imputed = not study or study.missing == "impute"
        listings = LISTINGS + OF_A_SCORE * scored + [COMPLETE_CASE] * imputed
        listings += [RIDGE_COX] * simulated
        return [each.recipe for each in listings if self.name in (each.stage, "validate")]

    @property
    def outputs(self) -> dict[str, str]:
        """Paths with wildcards."""
        draw = {"batch": "{batch}", "draw": "{draw}"}.get(self.per, OBSERVED)
        return {key: self._files[key].replace("{draw}", draw) for key in self.writes}

    def path(self, key: str, study: Study, batch: str) -> str:
        """In a fold's file, `batch` is the fold."""
        draw = batch if study.simulation else OBSERVED
        return self._files[key].format(study=study.name, draw=draw, batch=batch, fold=batch)

    def inputs(self, study: Study, batch: str | None) -> dict[str, str | list[str]]:
        """A job without a batch of its own gets a list of every batch's file."""
        every = batches(study.replicates, study.batch_size)[: 1 if self.first_batch else None]

        def paths(key: str) -> str | list[str]:
            if key == "left_out":
                return [self.path(key, study, fold) for fold in planned_folds(study)]
            files, own = self.files_behind(key, study), [batch] if batch else every
            found = [self.path(file, study, each) for file in files for each in own]
            several = key not in FILES or (not batch and "{batch}" in self._files[key])
            return list(dict.fromkeys(found)) if several else found[0]

        return {key: paths(key) for key in self.reads}

    def files_behind(self, key: str, study: Study) -> list[str]:
        if key == "validations":
            return ["validated"] if planned_folds(study) else []
        if key == "protected":
            return ["cohorts", "outcomes"] if study.min_cell and not study.simulation else []
        if key != "predictions":
            return [key]
        further = self.extended or not study.simulation
        return ["base_model", "multicalibrated", *[recommended_file(study)] * further]

    def arguments(self, study: Study, batch: str | None) -> dict[str, Any]:
        """All that `run` takes besides files, as plain values."""
        further = {
            "batch": batch,
            "fold": batch,
            "headline": "score-calibrated" if study.score else "recommended",
            "methods": plain(self.recipes(study)),
            "order": [*METHODS, *SCORE_METHODS, COMPLETE_CASE.name, RIDGE_COX.name],
            "audited": [method for group in BEFORE_AND_AFTER.values() for method in group],
            "featured": [*SCORE_METHODS, "recommended"],
        }
        return {"study": sliced(study, self.settings)} | {key: further[key] for key in self.takes}

    @property
    def _files(self) -> dict[str, str]:
        return _EXTENDED_FILES if self.extended else FILES


_SOURCE = ["cohorts", "pseudo_values"]
_REAL_COHORTS = ["cohorts", "outcomes", "variables"]
_ALL_RESULTS = ["summary", "description", "diagnostics"]
# fmt: off
_STAGES = [
    Stage("clean", "study", [], [*_REAL_COHORTS, "whole_flow"], slices.ForCleaning),
    Stage("simulate", "batch", [], ["cohorts", "outcomes"], slices.ForSimulation, ["batch"]),
    Stage("pseudo_values", "draw", ["cohorts"], ["pseudo_values"], slices.ForPseudoValues),
    Stage("propensity", "draw", ["cohorts"], ["weights"], slices.ForPropensity),
    Stage("base_model", "batch", _SOURCE, ["base_model"],
          slices.ForBaseModels, ["batch", "methods"]),
    Stage("multicalibrate", "batch", [*_SOURCE, "base_model"], ["multicalibrated"],
          slices.ForBoosting, ["methods"]),
    Stage("recommend", "draw", _SOURCE, ["recommended"], slices.ForRecommended, ["methods"]),
    Stage("use_known", "study", ["cohorts", "variables", "recommended"], ["with_known"],
          slices.ForKnown),
    Stage("evaluate", "batch", [*_SOURCE, "outcomes", "weights", "predictions"], ["scores"],
          slices.ForEvaluation, ["batch", "methods"]),
    Stage("predict", "study", ["cohorts", "variables", "predictions"], ["people"],
          slices.ForPredictions, ["order"]),
    Stage("summarise", "study", ["scores", "protected"], ["summary", "by_replicate", "estimates"],
          slices.ForSummary, ["order"]),
    Stage("describe", "study", _REAL_COHORTS, ["description", "flow"], slices.ForDescription),
    Stage("validate", "fold", ["cohorts"], ["left_out"],
          slices.ForValidation, ["fold", "methods", "headline"]),
    Stage("pool_sites", "study", ["left_out"], ["validated", "validation"],
          slices.ForSummary, ["headline"]),
    Stage("diagnose", "study",
          ["cohorts", "outcomes", "weights", "recommended", "predictions", "validations"],
          ["diagnostics"], slices.ForDiagnosis, ["audited", "featured"], first_batch=True),
    Stage("figures", "study", _ALL_RESULTS, ["figures"], slices.ForFigures),
    Stage("report", "study", [*_ALL_RESULTS, "figures"], ["report"], Study),
]
# fmt: on
STAGES = {stage.name: stage for stage in _STAGES}
EXTENDED_STAGES = STAGES | {
    name: replace(STAGES[name], extended=True) for name in ("evaluate", "summarise")
}


def stages_for(wanted: str, study: Study, extended: bool = False) -> list[Stage]:
    """Those that the file `wanted` needs, in an order in which they can run."""
    needed, chosen = {wanted}, []
    other_head = "clean" if study.simulation else "simulate"
    for stage in reversed((EXTENDED_STAGES if extended else STAGES).values()):
        if stage.name != other_head and needed & set(stage.writes):
            chosen.append(stage)
            needed |= {file for key in stage.reads for file in stage.files_behind(key, study)}
    return chosen[::-1]
