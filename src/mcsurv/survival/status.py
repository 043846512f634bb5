"""Who in a group had the event by one time, weighted to make up for those who were not observed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcsurv.arrays import Z_95, Floats, effective_size
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.survey import Survey
from mcsurv.survival.aalen_johansen import AalenJohansen, curve_until
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.intervals import Interval


@dataclass(frozen=True)
class Status:
    """Any mean over the group is taken here, with its influence function and its interval.

    Attributes:
        event: 1 for the event of interest by then, else 0. For a restricted mean, the share of the
            time since the start that the event took.
        ipc_weights: The inverse chance that `event` was observed; 0 where it was not.
        curve: The group's own, if `ipc_weights` come from it and not from a model of censoring.
    """

    outcomes: Outcomes
    survey: Survey
    event: Floats
    ipc_weights: Floats
    curve: AalenJohansen | None

    @classmethod
    def of(
        cls,
        outcomes: Outcomes,
        t: float,
        estimand: Estimand,
        survey: Survey | None = None,
        ipc_weights: Floats | None = None,
    ) -> "Status | None":
        """None if these people's follow-up does not show their risk by `t`."""
        if not len(outcomes) or outcomes.unknown_at(np.array([t]))[0]:
            return None
        curve = None
        if ipc_weights is None:
            curve = curve_until(outcomes, t)
            ipc_weights = curve.ipc_weights * outcomes.weights.sum()
            # An event that empties an early risk set leaves no weight for those who enter later.
            if np.any(ipc_weights[curve.outcomes.failed] < 1e-9):
                return None
        event = estimand.paid(outcomes, t) / estimand.span(np.array([t]), outcomes.start)
        return cls(outcomes, survey or Survey.simple(len(event)), event, ipc_weights, curve)

    @cached_property
    def weights(self) -> Floats:
        """Sampling times censoring weights, which add up to 1."""
        return (weights := self.outcomes.weights * self.ipc_weights) / weights.sum()

    @cached_property
    def population(self) -> Floats:
        """The weights of a mean of what is known for everyone, such as the predictions.

        Under delayed entry the sample holds survivors only, so that needs `weights` too.
        """
        sampling = self.outcomes.weights
        return self.weights if self.outcomes.truncated else sampling / sampling.sum()

    @property
    def cases(self) -> int:
        return int(np.count_nonzero(self.weights[self.event > 0]))

    @property
    def controls(self) -> int:
        """Those known not to have had the event."""
        return int(np.count_nonzero(self.weights[self.event == 0]))

    def mean(self, values: Floats) -> float:
        return float(self.weights @ values)

    def influence(self, values: Floats) -> Floats:
        """Each person's part in the error of the `mean` of each column.

        It allows for the curve being estimated. Modelled censoring weights are taken as known,
        which errs on the wide side.
        """
        columns = values.reshape(len(values), -1)
        if self.curve:
            terms = self.outcomes.weights[:, None] * self.curve.influence(columns)
        else:
            terms = self.weights[:, None] * (columns - self.weights @ columns)
        return terms.reshape(values.shape)

    def expected(self, values: Floats) -> tuple[float, Floats]:
        """The mean over the `population`, and each person's part in its error."""
        mean = float(self.population @ values)
        if self.outcomes.truncated:
            return mean, self.influence(values)
        return mean, self.population * (values - mean)

    def covariance(self, influence: Floats) -> Floats:
        """Widened for few clusters, so that 1.96 standard errors make a 95% interval."""
        root = self.survey.root(influence) * self.survey.quantile / Z_95
        return root.T @ root

    def half_width(self, influence: Floats) -> float:
        return Z_95 * float(np.sqrt(self.covariance(influence[:, None])[0, 0]))

    @cached_property
    def event_influence(self) -> Floats:
        return self.influence(self.event)

    @cached_property
    def effective_size(self) -> float:
        """That of an uncensored simple random sample whose risk would be as precise.

        Where all fare alike, it is Kish's, of those whose outcome is known.
        """
        spread = self.mean((self.event - self.mean(self.event)) ** 2)
        variance = np.sum(self.survey.root(self.event_influence[:, None]) ** 2)
        if spread < 1e-20 or variance < 1e-20:
            return effective_size(self.population * (self.ipc_weights > 0))
        return float(spread / variance)

    @cached_property
    def risk(self) -> Interval:
        """The observed risk. With the group's own curve, it is the Aalen-Johansen estimate."""
        half_width = self.half_width(self.event_influence)
        return Interval.of_proportion(self.mean(self.event), half_width, self.effective_size)
