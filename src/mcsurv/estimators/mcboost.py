"""The paper's multicalibration algorithm as an estimator."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.arguments import check_paired
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.diagnostics.scores import read_scores
from mcsurv.errors import InputError
from mcsurv.estimators.base import SurvivalEstimator
from mcsurv.methods.bases.base import Base, Precomputed
from mcsurv.methods.bases.builtin import LeastSquares
from mcsurv.methods.bases.external import external_base
from mcsurv.methods.bases.score import ScoreBase
from mcsurv.methods.boosting.algorithm import WHOLE_RANGE, Boosting, Calibrator
from mcsurv.methods.boosting.auditors import Auditors
from mcsurv.methods.boosting.method import Boosted
from mcsurv.methods.tabulation import estimates_table
from mcsurv.methods.task import Question
from mcsurv.randomness import SingleStream
from mcsurv.settings.score import Score


class MCBoost(SurvivalEstimator):
    r"""Algorithm 1 of Ye and Li: boost a base model against pseudo-values, one time at a time.

    In each bucket of the predictions $m$, an auditor $h$ is fitted to the residuals against the
    pseudo-values $\hat\theta$. While its violation on the validation rows $V$ exceeds $\alpha$,
    the worst one is subtracted. $C$ is the bound of the predictions.

    $$\Delta = \frac{1}{C^2 n_V} \left| \sum_{i \in V} h(X_i) \, (m(X_i) - \hat\theta_i) \right|,
    \qquad m \leftarrow m - \eta \, h.$$

    Args:
        times: When to predict, in the unit of the follow-up.
        estimand: `survival`, `rmst`, `incidence` or `time_lost`; see `pseudo_values`.
        base: An unfitted scikit-learn regressor, trained on pseudo-values (least squares by
            default); an unfitted scikit-survival or lifelines model; a fitted model or a
            function of `X`, used as it is; a `Score`; or `"precomputed"`, with `scores` passed
            to each method.
        auditor: `"ridge"`, `"tree"` or any scikit-learn regressor.
        eta: Step size.
        alpha: Stop when no violation, divided by the squared upper bound, exceeds this.
        max_rounds: The most corrections to apply.
        buckets: Equal parts of the prediction range to audit.
        fixed_buckets: Form the buckets from the base scores, not anew in each round.
        split: Shares of training, calibration and validation rows. A base that needs no
            training leaves all rows to the last two.
        cause: The event code of interest.
        censoring: `independent`, `strata`, `cox` or `aalen`; see `pseudo_values`.
        censoring_covariates: The columns of `X` in the censoring model; all by default.
        random_state: Seeds the split, and any base or auditor without a seed of its own.
        stopping: `paper`, or `guarded`, which also stops once a violation could be noise.
        clip: Keep predictions between 0 and the bound. The paper does not.
        bound: `possible` (1, or t), or the largest of the `pseudo_values`, as in the paper.
        whole_range: Audit all rows together, besides each bucket. The paper does not.

    Attributes:
        trace_: One row per time and round: the worst bucket, its violation, and whether its
            correction was applied.
        stop_reasons_: `converged`, `max_rounds` or, if guarded, `noise`; for each time.
        calibration_rows_: The positions in `X` of the rows that auditors were fitted on.
        validation_rows_: Those of the rows that they were scored on.
        calibration_predictions_: The calibration rows' predictions after the last round.

    Examples:
        >>> model = mcsurv.MCBoost(times=[24, 60], auditor="tree", stopping="guarded").fit(X, y)
        >>> model.predict(target).shape
        (400, 2)
        >>> list(model.trace_.columns)
        ['time', 'round', 'bucket', 'violation', 'applied']

    References:
        Ye and Li, *Multicalibration for Modeling Censored Survival Data with Universal
        Adaptability*, Algorithm 1.
    """

    def __init__(
        self,
        times: Sequence[float],
        estimand: str = "survival",
        base: Any = None,
        auditor: Any = "ridge",
        eta: float = 0.3,
        *,
        alpha: float = 1e-4,
        max_rounds: int = 20,
        buckets: int = 2,
        fixed_buckets: bool = False,
        split: Sequence[float] = (4, 1, 1),
        cause: int = 1,
        censoring: str = "independent",
        censoring_covariates: Sequence[str] | None = None,
        random_state: Any = 0,
        stopping: str = "paper",
        clip: bool = True,
        bound: str = "possible",
        whole_range: bool = True,
    ) -> None:
        self.times = times
        self.estimand = estimand
        self.base = base
        self.auditor = auditor
        self.eta = eta
        self.alpha = alpha
        self.max_rounds = max_rounds
        self.buckets = buckets
        self.fixed_buckets = fixed_buckets
        self.split = split
        self.cause = cause
        self.censoring = censoring
        self.censoring_covariates = censoring_covariates
        self.random_state = random_state
        self.stopping = stopping
        self.clip = clip
        self.bound = bound
        self.whole_range = whole_range

    def fit(
        self,
        X: Any,
        y: Any,
        scores: Any = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        strata: Any = None,
        delayed_entry: Any = None,
    ) -> Self:
        """Fit on the source.

        Args:
            X: The covariates.
            y: A table with `time` and `event`, or scikit-survival's structured array.
            scores: Predictions, as people by times, that stand in for a base model.
            sample_weight: Sampling weights, whose scale does not matter.
            cluster: The sampled cluster of each row.
            strata: The stratum in which it was sampled.
            delayed_entry: Refused, since pseudo-values are biased under it.

        Returns:
            The fitted model.
        """
        question, method = self._start_fit(), self._method(scores)
        check_paired({"y": y, "scores": scores})
        sampling = Sampling(sample_weight, cluster, strata)
        source, schema = self._source(X, y, question, sampling=sampling, entry=delayed_entry)
        source = _with_scores(source, X, scores, isinstance(method.base, Precomputed), question)
        rows = np.arange(len(source)) if source.kept is None else np.flatnonzero(source.kept)
        fit = method.fit(source, question.task(SingleStream(self.random_state)))

        [calibrators] = fit.calibrators.values()
        _, self.calibration_rows_, self.validation_rows_ = (rows[part] for part in fit.base.split)
        fitted = np.array([each.fitted for each in calibrators]).T
        self.calibration_predictions_ = fitted[: len(self.calibration_rows_)]
        self.stop_reasons_ = [each.stop_reason for each in calibrators]
        self.trace_ = _trace(calibrators, question.times)
        self.takes_scores_ = bool(source.scores)
        return self._finish_fit(fit, schema, question)

    def predict(self, X: Any, scores: Any = None) -> Floats:
        """Each person's calibrated prediction.

        Args:
            X: The covariates, matched by name.
            scores: Their base predictions, if `fit` got some.

        Returns:
            People by times. Times are calibrated separately, so a row need not be monotone.
        """
        target = self._scored(self._people(X), X, scores)
        return self.fit_.predict(target, self._estimand)

    def estimate(
        self,
        X: Any,
        subgroups: Sequence[str] | None = None,
        scores: Any = None,
        *,
        sample_weight: Any = None,
    ) -> pd.DataFrame:
        """The mean prediction in the target `X`, overall and by level of each subgroup column.

        Args:
            X: The target's rows, or its published table as a `Summary`.
            subgroups: Columns whose levels each get an estimate.
            scores: Its base predictions, if `fit` got some.
            sample_weight: Its sampling weights.

        Returns:
            A row for each `subgroup` and `time`, with the `estimate`. There is no interval.
        """
        target = self._target(X, subgroups, sampling=Sampling(sample_weight))
        target = self._scored(target, X, scores)
        table = estimates_table(self.fit_.estimate(target, self._estimand), target, self.times_)
        return self._with_reading(table, X)

    def score(
        self,
        X: Any,
        y: Any,
        scores: Any = None,
        sample_weight: Any = None,
        *,
        delayed_entry: Any = None,
    ) -> float:
        """How well the model predicts, for scikit-learn's searches: higher is better.

        Args:
            X: The covariates of people that it was not fitted on.
            y: Their outcomes.
            scores: Their base predictions, if `fit` got some.
            sample_weight: Their sampling weights.
            delayed_entry: Their times of entry.

        Returns:
            Minus the Brier score, as in `MulticalibratedSurvival.score`.
        """
        check_paired({"y": y, "scores": scores})
        sample = self._judged_on(X, y, delayed_entry, sample_weight=sample_weight)
        sample = self._scored(sample, X, scores)
        return self._negative_brier(self.fit_.predict(sample, self._estimand), sample)

    def _method(self, scores: Any = None) -> Boosted:
        settings = Boosting(**{each.name: getattr(self, each.name) for each in fields(Boosting)})
        base = self._base(scores)
        shares = self.split if base.needs_training else (0, *self.split[1:])
        return Boosted("MCBoost", base, shares, Auditors(self.auditor), settings)

    def _base(self, scores: Any) -> Base:
        if self.base is None:
            return LeastSquares() if scores is None else Precomputed()
        if isinstance(self.base, Score):
            return ScoreBase(self.base)
        precomputed = isinstance(self.base, str) and self.base == "precomputed"
        return Precomputed() if precomputed else external_base(self.base)

    def _scored(self, target: Sample, X: Any, scores: Any) -> Sample:
        return _with_scores(target, X, scores, self.takes_scores_, self.question_)


def _with_scores(sample: Sample, X: Any, scores: Any, expected: bool, question: Question) -> Sample:
    if expected != (scores is not None):
        raise InputError("Pass scores to every method if base='precomputed', and else to none.")
    if not expected:
        return sample
    check_paired({"X": X, "scores": scores})
    [estimand] = question.estimands
    values = read_scores(scores, len(sample), question.times, estimand, "scores", sample.kept)
    return replace(sample, scores={estimand.name: values})


def _trace(calibrators: list[Calibrator], times: Floats) -> pd.DataFrame:
    def name(bucket: int, buckets: int) -> str:
        return "all" if bucket == WHOLE_RANGE else f"{bucket + 1} of {buckets}"

    rounds = [
        (t, number, name(bucket, each.settings.buckets), violation, number <= each.applied)
        for t, each in zip(times, calibrators, strict=True)
        for number, (bucket, violation) in enumerate(
            zip(each.buckets, each.violations, strict=True), start=1
        )
    ]
    return pd.DataFrame(rounds, columns=["time", "round", "bucket", "violation", "applied"])
