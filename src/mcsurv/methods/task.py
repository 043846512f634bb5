"""What a fit is asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.errors import check_choice
from mcsurv.methods.weights import Propensities
from mcsurv.randomness import Streams
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Censoring, ForQuestion
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.pseudo import CENSORING_MODELS, pseudo_values_of


def _nothing() -> None:
    pass


class Endpoint(NamedTuple):
    """What a model of the outcomes is fitted to. Estimands that agree in it share one fit.

    The paper's survival censors the other causes; and a score is the risk of the `scored` ones.
    """

    censors_other_causes: bool
    scored: tuple[int, ...]

    @classmethod
    def of(cls, estimand: Estimand, scored_causes: Sequence[int] = ()) -> "Endpoint":
        return cls(estimand.ignores_other_causes, tuple(filter(estimand.counts, scored_causes)))


@dataclass(frozen=True)
class Question:
    """What is to be estimated, when, and under which model of censoring.

    With `carries_flat`, as in a simulation, times past the follow-up are not refused.
    """

    times: Floats
    estimands: list[Estimand]
    censoring: Censoring = field(default_factory=Censoring)
    carries_flat: bool = False

    def __post_init__(self) -> None:
        check_choice("censoring model", self.censoring.censoring, CENSORING_MODELS)

    @classmethod
    def of(cls, study: ForQuestion, simulated: bool = False) -> "Question":
        censors = study.competing_events == "censor"
        estimands = [Estimand(name, censors_others=censors) for name in study.estimands]
        return cls(np.array(study.times, dtype=float), estimands, study.pseudo_values, simulated)

    def endpoints(self, scored_causes: Sequence[int] = ()) -> dict[Endpoint, Estimand]:
        """Those that the estimands need, each with one of its estimands."""
        return {Endpoint.of(each, scored_causes): each for each in self.estimands}

    def follow_up(self, sample: Sample) -> Outcomes:
        """The outcomes as survival reads them, which decides how far they reach."""
        return replace(self.estimands[0], name=Quantity.SURVIVAL).seen(sample.outcomes)

    def check(self, source: Sample) -> None:
        if not self.carries_flat:
            self.follow_up(source).check_reaches(self.times)

    def pseudo_values(self, sample: Sample, estimand: Estimand) -> Floats:
        if estimand.name in sample.pseudo_values:
            return sample.pseudo_values[estimand.name]
        return pseudo_values_of(sample, self.times, estimand, self.censoring)

    def with_pseudo_values(self, sample: Sample) -> Sample:
        """They are computed on the whole sample, and then follow its rows into any part of it."""
        values = {each.name: self.pseudo_values(sample, each) for each in self.estimands}
        return replace(sample, pseudo_values=values)

    def task(self, rng: Streams, tick: Callable[[], object] = _nothing) -> "Task":
        return Task(
            self.times, self.estimands, self.censoring, self.carries_flat, rng=rng, tick=tick
        )


@dataclass(frozen=True, kw_only=True)
class Task(Question):
    """A question, with what a fit may draw on.

    Attributes:
        rng: Gives the random numbers for each purpose.
        tick: To be called now and then in a long fit, to show progress.
        propensities: Weights that an earlier stage has fitted, and that need no second fit.
    """

    rng: Streams
    tick: Callable[[], object] = _nothing
    propensities: Propensities = field(default_factory=lambda: Propensities([]))
