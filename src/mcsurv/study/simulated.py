"""A simulated study's cohorts, in the form that cleaning gives real ones."""

from dataclasses import replace

import numpy as np

from mcsurv.data.sample import Sample
from mcsurv.errors import check_choice
from mcsurv.randomness import StudyStreams
from mcsurv.settings.study import ForSimulation
from mcsurv.simulation.coding import encoded, encoding_of
from mcsurv.simulation.fates import Fates
from mcsurv.simulation.populations import draw_cohorts
from mcsurv.study.cohorts import Cohorts, HeldBack, TargetOutcomes


def simulate(study: ForSimulation, replicate: int) -> tuple[Cohorts, HeldBack]:
    design, rng = study.simulation, StudyStreams.of(study, replicate)("simulate")
    assert design
    binary = [*design.covariates.binary, *design.covariates.observed]
    for name in study.subgroups:
        check_choice("binary covariate in subgroups", name, binary)
    drawn, encoding = np.vstack(draw_cohorts(design, rng)), encoding_of(design.covariates)
    columns = dict(zip(design.covariates.names, drawn.T, strict=True))
    outcomes = Fates(design, columns).draw(rng)
    everyone = Sample.of(encoded(columns, encoding), encoding, "target", outcomes)
    masks = {
        f"{name}={level}": columns[name] == level for name in study.subgroups for level in (1, 0)
    }
    everyone, sizes = everyone.grouped(everyone.masks | masks), design.source_sizes
    source = replace(
        everyone[: sum(sizes)],
        cohorts=[f"source{number + 1}" for number in range(len(sizes))],
        origin=np.repeat(np.arange(len(sizes)), sizes),
    )
    target = everyone[sum(sizes) :]
    held_back = TargetOutcomes(np.ones(len(target), dtype=bool), target.outcomes)
    return Cohorts(source, [replace(target, known_outcomes=None)]), HeldBack([held_back], design)
