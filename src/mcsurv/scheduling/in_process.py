"""A study's stages in one process and one batch, without Snakemake."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from mcsurv.records import typed
from mcsurv.scheduling.plan import planned_folds, stages_for
from mcsurv.settings.replicates import batches
from mcsurv.settings.study import Study


def build(
    wanted: str, study: Study, folder: Path, extended: bool = False, skipped: Collection[str] = ()
) -> dict[str, Path]:
    """Make the plan's file `wanted` below `folder`. Returns every file written, by its key.

    The files of the `skipped` stages are taken to be there already.
    """
    study = replace(study, batch_size=study.replicates)
    [batch] = batches(study.replicates, study.batch_size)
    written: dict[str, Path] = {}
    for stage in stages_for(wanted, study, extended):
        jobs: dict[str, Sequence[str | None]] = {"study": [None], "fold": planned_folds(study)}
        for own in jobs.get(stage.per, [batch]):
            inputs = {
                key: folder / paths if isinstance(paths, str) else [folder / each for each in paths]
                for key, paths in stage.inputs(study, own).items()
            }
            outputs = {key: folder / stage.path(key, study, own or batch) for key in stage.writes}
            if stage.name not in skipped:
                run = import_module(f"mcsurv.stages.{stage.name}").run
                run(**typed(run, stage.arguments(study, own)), **inputs, **outputs)
            written |= outputs
    return written
