"""Inverse propensity score weighting of the source's pseudo-values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsurv.arrays import Floats, group_means
from mcsurv.data.sample import Sample
from mcsurv.data.survey import half_widths
from mcsurv.learners.external import configured_model, seeded
from mcsurv.learners.logistic import sigmoid, with_intercept
from mcsurv.learners.newton import TINY_PENALTY
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import Fit, Method
from mcsurv.methods.propensity import subgroup_odds
from mcsurv.methods.task import Task
from mcsurv.methods.weights import Propensities, runs_short, weighted_errors
from mcsurv.settings.study import ForPropensity
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class WeightingFit(Fit):
    """The weights depend on the target, so this keeps the source's rows."""

    source: Sample
    times: Floats
    by_subgroup: bool
    classifier: Any
    propensities: Propensities
    pooled: bool

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        fitted = self.propensities.find(target.cohorts[0], self.by_subgroup) or subgroup_odds(
            self.source, target, self.by_subgroup, self.classifier, self.pooled
        )
        pseudo = self.source.pseudo_values[estimand.name]
        weights = fitted.weights(self.source, target)
        # Only the logistic fit is allowed for in the error.
        membership = sigmoid(fitted.log_odds) * self.source.weights * (self.classifier is None)
        error = _sandwich_half_width(self.source, pseudo, weights, membership, fitted.pooled)
        short = np.array([[runs_short(each)] for each in weights])
        return Estimates.with_half_width(
            group_means(weights, pseudo), error, estimand.bound(self.times), short
        )


@dataclass(frozen=True)
class Weighting(Method[WeightingFit]):
    """`classifier` is logistic regression when None."""

    by_subgroup: bool = False
    classifier: Any = None
    pooled: bool = False

    @classmethod
    def of(cls, name: str, study: ForPropensity, by_subgroup: bool = False) -> "Weighting":
        return cls(
            name, by_subgroup, configured_model(study.propensity.model), study.propensity.pooled
        )

    def _fit(self, source: Sample, task: Task) -> WeightingFit:
        classifier = seeded(self.classifier, task.rng("propensity"))
        source = task.with_pseudo_values(source)
        return WeightingFit(
            source, task.times, self.by_subgroup, classifier, task.propensities, self.pooled
        )


def _sandwich_half_width(
    source: Sample, pseudo: Floats, by_group: Floats, memberships: Floats, pooled: bool
) -> Floats:
    """For the given target rows. Each row's error is taken less its part in the logistic score."""
    error, design = np.zeros((len(by_group), pseudo.shape[1])), with_intercept(source.X)
    members = (np.flatnonzero(source.origin == each) for each in np.unique(source.origin))
    cohorts = [(rows, design[rows]) for rows in members]
    for total, weights, membership in zip(error, by_group, memberships, strict=True):
        influence = np.zeros_like(pseudo)
        for rows, Z in cohorts:
            if not weights[rows].any():
                continue
            p = membership[rows]
            share = 1 if pooled else weights[rows].sum() / weights.sum()
            errors = (
                weighted_errors(pseudo, weights)[rows]
                if pooled
                else weighted_errors(pseudo[rows], weights[rows])
            )
            information = (Z.T * p) @ Z + TINY_PENALTY * np.eye(Z.shape[1])
            errors -= p[:, None] * (Z @ np.linalg.solve(information, Z.T @ errors))
            influence[rows] = errors * share
        total += half_widths(influence, source.survey, weights)
    return error
