"""A cohort's observed outcomes. Every audit, curve, check and score reads them here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcsurv.arrays import Floats, Rows
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.errors import InputError
from mcsurv.settings.study import Censoring
from mcsurv.survival.aalen_johansen import curve_until
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.outcome_warnings import report_extreme_weight
from mcsurv.survival.pseudo import censoring_covariates, censoring_refusal, censoring_strata
from mcsurv.survival.status import Status

_INDEPENDENT = Censoring()


@dataclass(frozen=True)
class Observed:
    """The sample's outcomes as the estimand reads them, under its whole design."""

    sample: Sample
    times: Floats
    estimand: Estimand
    censoring: Censoring = _INDEPENDENT

    @cached_property
    def outcomes(self) -> Outcomes:
        return self.estimand.seen(self.sample.outcomes)

    def status(self, k: int, rows: Rows = slice(None)) -> Status | None:
        """Of these rows at time number `k`; None if their follow-up does not show it."""
        survey, modelled = self.sample.survey, self._modelled_weights
        weights = None if modelled is None else modelled[rows, k]
        return Status.of(
            self.outcomes[rows], self.times[k], self.estimand, survey and survey[rows], weights
        )

    @property
    def span(self) -> Floats:
        """What a risk of 1 takes from the estimand, at each time."""
        return self.estimand.span(self.times, self.outcomes.start)

    def as_risk(self, values: Floats) -> Floats:
        """One less survival, or the time lost as a share of that since the start."""
        return self.estimand.from_payoff(values, self.times) / self.span

    def from_risk(self, risk: Floats) -> Floats:
        return self.estimand.from_payoff(risk * self.span, self.times)

    def intervals(self, rows: Rows = slice(None)) -> Floats:
        """The estimand with the ends of its interval, by times; NaN where it is unknown."""
        statuses = (self.status(k, rows) for k in range(len(self.times)))
        values = self.from_risk(np.array([s.risk if s else [np.nan] * 3 for s in statuses]).T)
        return values[[0, 2, 1]] if self.estimand.any_cause else values

    @cached_property
    def _modelled_weights(self) -> Floats | None:
        """People by times; None where each group has its own Kaplan-Meier curve of censoring."""
        if (model := self.censoring.censoring) == "independent":
            return None
        if reason := censoring_refusal(self.sample, self.censoring):
            raise InputError(f"{reason}.")
        outcomes, covariates = self.outcomes, censoring_covariates(self.sample, self.censoring)
        if model != "strata":
            from mcsurv.survival.censoring import outcome_weights  # loads numba

            weights = outcome_weights(outcomes, self.times, covariates, model)
            report_extreme_weight(weights.max(), len(outcomes))
            return weights
        weights = np.empty((len(outcomes), len(self.times)))
        for rows in censoring_strata(outcomes, self.times, covariates):
            own = outcomes[rows]
            for k, t in enumerate(self.times):
                weights[rows, k] = curve_until(own, t).ipc_weights * own.weights.sum()
        return weights
