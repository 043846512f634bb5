"""Where random numbers come from, so that a seed means the same on any number of cores."""

import zlib
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mcsurv.errors import InputError
from mcsurv.settings.replicates import OBSERVED, Draw
from mcsurv.settings.study import ForSeeds

# The purpose of the recommended model's sampler.
SAMPLER = "recommended"


class Streams(Protocol):
    """Gives a generator for each purpose, such as `split`."""

    def __call__(self, purpose: str) -> np.random.Generator: ...


@dataclass(frozen=True)
class StudyStreams:
    """Each depends on seed, study, replicate and purpose: not on batch, order or core count.

    What a real study fits once counts as replicate 0. Its sampler takes the seed as it is, so that
    the config's `seed`, `--seed` and `random_state` all give the same estimates.
    """

    seed: int
    study: str
    draw: Draw

    @classmethod
    def of(cls, study: ForSeeds, draw: Draw) -> "StudyStreams":
        return cls(study.seed, study.stream, draw)

    def __call__(self, purpose: str) -> np.random.Generator:
        if self.draw == OBSERVED and purpose == SAMPLER:
            return np.random.default_rng(self.seed)
        study, use = (zlib.crc32(name.encode()) for name in (self.study, purpose))
        replicate = self.draw if isinstance(self.draw, int) else 0
        return np.random.default_rng([self.seed, study, replicate, use])


class SingleStream:
    """One generator for all purposes, from any `random_state` that scikit-learn accepts."""

    def __init__(self, random_state: Any) -> None:
        if isinstance(random_state, np.random.RandomState):
            # What default_rng does itself from numpy 2.2 on.
            random_state = random_state._bit_generator
        try:
            self._generator = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise InputError(
                "random_state must be a whole number from 0 up, a numpy generator or None, not "
                f"{random_state!r}."
            ) from None

    def __call__(self, purpose: str) -> np.random.Generator:
        return self._generator
