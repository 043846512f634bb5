"""scikit-learn's own checks of an estimator. Each passes, or fails just as it is listed to."""

import numpy as np
import pandas as pd
import pytest
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimators_pickle, estimator_checks_generator

import mcsurv
from mcsurv import InputError

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.McsurvWarning")
TIMES = (1.0,)


def outcomes(y):
    """The checks make up a number for each row. It becomes a time of death on either side of 1."""
    if y is None:
        return None
    numbers = np.asarray(y).real.astype(float)
    return pd.DataFrame({"time": np.exp(np.tanh(numbers - 0.5)), "event": 1})


class OnNumbers:
    """Only `y` and the shape of the answer are adapted; `X` and the weights go in as they come."""

    def fit(self, X, y, sample_weight=None):
        return super().fit(X, outcomes(y), sample_weight=sample_weight)

    def score(self, X, y):
        return super().score(X, outcomes(y))

    def predict(self, X):
        return super().predict(X)[:, 0]


class Recommended(OnNumbers, mcsurv.MulticalibratedSurvival):
    pass


class MCBoost(OnNumbers, mcsurv.MCBoost):
    pass


class IPSW(OnNumbers, mcsurv.IPSW):
    def predict(self, X):
        return self.estimate(X)["estimate"].to_numpy().repeat(len(self._target(X)))


# Some checks have nine rows, which are too few for MCBoost's usual split.
MODELS = [Recommended(TIMES), MCBoost(TIMES, split=(1, 1, 1)), IPSW(TIMES)]
# These want scikit-learn's wording. The input is refused, in these words.
OWN_WORDS = {
    "check_all_zero_sample_weights_error": "Every weight of a cohort is 0",
    "check_complex_data": "holds complex values",
    "check_estimators_empty_data_messages": "X has no columns",
    "check_fit2d_predict1d": "X has 1 features, but the model was fitted on 3",
    "check_n_features_in_after_fitting": "X has 1 features, but the model was fitted on 4",
    "check_requires_y_none": "y must be a data frame",
    "MCBoost-check_fit2d_1sample": "too few to split",
}
NOT_APPLICABLE = {
    # A vector is taken as one covariate.
    "check_fit1d": "Did not raise",
    # Sampling weights are not counts: repeating a row adds information, and weighting it does not.
    **{
        f"{model}-check_sample_weight_equivalence_on_{kind}_data": "not equivalent to fitting with"
        for model in ("Recommended", "MCBoost")
        for kind in ("dense", "sparse")
    },
    # Weighting gives one estimate for the whole target, and none for a person.
    "IPSW-check_methods_subset_invariance": "not invariant when applied to a subset",
}


def name_of(check):
    return getattr(check, "func", check).__name__


CHECKS = [
    pytest.param(model, check, id=f"{type(model).__name__}-{name_of(check)}")
    for each in MODELS
    for model, check in estimator_checks_generator(each)
    if name_of(check) != "check_array_api_input"  # runs only if scipy was started in that mode
]


@pytest.mark.parametrize(("model", "check"), CHECKS)
def test_check(model, check):
    def listed(table):
        name = name_of(check)
        return table.get(name) or table.get(f"{type(model).__name__}-{name}")

    if words := listed(OWN_WORDS):
        with pytest.raises((AssertionError, ValueError)) as failure:
            check(model)
        refusal = failure.value if failure.type is InputError else failure.value.__context__
        assert isinstance(refusal, InputError) and words in str(refusal)
    elif words := listed(NOT_APPLICABLE):
        with pytest.raises(AssertionError, match=words):
            check(model)
    else:
        check(model)


def test_every_listed_check_exists():
    names = {name for each in CHECKS for name in (each.id, each.id.partition("-")[2])}
    assert {*OWN_WORDS, *NOT_APPLICABLE} <= names


def test_a_model_that_imputes_tells_scikit_learn_so():
    model = Recommended(TIMES, missing="impute")
    assert get_tags(model).input_tags.allow_nan
    check_estimators_pickle("Recommended", model)  # the tag makes it blank ten cells
