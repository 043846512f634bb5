"""A model as an audit takes it. Fitting jobs import this, so it loads no slow library."""

from collections.abc import Mapping
from dataclasses import dataclass

from mcsurv.arrays import Floats


@dataclass(frozen=True)
class Candidate:
    """A model to be compared.

    Attributes:
        predictions: People by times, on the estimand's scale.
        ranking: A score's own values, rising with risk. Curves that are fitted to a score need not
            keep its order, so its AUC is taken from these.
        states_risk: False if the level of the predictions is not the model's own, as for an index.
    """

    predictions: Floats
    ranking: Floats | None = None
    states_risk: bool = True


def predictions_of(models: Mapping[str, Candidate]) -> dict[str, Floats]:
    return {name: each.predictions for name, each in models.items()}


def rankings_of(models: Mapping[str, Candidate]) -> dict[str, Floats]:
    return {name: each.ranking for name, each in models.items() if each.ranking is not None}
