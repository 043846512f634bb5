import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsurv.scheduling.in_process import build
from mcsurv.stages import diagnose
from project import MINE
from samples import cohort_file
from studies import blank_pictures, resolved


def oldest(evidence):
    return {"The oldest": pd.DataFrame({"age": [evidence.target.X[:, 0].max()]})}


@pytest.fixture(scope="module")
@blank_pictures()
def files(tmp_path_factory):
    """A study with competing risks, in which a lifelines Cox model stands in for `lm`."""
    folder = tmp_path_factory.mktemp("lifelines")
    study = MINE | {"estimands": ["incidence", "survival"], "replicates": 2}
    for seed, role in enumerate(["source", "target"]):
        cohort_file(600, seed, 5 * seed, causes=2).to_csv(folder / f"{role}.csv", index=False)
        study[role] = {"path": str(folder / f"{role}.csv")}
    model = {"class": "lifelines.CoxPHFitter", "params": {"strata": ["sex"]}}
    study = resolved(base_model={"lm": {"model": model}}, studies={"mine": study})["mine"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(diagnose, "DIAGNOSTICS", [*diagnose.DIAGNOSTICS, oldest])
        return build("report", study, folder)


def test_a_lifelines_model_from_the_config_is_a_base(files):
    survival = pd.read_csv(files["estimates"]).query("estimand == 'survival'")
    lm, cox = (survival.loc[survival["method"] == name, "estimate"] for name in ("lm", "cox"))
    assert_allclose(lm[:2], cox[:2], atol=0.02)
    assert "mclm-tree" in set(survival["method"])


def test_a_method_that_cannot_honour_competing_risks_is_left_out_with_its_reason(files):
    methods = set(pd.read_csv(files["estimates"]).query("estimand == 'incidence'")["method"])
    assert "mcrf-tree" in methods and not methods & {"lm", "mclm-ridge", "mclm-tree"}
    report = files["report"].read_text()
    assert "lm cannot honour one cause among competing ones, so it is left out" in report
    assert "mclm-tree has no scores from lm" in report


def test_a_listed_diagnostic_reaches_the_report(files):
    age = cohort_file(600, 1, 5, causes=2)["age"].max()
    after = files["report"].read_text().partition(">The oldest</p>")[2]
    assert f"{age:.3f}" in after[:400]
