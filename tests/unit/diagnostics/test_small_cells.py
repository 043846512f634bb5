import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mcsurv import InputError
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.small_cells import hidden_parts
from mcsurv.diagnostics.suppression import People
from samples import cohort_file
from studies import cleaned

counts = st.lists(st.integers(0, 30), min_size=1, max_size=8)


@given(parts=counts)
def test_no_small_count_is_shown_or_follows_from_the_total(parts):
    assume(sum(parts) >= 11)
    parts = np.array(parts)
    hidden = hidden_parts(parts, 11)
    assert not any(0 < count < 11 for count in [*parts[~hidden], parts[hidden].sum()])
    assert hidden.any() == any(0 < count < 11 for count in parts)


@given(removed=counts)
def test_no_small_step_can_be_read_from_the_flow(removed):
    steps = pd.DataFrame({"step": "a", "removed": [0, *removed]})
    steps["remaining"] = 500 - steps["removed"].cumsum()
    flow = disclosed({"flow": steps}, People(11))["flow"]
    assert (-flow["remaining"].diff()[1:] == flow["removed"][1:]).all()
    assert not flow["removed"].between(1, 10).any()
    assert flow["remaining"].iloc[-1] == 500 - sum(removed)


def test_errors_of_a_restricted_study_quote_no_value(tmp_path):
    people = cohort_file(40).astype({"age": object})
    people.loc[3, "age"] = "ID 12345"
    with pytest.raises(InputError, match="Column 'age', row 5: the value is not a finite number"):
        cleaned(tmp_path, people, restricted=True)
