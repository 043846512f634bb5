"""Other libraries' models, named in a config, or handed in by a user."""

from contextlib import suppress
from copy import deepcopy
from importlib import import_module
from inspect import getfullargspec, signature, unwrap
from typing import Any

import numpy as np

from mcsurv.errors import InputError
from mcsurv.settings.study import ModelSpec


def seeded(model: Any, rng: np.random.Generator) -> Any:
    """A copy of `model` with every unset `random_state` drawn from `rng`. Names pass through."""
    if model is None or isinstance(model, str):
        return model
    if is_from(model, "lifelines"):
        return deepcopy(model)
    if isinstance(model, type) or not hasattr(model, "get_params"):
        raise InputError(f"{model!r} is not a scikit-learn estimator. Pass one such as Ridge().")

    from sklearn.base import clone

    unset = [
        name
        for name, value in model.get_params().items()
        if name.split("__")[-1] == "random_state" and value is None
    ]
    return clone(model).set_params(**{name: int(rng.integers(2**31)) for name in unset})


def _learners(model: Any, prefix: str = "") -> list[tuple[str, Any]]:
    """What learns inside any pipelines, searches and votes, with the prefix of its arguments."""
    if hasattr(model, "steps"):
        name, last = model.steps[-1]
        return _learners(last, f"{prefix}{name}__")
    passes_on = is_from(model, "sklearn") and getfullargspec(unwrap(model.fit)).varkw
    if _takes_weights(model) or not passes_on:
        return [(prefix, model)]
    inner = [getattr(model, name, None) for name in ("estimator", "regressor")]
    inner += [each for _, each in getattr(model, "estimators", [])]
    found = [one for each in inner if hasattr(each, "fit") for one in _learners(each, prefix)]
    return found or [(prefix, model)]


def _takes_weights(model: Any) -> bool:
    return "sample_weight" in signature(model.fit).parameters


def _requests_weights(model: Any) -> bool:
    """Whether scikit-learn's metadata routing is on, and would bring them to every learner."""
    from sklearn import get_config
    from sklearn.utils.metadata_routing import get_routing_for_object

    with suppress(NotImplementedError):  # as in AdaBoost
        return get_config()["enable_metadata_routing"] and all(
            get_routing_for_object(each).consumes("fit", ["sample_weight"])
            for _, each in _learners(model)
        )
    return False


def _scoring_with_weights(model: Any) -> Any:
    """A copy. A search whose learner has made no request for `score` would score all as NaN."""
    for _, each in _learners(model := deepcopy(model)):
        with suppress(AttributeError, KeyError):  # its `score` takes no weights
            if each.get_metadata_routing().score.requests["sample_weight"] is None:
                each.set_score_request(sample_weight=True)
    return model


def _unrouted_keyword(model: Any) -> str | None:
    keywords = {_takes_weights(each) and f"{at}sample_weight" for at, each in _learners(model)}
    return (keywords.pop() or None) if len(keywords) == 1 else None


def weight_keyword(model: Any) -> str | None:
    """How the model's `fit` takes sampling weights, if it does."""
    return "sample_weight" if _requests_weights(model) else _unrouted_keyword(model)


def weighted_fit(model: Any, X: Any, y: Any, weight: Any) -> Any:
    """A fitted copy. Weights follow its metadata requests, or else go to the learner alone."""
    from sklearn import config_context
    from sklearn.exceptions import UnsetMetadataPassedError

    if weight is None:
        return deepcopy(model).fit(X, y)
    if _requests_weights(model):
        with suppress(UnsetMetadataPassedError):  # some step has not said whether it wants them
            return _scoring_with_weights(model).fit(X, y, sample_weight=weight)
    if not (keyword := _unrouted_keyword(model)):
        raise InputError(
            f"{type(model).__name__} takes no sampling weights. Use a model that does."
        )
    try:
        with config_context(enable_metadata_routing=False):
            return deepcopy(model).fit(X, y, **{keyword: weight})
    except ValueError as error:
        if "enable_metadata_routing" not in str(error):
            raise
        raise InputError(
            f"{type(model).__name__} passes weights on only by metadata routing. Enable that, and "
            "call set_fit_request(sample_weight=...) on each model inside it."
        ) from None


def is_from(model: Any, package: str) -> bool:
    """Whether its class or an ancestor is defined there. This imports nothing."""
    return any(each.__module__.partition(".")[0] == package for each in type(model).__mro__)


def configured_model(spec: ModelSpec | None) -> Any:
    """The model for `{class: sklearn.linear_model.Ridge, params: {alpha: 2}}`."""
    if spec is None:
        return None
    module, _, name = spec["class"].rpartition(".")
    try:
        factory = getattr(import_module(module), name)
        if not (
            hasattr(factory, "get_params")
            or (isinstance(factory, type) and hasattr(factory, "fit_right_censoring"))
        ):
            raise TypeError("it is neither a scikit-learn estimator nor a lifelines model")
        return factory(**spec.get("params", {}))
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot build the model {spec['class']!r}: {error}. Give a full class name, such as "
            "sklearn.linear_model.Ridge, and its arguments under params."
        ) from None
