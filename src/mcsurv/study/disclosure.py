"""A real study's people, as the gate needs to know them."""

from collections.abc import Sequence

from mcsurv.diagnostics.suppression import People
from mcsurv.study.cohorts import Cohorts, HeldBack


def people_of(data: Cohorts, held_back: HeldBack, times: Sequence[float], min_cell: int) -> People:
    source = data.source
    followed = {name: source[source.origin == k] for k, name in enumerate(source.cohorts)}
    followed |= {
        target.cohorts[0]: own.of(target)
        for target, own in zip(data.targets, held_back.targets, strict=True)
        if own.known.any()
    }
    return People(min_cell, times, source, data.targets, followed, len(source))
