"""Simulated cohorts for a batch of replicates."""

from mcsurv.settings.replicates import replicates_in
from mcsurv.settings.study import ForSimulation
from mcsurv.storage.archive import write_archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.simulated import simulate


def run(study: ForSimulation, batch: str, cohorts: AnyPath, outcomes: AnyPath) -> None:
    held_back = {}

    def compute(replicate: int) -> object:
        drawn, held_back[replicate] = simulate(study, replicate)
        return drawn

    write_archive(cohorts, replicates_in(batch), compute)
    write_archive(outcomes, replicates_in(batch), held_back.pop)
