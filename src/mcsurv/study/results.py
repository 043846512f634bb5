"""What the fitting stages and `evaluate` write."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.methods.estimates import Estimates


@dataclass(frozen=True)
class Result:
    """`concordance` is by tie rule, once the result has been scored against outcomes.

    `note` says what a real study's prediction interval rests on.
    """

    target: str
    estimand: str
    method: str
    estimates: Estimates
    concordance: dict[str, Floats] = field(default_factory=dict)
    supplements: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    note: str = ""


def ranked(result: Result) -> Result:
    """With ranks in place of its predictions: smaller, and all that a C-index needs."""
    if (predictions := result.estimates.predictions) is None:
        return result
    ranks = np.array([np.searchsorted(np.sort(each), each) for each in predictions.T]).T
    small = ranks.astype(np.min_scalar_type(-len(ranks)))
    return replace(result, estimates=replace(result.estimates, predictions=small))


@dataclass(frozen=True)
class HeldOutScores:
    """A base model's predictions for the source's `rows` that it was not trained on."""

    estimand: str
    method: str
    rows: Ints
    scores: Floats


@dataclass(frozen=True)
class Results:
    results: list[Result]
    held_out: list[HeldOutScores] = field(default_factory=list)


@dataclass(frozen=True)
class Yardstick:
    """What all methods are measured by, for one target and estimand. Subgroups by times."""

    target: str
    estimand: str
    n: Ints
    n_source: Ints
    carried_flat: Bools
    benchmark: Floats | None
    truth: Floats | None
    observed: Floats | None


@dataclass(frozen=True)
class Scores:
    """One replicate's results, without their predictions."""

    subgroups: list[str]
    times: Floats
    yardsticks: list[Yardstick]
    results: list[Result]
