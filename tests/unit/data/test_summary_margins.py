"""A published table, read against a model's covariates."""

import numpy as np

from mcsurv import Summary
from mcsurv.data.encoding import Encoding
from mcsurv.data.margin import Margin, Part
from mcsurv.data.summary_margins import margins_of


def test_statistics_and_shares_become_margins():
    table = {"Age": {"mean": 66, "sd": 9}, "sex": {"m": 0.25, "f": 0.75}, "dm": {"mean": 0.25}}
    typical = {"age": np.arange(90.0), "sex": np.arange(2.0), "dm": np.arange(2.0)}
    encoding = Encoding({"age": None, "sex": ["F", "M"], "dm": None})
    assert margins_of(Summary(table, 100), encoding, typical) == {
        "age": Margin({"mean": 66, "sd": 9}),
        "sex": Margin(parts=[Part("m", 0.25, [(1, 1)]), Part("f", 0.75, [(0, 0)])]),
        "dm": Margin(parts=[Part("0", 0.75, [(0, 0)]), Part("1", 0.25, [(1, 1)])]),
    }
