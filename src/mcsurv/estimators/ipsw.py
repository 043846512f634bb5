"""Inverse propensity score weighting as an estimator."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mcsurv.data.intake import source_subgroups
from mcsurv.data.sampling import Sampling
from mcsurv.errors import InputError
from mcsurv.estimators.base import SurvivalEstimator
from mcsurv.methods.balanced import Balanced
from mcsurv.methods.ipsw import Weighting
from mcsurv.methods.tabulation import estimates_table
from mcsurv.randomness import SingleStream


class IPSW(SurvivalEstimator):
    r"""The mean of the source's pseudo-values, weighted by the odds of belonging to the target.

    With $s(x)$ the probability of belonging to the source, and $\hat\theta_i$ the pseudo-values,

    $$\hat\theta_T = \frac{\sum_i w_i \hat\theta_i}{\sum_i w_i}, \qquad
    w_i = \frac{1 - s(X_i)}{s(X_i)}.$$

    The weights depend on the target, so `fit` keeps the source rows and `estimate` fits them.

    Args:
        times: When to estimate, in the unit of the follow-up.
        estimand: `survival`, `rmst`, `incidence` or `time_lost`; see `pseudo_values`.
        classifier: Any scikit-learn classifier with `predict_proba`; logistic by default.
        by_subgroup: Fit the propensity within each subgroup (the paper's IPSW-sub).
        cause: The event code of interest.
        censoring: `independent`, `strata`, `cox` or `aalen`; see `pseudo_values`.
        censoring_covariates: The columns of `X` in the censoring model; all by default.
        random_state: Seeds a classifier without a seed of its own.
        balanced: Use entropy balancing in place of a classifier: weights that give the source the
            target's means and spreads exactly, in each subgroup.
        pooled: Give several sources one denominator, as the paper's formula does.

    Examples:
        >>> weighted = mcsurv.IPSW(times=[24, 60]).fit(X, y).estimate(target)
        >>> weighted["estimate"].round(1).tolist()
        [0.6, 0.3]

    References:
        Ye and Li, *Multicalibration for Modeling Censored Survival Data with Universal
        Adaptability*, section 3. Entropy balancing is as in R's ebal, after Hainmueller.
    """

    def __init__(
        self,
        times: Sequence[float],
        estimand: str = "survival",
        *,
        classifier: Any = None,
        by_subgroup: bool = False,
        cause: int = 1,
        censoring: str = "independent",
        censoring_covariates: Sequence[str] | None = None,
        random_state: Any = 0,
        balanced: bool = False,
        pooled: bool = False,
    ) -> None:
        self.times = times
        self.estimand = estimand
        self.classifier = classifier
        self.by_subgroup = by_subgroup
        self.cause = cause
        self.censoring = censoring
        self.censoring_covariates = censoring_covariates
        self.random_state = random_state
        self.balanced = balanced
        self.pooled = pooled

    def fit(
        self,
        X: Any,
        y: Any,
        sources: Any = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        strata: Any = None,
        delayed_entry: Any = None,
    ) -> Self:
        """Compute the source's pseudo-values, and keep its rows.

        Args:
            X: The covariates.
            y: A table with `time` and `event`, or scikit-survival's structured array.
            sources: Each row's cohort. Each gets its own propensity, and counts by its size.
            sample_weight: Sampling weights, whose scale does not matter.
            cluster: The sampled cluster of each row.
            strata: The stratum in which it was sampled.
            delayed_entry: Refused, since pseudo-values are biased under it.

        Returns:
            The fitted model.
        """
        question = self._start_fit()
        design = {"sampling": Sampling(sample_weight, cluster, strata), "entry": delayed_entry}
        source, schema = self._source(X, y, question, sources=sources, **design)
        fit = self._method().fit(source, question.task(SingleStream(self.random_state)))
        return self._finish_fit(fit, schema, question)

    def estimate(
        self, X: Any, subgroups: Sequence[str] | None = None, *, sample_weight: Any = None
    ) -> pd.DataFrame:
        """Estimates for the target `X` with 95% intervals, overall and in each subgroup.

        Args:
            X: The target's rows, or its published table as a `Summary`.
            subgroups: Columns whose levels each get an estimate. The source needs them too.
            sample_weight: The target's sampling weights.

        Returns:
            A row for each `subgroup` and `time`: `estimate`, `lower` and `upper`.
                `short_interval` marks weights so uneven that the interval is too narrow.
        """
        target = self._target(X, subgroups, sampling=Sampling(sample_weight))
        fit = replace(self.fit_, source=source_subgroups(self.fit_.source, target, subgroups))
        table = estimates_table(fit.estimate(target, self._estimand), target, self.times_)
        return self._with_reading(table, X)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, delayed_entry: Any = None
    ) -> float:
        """Weighting predicts for nobody, so everyone is scored by the estimate for `X`.

        Args:
            X: The covariates of people that it was not fitted on.
            y: Their outcomes.
            sample_weight: Their sampling weights.
            delayed_entry: Their times of entry.

        Returns:
            Minus the Brier score, as in `MulticalibratedSurvival.score`.
        """
        sample = self._judged_on(X, y, delayed_entry, sample_weight=sample_weight)
        estimate = self.fit_.estimate(replace(sample, known_outcomes=None), self._estimand).estimate
        return self._negative_brier(np.tile(estimate, (len(sample), 1)), sample)

    def _method(self) -> Balanced | Weighting:
        if not self.balanced:
            return Weighting("IPSW", self.by_subgroup, self.classifier, self.pooled)
        if self.classifier is not None:
            raise InputError("Balanced weights need no classifier. Leave one of the two out.")
        return Balanced("IPSW")
