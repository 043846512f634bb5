"""Each call on the page "From R" runs, and gives R's number where the page says that it does."""

import re

import numpy as np
import pandas as pd
import pytest

import mcsurv
from project import ROOT

PAGE = (ROOT / "docs/from_r.md").read_text()
# Our call, by the first R function of its row.
CALLS = dict(re.findall(r"^\| `\w+::(\w+)[^|]*\| `([^`]+)` \|", PAGE, re.M))
R = pd.read_csv(ROOT / "tests/data/r/from_r_reference.csv", index_col="name")["value"]


def ours(function):
    source = pd.read_csv(ROOT / "docs/example/synthetic_source.csv")
    names = {name: getattr(mcsurv, name) for name in mcsurv.__all__} | {
        "X": source[["age", "sex", "creatinine"]],
        "y": pd.DataFrame({"time": source["months"], "event": source["status"]}),
        "target": pd.read_csv(ROOT / "docs/example/synthetic_target.csv"),
        "model": mcsurv.MulticalibratedSurvival([60]),
        "risk": 1 - 0.6 ** (1.04 ** (source["age"] - 60)),
        "weight": np.where(source["sex"] == "F", 2.0, 1.0),
        "entry": (source["months"] / 2).where(source.index % 4 == 0, 0),
        "psu": source.index % 30,
        "stratum": source.index % 2,
        "site": source.index % 3,
    }
    return eval(CALLS[function], names)


def measure(function, name):
    return ours(function).set_index("measure").loc[name, "estimate"]


def test_no_row_is_overlooked():
    assert len(CALLS) == len(re.findall(r"^\| `", PAGE, re.M)) > 10


@pytest.mark.filterwarnings("ignore:The summary lacks")
@pytest.mark.parametrize("function", CALLS)
def test_the_call_runs(function):
    assert ours(function) is not None


def test_the_same_quantities_are_those_of_r():
    assert ours("pseudo")[0, 0] == pytest.approx(R["pseudo"], abs=1e-3)
    assert ours("concordance") == pytest.approx(R["concordance"])
    assert 1 - measure("svykm", "observed") == pytest.approx(R["svykm"])
    assert measure("Score", "auc") == pytest.approx(R["auc"])
    assert measure("Score", "brier") == pytest.approx(R["brier"])


def test_the_estimate_is_near_that_of_a_cox_model():
    assert ours("coxph")["estimate"].item() == pytest.approx(R["coxph"], abs=0.01)
