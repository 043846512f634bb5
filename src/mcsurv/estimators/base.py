"""What the estimators share: scikit-learn's conventions around a `Method`."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from mcsurv.arrays import Floats
from mcsurv.data.arguments import read_times
from mcsurv.data.intake import Schema, read_source, read_target
from mcsurv.data.review.follow_up import review_times
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.subgroups import name_list
from mcsurv.data.summary import Summary
from mcsurv.data.summary_margins import margins_of, worded
from mcsurv.diagnostics.measures import brier_score
from mcsurv.errors import DataWarning, InputError, recorded_warnings, warn
from mcsurv.estimators.options import read_estimand
from mcsurv.methods.bases.external import is_fitted
from mcsurv.methods.task import Question
from mcsurv.settings.study import Censoring
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.observed import Observed


class SurvivalEstimator(BaseEstimator):
    times: Sequence[float]
    estimand: str
    cause: int
    censoring: str
    censoring_covariates: Sequence[str] | None

    def _start_fit(self) -> Question:
        """Forgets the last fit, so that one that fails leaves no half of a model."""
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        covariates = name_list(self.censoring_covariates) or None
        if covariates and self.censoring == "independent":
            warn(
                DataWarning,
                "censoring_covariates is not used with censoring='independent'. Set censoring to "
                "'strata', 'cox' or 'aalen'.",
            )
            covariates = None
        return Question(
            read_times(self.times),
            [read_estimand(self.estimand, self.cause)],
            Censoring(self.censoring, covariates),
        )

    def _source(self, X: Any, y: Any, question: Question, **more: Any) -> tuple[Sample, Schema]:
        source, schema = read_source(X, y, **more)
        review_times(source.outcomes, question.times)
        return source, schema

    def _people(self, X: Any, known: Any = None) -> Sample:
        if isinstance(X, Summary):
            raise InputError("A summary has no people to predict for. Pass it to estimate.")
        return self._target(X, known=known)

    def _judged_on(
        self, X: Any, y: Any, entry: Any, subgroups: Sequence[str] | None = None, **sampling: Any
    ) -> Sample:
        """People with outcomes, from the fit's start. The fit's design is not left out unsaid."""
        check_is_fitted(self, "fit_")
        if y is None or isinstance(X, Summary):
            raise InputError("A model is judged on people: give their rows X and their outcomes y.")
        given = sampling | {"delayed_entry": entry}
        if lacking := [name for name in self.schema_.design if given.get(name, ...) is None]:
            warn(
                DataWarning,
                f"The model was fitted with {' and '.join(lacking)}, and is judged without. Unless "
                "these people are a simple random sample, followed from the start, the result is "
                "wrong: pass theirs too.",
            )
        return read_target(
            X, self.schema_, subgroups, y, sampling=Sampling(**sampling), entry=entry
        )

    def _finish_fit(self, fit: Any, schema: Schema, question: Question) -> Self:
        self.schema_, self.question_, self.times_ = schema, question, question.times
        self.n_features_in_ = len(schema.encoding.levels)
        if schema.is_named:
            self.feature_names_in_ = np.array(list(schema.encoding.levels), dtype=object)
        self.fit_ = fit
        return self

    @property
    def _estimand(self) -> Estimand:
        return self.question_.estimands[0]

    @property
    def _question(self) -> Question:
        """What the model is judged by. The model of censoring may be changed after the fit."""
        censoring = Censoring(self.censoring, name_list(self.censoring_covariates) or None)
        return Question(self.times_, [self._estimand], censoring)

    def _target(
        self,
        X: Any,
        subgroups: Sequence[str] | None = None,
        sampling: Sampling | None = None,
        known: Any = None,
    ) -> Sample:
        check_is_fitted(self, "fit_")
        return read_target(X, self.schema_, subgroups, sampling=sampling, known=known)

    def _with_reading(self, table: pd.DataFrame, X: Any) -> pd.DataFrame:
        """Estimates for a published table say how it was read."""
        if isinstance(X, Summary):
            joint, encoding = self.schema_.joint, self.schema_.encoding
            with recorded_warnings():  # reading the target gave the same
                margins = margins_of(X, encoding, joint.typical(encoding))
            table.attrs["understood"] = worded(margins, encoding)
        return table

    def _negative_brier(self, predictions: Floats, sample: Sample) -> float:
        observed = Observed(sample, self.times_, self._estimand, self._question.censoring)
        risk = observed.as_risk(predictions)
        statuses = map(observed.status, range(len(self.times_)))
        scores = {k: brier_score(risk[:, k], s).estimate for k, s in enumerate(statuses) if s}
        if left_out := [t for k, t in enumerate(self.times_) if k not in scores]:
            if not scores:
                sample.outcomes.check_reaches(self.times_)
                raise InputError(
                    "Too few are at risk early on to score. Set start to a later time."
                )
            warn(
                DataWarning,
                f"The score leaves out times past the follow-up of y, from {min(left_out):g}.",
            )
        return -float(np.mean([*scores.values()]))

    def __sklearn_tags__(self) -> Tags:
        """scikit-learn's wrappers, such as its feature selectors, check their input by these."""
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.sparse = tags.input_tags.string = True
        tags.input_tags.allow_nan = getattr(self, "missing", None) == "impute"
        return tags

    def __sklearn_clone__(self) -> Self:
        """Keep a fitted base, which an ordinary clone would reset."""
        twin = super().__sklearn_clone__()
        if hasattr(self, "base") and is_fitted(self.base):
            twin.base = self.base
        return twin
