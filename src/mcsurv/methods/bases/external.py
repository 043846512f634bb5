"""Someone else's model as a base: a regressor, a survival model or a function, fitted or not.

An unfitted regressor gets the encoded covariates or, if it selects columns by name, the table. A
fitted model gets the columns and the kind of table that `fit` got; a search gives its best model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from mcsurv.arrays import Floats
from mcsurv.data.arguments import is_counted, row_labels
from mcsurv.data.encoder import decode
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.scores import read_scores
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.learners.external import is_from, seeded, weight_keyword, weighted_fit
from mcsurv.methods.bases import lifelines_models
from mcsurv.methods.bases.base import Base, Scorer
from mcsurv.methods.bases.curves import curve_scores
from mcsurv.survival.estimands import Estimand

# The people in the form that a model takes them in.
View = Callable[[Sample], Any]


def external_base(model: Any) -> Base:
    if hasattr(model, "cv_results_") and not hasattr(model, "best_estimator_"):
        raise InputError("This search has kept no model. Fit it with refit=True.")
    if isinstance(model, type) or not (
        callable(model) or hasattr(model, "predict") or _is_survival_model(model)
    ):
        raise InputError(
            "base must be a model such as Ridge(), a function or, in MCBoost, 'precomputed'; not "
            f"{model!r}."
        )
    if is_from(core := _core(model), "sksurv") and not _is_survival_model(model):
        raise InputError(
            f"{type(core).__name__} gives risk scores, not survival curves. Use a model that has "
            "predict_survival_function."
        )
    if is_from(core, "mcsurv") and not is_fitted(model):
        raise InputError("Fit an mcsurv model, on other people, before using it as a base.")
    if is_from(core, "sklearn") and is_classifier(core):
        warn(
            DataWarning,
            "base is a classifier, so its scores are class labels. For its probabilities, pass a "
            "function that calls predict_proba.",
        )
    return _Fitted(_unwrapped(model)) if is_fitted(model) else _Unfitted(model)


def is_fitted(model: Any) -> bool:
    """Whatever cannot be copied and fitted is taken to be ready for use."""
    if is_from(model, "lifelines"):
        return lifelines_models.is_fitted(model)
    if isinstance(model, type) or not (hasattr(model, "get_params") and hasattr(model, "fit")):
        return True
    try:
        check_is_fitted(model)
    except NotFittedError:
        return False
    except AttributeError:  # not derived from BaseEstimator
        return any(name.endswith("_") for name in vars(model))
    return True


def _unwrapped(model: Any) -> Any:
    """A fitted search as its best model, whose survival curves the search does not pass on."""
    if hasattr(model, "best_estimator_"):
        return _unwrapped(model.best_estimator_)
    if isinstance(model, Pipeline) and (last := _unwrapped(model[-1])) is not model[-1]:
        return Pipeline([*model.steps[:-1], (model.steps[-1][0], last)])
    return model


def _core(model: Any) -> Any:
    """The model inside any pipelines, searches and scorers."""
    model = _unwrapped(model)
    if isinstance(model, Pipeline):
        return _core(model[-1])
    wraps = (
        is_from(model, "sksurv")
        or hasattr(model, "cv")
        or type(model).__name__ == "FrozenEstimator"
    )
    return _core(model.estimator) if wraps and hasattr(model, "estimator") else model


def _is_survival_model(model: Any) -> bool:
    return is_from(model, "lifelines") or hasattr(_core(model), "predict_survival_function")


def _matrix(sample: Sample) -> Floats:
    return sample.X


def _covariates(sample: Sample) -> pd.DataFrame:
    return decode(sample.X, sample.encoding) if sample.table is None else sample.table.labelled()


def _as_given(sample: Sample) -> Any:
    return sample.table.native()


@dataclass(frozen=True)
class _OwnColumns:
    """For a model that names the columns it was fitted on."""

    names: list[str]

    def __call__(self, sample: Sample) -> Any:
        if absent := [name for name in self.names if name not in sample.table.frame]:
            raise InputError(f"The base was fitted with a column {absent[0]!r}. Add it to X.")
        return sample.table.select(self.names).native()


@dataclass(frozen=True)
class _Curves:
    model: Any
    view: View
    times: Floats
    estimand: Estimand

    def __call__(self, sample: Sample) -> Floats:
        scores = curve_scores(self.model, self.view, sample, self.times, self.estimand)
        return read_scores(scores, len(sample), self.times, self.estimand, "The base's scores")


@dataclass(frozen=True)
class _Predictions(_Curves):
    def __call__(self, sample: Sample) -> Floats:
        X = self.view(sample)
        scores = getattr(self.model, "predict", self.model)(X)
        ours, theirs = row_labels(X), row_labels(scores)
        if not (ours is None or theirs is None or is_counted(theirs) or theirs.equals(ours)):
            if not (theirs.is_unique and ours.isin(theirs).all()):
                raise InputError(
                    "The base's scores are not labelled like the rows of X. Return an array."
                )
            scores = scores.loc[ours]
        return read_scores(scores, len(sample), self.times, self.estimand, "The base's scores")


@dataclass(frozen=True)
class _Regressors:
    models: list[Any]
    view: View

    def __call__(self, sample: Sample) -> Floats:
        X = self.view(sample)
        return np.column_stack([model.predict(X) for model in self.models])


@dataclass(frozen=True)
class _Fitted(Base):
    model: Any

    needs_training = False

    def train(
        self, rows: Sample, times: Floats, estimand: Estimand, rng: np.random.Generator
    ) -> Scorer:
        model, view = self.model, _as_given
        if is_from(_core(model), "mcsurv"):
            _check_same_question(_core(model), times, estimand)
        named = rows.table.form.labels is not None
        if named and is_from(model, "lifelines"):
            view = _covariates
        elif named and hasattr(model, "feature_names_in_"):
            view = _OwnColumns(list(model.feature_names_in_))
        scorer = _Curves if _is_survival_model(model) else _Predictions
        return scorer(model, view, times, estimand)


def _check_same_question(model: Any, times: Floats, estimand: Estimand) -> None:
    own = Estimand(model.estimand, estimand.cause if estimand.any_cause else model.cause)
    if not np.array_equal(model.times_, times) or own != Estimand(estimand.name, estimand.cause):
        raise InputError(
            f"The base predicts {own.name} at {model.times_.tolist()}, but {estimand.name} at "
            f"{times.tolist()} is needed. Fit it for those, and for the same cause."
        )


class _Unfitted(Base):
    """A survival model is trained on the outcomes, and a regressor on each time's pseudo-values."""

    def __init__(self, model: Any) -> None:
        self.model, self.is_one_curve = model, _is_survival_model(model)
        self.takes_weights = bool(weight_keyword(model))

    def train(
        self, rows: Sample, times: Floats, estimand: Estimand, rng: np.random.Generator
    ) -> Scorer:
        model, seen = seeded(self.model, rng), estimand.seen(rows.outcomes)
        outcomes = seen.counting(estimand.counts(seen.event))
        if is_from(model, "lifelines"):
            return _Curves(*lifelines_models.trained(model, rows, outcomes), times, estimand)
        if self.is_one_curve:
            fields = [("event", bool), ("time", float)]
            y = np.rec.fromarrays([outcomes.failed, outcomes.time], dtype=fields)
            [model], view = _trained(model, rows, [y])
            return _Curves(_unwrapped(model), view, times, estimand)
        return _Regressors(*_trained(model, rows, list(rows.pseudo_values[estimand.name].T)))


def _trained(model: Any, rows: Sample, responses: list[Any]) -> tuple[list[Any], View]:
    """On the encoded covariates or, for a model that wants columns by name, on the table."""
    failures = []
    for view in (_matrix, _covariates):
        try:
            return [weighted_fit(model, view(rows), y, rows.weight) for y in responses], view
        except (ValueError, TypeError, KeyError, IndexError, AttributeError) as error:
            failures.append(error)
    raise InputError(
        f"The base could be trained neither on the encoded covariates ({private(failures[0])}) nor "
        f"on the table ({private(failures[1])}). Correct it, or fit it yourself and pass the "
        "fitted model."
    ) from failures[1]
