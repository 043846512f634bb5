"""For every pair of features, each of the library's results matches the known truth."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from combinations.cohorts import FEATURES, PAIRS
from combinations.library import ENDS, OPERATIONS, Case, errors, measure
from mcsurv import MulticalibratedSurvival

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
every_pair = pytest.mark.parametrize("pair", PAIRS, ids=" + ".join)

# In standard errors. Some 2,000 results are held to it, so 4 would fail too often by chance.
FURTHEST = 4.5


@cache
def case_of(pair):
    return Case(pair, seed=1)


def result(pair, operation):
    return getattr(case_of(pair), operation)


@every_pair
@pytest.mark.parametrize("operation", OPERATIONS)
def test_the_result_is_near_the_truth(pair, operation):
    found = result(pair, operation)
    assert found[ENDS].notna().all(axis=None), found
    assert (found["lower"] < found["upper"]).all(), found
    distance = np.abs(errors(found))
    # Of people's own predictions, a few extreme ones may lie further off.
    assert np.quantile(distance, 0.9 if operation == "predict" else 1) < FURTHEST, found


@pytest.mark.parametrize("operation", OPERATIONS)
def test_over_all_pairs_the_intervals_cover_and_are_not_idle(operation):
    each = [errors(result(pair, operation)) for pair in PAIRS]
    assert np.mean([np.mean(np.abs(z) < 1.96) for z in each]) > 0.88
    assert np.mean([np.mean(z**2) for z in each]) > 0.3
    assert abs(np.mean([z.mean() for z in each])) < 0.5


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("name", FEATURES)
def test_over_its_pairs_a_feature_is_honoured(name, operation):
    """Ignored clusters would make the mean square about 3 to 6."""
    each = [errors(result(pair, operation)) for pair in PAIRS if name in pair]
    assert abs(np.mean([z.mean() for z in each])) < 4 / np.sqrt(len(each))
    assert np.mean([np.mean(z**2) for z in each]) < 2.6


@pytest.fixture
def saved(pair, tmp_path):
    case_of(pair).model.save(tmp_path / "model.json")
    return MulticalibratedSurvival.load(tmp_path / "model.json")


@every_pair
def test_a_model_is_judged_under_its_design_and_is_the_same_when_saved(pair, saved):
    case = case_of(pair)
    audit, people = case.audit(), case.target[:30]
    assert_allclose(measure(audit, "observed", "after")[ENDS], case.observed[ENDS][:2], atol=1e-8)
    assert case.brier(saved) == pytest.approx(measure(audit, "brier", "after")["estimate"].mean())
    ends = saved.predict(people), *saved.predict_interval(people)
    assert_array_equal(np.column_stack([each.ravel() for each in ends]), case.predict[ENDS])
