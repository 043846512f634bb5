"""What a study reports beside the recommended estimates, and the steps that make it quick."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mcsurv import MulticalibratedSurvival
from mcsurv.data.intake import read_target
from mcsurv.methods.estimates import ENDS
from mcsurv.methods.recommended.along_time import accumulate, increments, product
from mcsurv.survival.estimands import Estimand
from samples import cohort

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
X, Y = cohort(400, causes=2)


@pytest.mark.parametrize("shape", [(3, 5), (2, 3, 5)])
def test_steps_along_time_are_numpys(shape):
    rng = np.random.default_rng(0)
    curves, matrix = rng.normal(size=shape), rng.normal(size=(5, 4))
    assert_allclose(accumulate(np.add, curves.copy()), np.cumsum(curves, axis=-1))
    assert_array_equal(increments(curves), np.diff(curves, prepend=0))
    assert_allclose(product(curves, matrix), curves @ matrix)


@pytest.mark.parametrize(("ages", "reached"), [([20, 22], False), ([20, 85], True)])
def test_medians_are_left_out_only_if_no_group_reaches_its_own(ages, reached):
    model = MulticalibratedSurvival([24], progress=False).fit(X, Y)
    people = X[:20].assign(age=[ages[0]] * 18 + [ages[1]] * 2, sex=["F"] * 18 + ["M"] * 2)
    expected = model.quantile(people, 0.5, ["sex"])
    assert np.isfinite(expected["estimate"]).tolist() == [False, False, reached]
    estimands = [Estimand(name) for name in ("rmst", "incidence", "survival")]
    tables = model.fit_.supplements(read_target(people, model.schema_, ["sex"]), estimands)
    rmst, incidence, survival = (pd.DataFrame(each["medians"]) for each in tables)
    assert rmst.equals(survival) and np.isfinite(survival["estimate"]).any() == reached
    if reached:
        assert_allclose(survival[list(ENDS)], expected[list(ENDS)])
        assert incidence["estimate"].iloc[-1] > survival["estimate"].iloc[-1]
