"""A study's stages in one process and one batch, without Snakemake."""

from collections.abc import Collection
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from mcsurv.records import typed
from mcsurv.scheduling.plan import stages_for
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
        own = None if stage.per == "study" else batch
        inputs = {
            key: folder / paths if isinstance(paths, str) else [folder / path for path in paths]
            for key, paths in stage.inputs(study, own).items()
        }
        outputs = {key: folder / stage.path(key, study, batch) for key in stage.writes}
        if stage.name not in skipped:
            run = import_module(f"mcsurv.stages.{stage.name}").run
            run(**typed(run, stage.arguments(study, own)), **inputs, **outputs)
        written |= outputs
    return written
