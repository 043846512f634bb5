"""The cross-fitted doubly robust estimator: Cox predictions plus their weighted residuals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Floats, group_means
from mcsurv.data.sample import Sample
from mcsurv.data.survey import half_widths
from mcsurv.learners.external import configured_model, seeded
from mcsurv.learners.splitting import random_folds
from mcsurv.methods.cox import fit_cox_curves
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import Fit, Method, PredictingFit
from mcsurv.methods.propensity import membership_log_odds
from mcsurv.methods.task import Task
from mcsurv.methods.weights import ipsw_weights, weighted_errors
from mcsurv.settings.study import ForPropensity
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class DoublyRobustFit(Fit):
    """`models[k]` was fitted without the rows `folds[k]`."""

    source: Sample
    times: Floats
    folds: list[Bools]
    models: Sequence[PredictingFit]
    classifier: Any

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        residuals = self.source.pseudo_values[estimand.name].copy()
        predictions = np.zeros((len(target), len(self.times)))
        for held_out, model in zip(self.folds, self.models, strict=True):
            residuals[held_out] -= model.predict(self.source[held_out], estimand)
            predictions += model.predict(target, estimand) / len(self.folds)
        weights, bound = self.weights(target), estimand.bound(self.times)
        survey = self.source.survey
        error = np.array([half_widths(weighted_errors(residuals, w), survey, w) for w in weights])
        estimate = np.clip(target.means(predictions) + group_means(weights, residuals), 0, bound)
        return Estimates.with_half_width(estimate, error, bound)

    def weights(self, target: Sample) -> Floats:
        """For each of the target's subgroups; the sources are pooled."""
        n = len(self.source)
        log_odds = np.empty(n)
        for held_out in self.folds:
            used = np.append(~held_out, np.ones(len(target), dtype=bool))
            fitted = membership_log_odds(self.source, target, self.classifier, used)[:n]
            # A row in a category that the other folds lack would otherwise take all the weight.
            log_odds[held_out] = np.minimum(fitted[held_out], fitted[~held_out].max())
        groups = self.source.weighted(self.source.subgroups_of(target))
        return np.array([ipsw_weights(log_odds, np.zeros(n, int), rows) for rows in groups])


@dataclass(frozen=True)
class DoublyRobust(Method[DoublyRobustFit]):
    classifier: Any = None

    @classmethod
    def of(cls, name: str, study: ForPropensity) -> "DoublyRobust":
        return cls(name, configured_model(study.propensity.model))

    def _fit(self, source: Sample, task: Task) -> DoublyRobustFit:
        folds = random_folds(len(source), task.rng("folds"))
        with_values = task.with_pseudo_values(source)
        models = [fit_cox_curves(source[~held_out], task) for held_out in folds]
        classifier = seeded(self.classifier, task.rng("propensity"))
        return DoublyRobustFit(with_values, task.times, folds, models, classifier)
