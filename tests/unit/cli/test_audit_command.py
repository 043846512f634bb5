import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsurv import Score, audit
from mcsurv.cli.main import main
from readability import obstacles
from samples import cohort, hazard

AUDIT = "audit --source a.csv --time time --event event --score risk --subgroups sex"
X, Y = cohort(800)
X["sex"] = X["sex"].replace({"F": "<i>$F$"})
X["risk"] = -np.expm1(-60 * hazard(X) * np.where(X["sex"] == "M", 1, 2.5))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    X.join(Y).to_csv("a.csv", index=False)

    def run(line, code=0):
        assert main(line.split()) == code
        out, err = capsys.readouterr()
        return (err if code else pd.read_csv(io.StringIO(out))), err

    return run


def test_it_equals_the_library_and_ends_with_the_failed_groups(run, tmp_path):
    table, said = run(f"{AUDIT} --score-time 60 --report audit.html")
    library = audit(Score("risk", 60), X[["sex", "risk"]], Y, [60], ["sex"]).performance
    before = library["model"] == "before"
    assert_allclose(table["estimate"][: len(library)][before], library["estimate"][before], 1e-8)
    assert_allclose(table["estimate"][: len(library)], library["estimate"], atol=0.1)
    assert table["measure"].iloc[-1] == "significant_gap"
    assert "most of all:\n  sex=<i>$F$" in said and said.endswith("stands out from noise.\n")
    page = (tmp_path / "audit.html").read_text()
    assert "<i>$F$" not in page and "&lt;i&gt;$F$" in page and page.count("<img") == 2
    assert "stands out from noise" in page.partition("<table")[0] and obstacles(page) == []


def test_an_index_needs_times_and_says_what_was_fitted(run):
    assert "for an index, --times" in run(f"{AUDIT} --score-kind index", code=1)[0]
    assert "An index states no risk" in run(f"{AUDIT} --score-kind index --times 24")[1]


def test_min_cell_hides_groups_with_few_events(run):
    table, _ = run(f"{AUDIT} --score-time 60 --times 0.5,60 --min-cell 11")
    assert set(table["time"]) == {60}
