"""What a study's diagnostics may look at."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.candidate import Candidate
from mcsurv.errors import DataWarning, warn
from mcsurv.settings.study import Censoring
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.observed import Observed
from mcsurv.survival.pseudo import censoring_refusal

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Evidence:
    """For one target, and the leading one of the study's `estimands`.

    Attributes:
        weights: The source's propensity weights, for each of the target's subgroups.
        followed: The people of the target whose outcomes are known; perhaps nobody.
        predictions: Each model's for `followed`, from the first split.
        featured: The models that a reader is to use, and that get the longer audit.
        scores: By column, each of a list of scores as it is, for `followed`. The first is the
            one that the method `score` stands for.
    """

    source: Sample
    target: Sample
    weights: Floats
    followed: Sample
    predictions: dict[str, Floats]
    times: Floats
    estimand: Estimand
    censoring: Censoring
    featured: Sequence[str]
    estimands: Sequence[Estimand]
    scores: dict[str, Candidate] = field(default_factory=dict)

    def observed(self) -> Observed | None:
        """The target's own outcomes, if it has any and the model of censoring can take them."""
        if not len(self.followed):
            return None
        if reason := censoring_refusal(self.followed, self.censoring):
            name = self.target.cohorts[0]
            warn(DataWarning, f"There is no audit or observed curve in {name}. {reason}.")
            return None
        return Observed(self.followed, self.times, self.estimand, self.censoring)
