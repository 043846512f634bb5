"""The minimal config, run as a user would, in a path with a space."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsurv import IPSW, MCBoost, MulticalibratedSurvival
from mcsurv.cli.main import main
from mcsurv.methods.catalogue import METHODS
from mcsurv.randomness import StudyStreams
from mcsurv.scheduling.in_process import build
from project import ESTIMATES, MINE, REPORT, Project, jobs_in
from samples import cohort_file, true_survival
from studies import resolved

AFTER_FITTING = {"evaluate", "predict", "summarise", "diagnose", "figures", "report"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("my study"))
    project.run(REPORT)
    return project


@pytest.fixture
def copy(project, tmp_path):
    return project.copy(tmp_path / "my copy")


def edit(path, old="\n", new="\n# edited\n"):
    original = path.read_text()
    assert old in original
    path.write_text(original.replace(old, new, 1))


def test_a_target_without_outcomes_gets_estimates_and_predictions(project):
    estimates = project.table(ESTIMATES)
    assert len(estimates) == len(METHODS) * 3 * 2
    assert list(estimates)[:6] == ["target", "estimand", "method", "subgroup", "time", "estimate"]
    assert estimates.filter(regex="bias|cindex|benchmark").empty
    whole = estimates.query("subgroup == 'all' and time == 60").set_index("method")["estimate"]
    truth = true_survival(project.table("target.csv"), [60]).mean()
    assert_allclose(whole[["ipsw", "lm", "rf"]], truth, atol=0.04)

    people = project.table("data/derived/mine/predictions.csv").query("time == 60")
    assert people["row"].tolist() == list(range(2, 152))
    assert people["mcrf-tree"].mean() == pytest.approx(whole["mcrf-tree"])
    report = project.text(REPORT)
    assert 'id="estimates"' in report
    assert 'id="bias"' not in report and 'id="cindex"' not in report and 'src="http' not in report


def test_the_three_interfaces_give_the_same_numbers(project, capsys, monkeypatch):
    source, target = project.table("source.csv"), project.table("target.csv")
    X, y = source[MINE["covariates"]], source.rename(columns={"months": "time", "status": "event"})
    workflow, interval = project.table(ESTIMATES), ["estimate", "lower", "upper"]
    library = {
        "recommended": MulticalibratedSurvival([24, 60], random_state=1),
        "ipsw": IPSW([24, 60]),
        "ipsw-sub": IPSW([24, 60], by_subgroup=True),
    }
    for method, model in library.items():
        expected = model.fit(X, y).estimate(target, ["sex"])[interval]
        assert_allclose(workflow.loc[workflow["method"] == method, interval], expected, rtol=1e-8)

    for auditor in ("ridge", "tree"):
        splits = [StudyStreams(1, "mine", replicate)("split") for replicate in range(4)]
        models = [
            MCBoost([24, 60], auditor=auditor, random_state=each).fit(X, y) for each in splits
        ]
        expected = sum(model.estimate(target, ["sex"])["estimate"] for model in models) / 4
        assert_allclose(workflow.query(f"method == 'mclm-{auditor}'")["estimate"], expected)

    monkeypatch.chdir(project.folder)
    command = "estimate --source source.csv --target target.csv --time months --event status "
    command += "--covariates age,sex,creatinine --times 24,60 --subgroups sex --seed 1"
    assert main(command.split()) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert_allclose(printed[interval], workflow.query("method == 'recommended'")[interval])


def test_a_second_run_does_nothing(project):
    assert project.planned(REPORT) == {}


def test_eta_reruns_multicalibration_and_nothing_earlier(copy):
    copy.configure(multicalibration={"eta": 0.1})
    assert set(copy.planned(REPORT)) == {"multicalibrate", *AFTER_FITTING}


def test_a_known_outcome_refits_nothing(copy):
    copy.configure(studies={"mine": {"target": {"known": {"time": 24, "value": 0.5, "n": 400}}}})
    assert set(copy.planned(REPORT)) == {"use_known", *AFTER_FITTING}


@pytest.mark.parametrize(
    ("file", "rules"),
    [
        ("figures/panels.py", {"figures", "report"}),
        ("figures/style.mplstyle", {"figures", "report"}),
        ("report/templates/study.html", {"report"}),
        ("methods/catalogue.py", {"figures", "report"}),
        ("methods/cox.py", {"recommend", *AFTER_FITTING}),
        (
            "survival/jackknife.py",
            {
                "pseudo_values",
                "describe",
                "recommend",
                "base_model",
                "multicalibrate",
                *AFTER_FITTING,
            },
        ),
    ],
)
def test_editing_code_reruns_the_stages_that_use_it(copy, file, rules):
    edit(copy.own_code() / file)
    assert set(copy.planned(REPORT)) == rules


def test_a_misspelt_key_is_refused_before_any_job(copy):
    edit(copy.folder / "mine.yaml", "subgroups:", "subgroup:")
    message = copy.run(REPORT, succeeds=False)
    assert "studies.mine: unknown key 'subgroup'. Did you mean 'subgroups'?" in message
    assert "Traceback" not in message and "rule " not in message


def test_cores_batches_and_target_outcomes_change_no_estimate(project, tmp_path):
    other = Project(tmp_path, batch_size=3)
    cohort_file(150, seed=1, older_by=5).to_csv(tmp_path / "target.csv", index=False)
    other.run(ESTIMATES, cores=1)
    ours, theirs = project.table(ESTIMATES), other.table(ESTIMATES)
    assert ours["estimate"].tolist() == theirs["estimate"].tolist()
    assert theirs["absolute_bias"].notna().all()


def test_several_sources_and_targets_share_one_model(tmp_path, monkeypatch):
    targets = [{"path": "target.csv"}, {"path": "women.csv", "name": "women"}]
    sources = [{"path": "source.csv", "where": rule} for rule in ("age < 60", "age >= 60")]
    other = Project(tmp_path, studies={"mine": {"source": sources, "target": targets}})
    other.table("target.csv").query("sex == 'F'").to_csv(tmp_path / "women.csv", index=False)
    other.run("data/derived/mine/observed/cohorts.npz")
    monkeypatch.chdir(tmp_path)
    build("estimates", resolved(**other.config)["mine"], tmp_path, skipped=["clean"])
    estimates = other.table(ESTIMATES).query("method == 'mcrf-ridge'")
    assert_allclose(
        estimates.query("target == 'women' and subgroup == 'all'")["estimate"],
        estimates.query("target == 'target1' and subgroup == 'sex=F'")["estimate"],
    )
    assert "women has nobody in sex=M" in other.text("logs/mine/clean.log")


NEW_METHOD = """
import numpy as np

from mcsurv.methods.method import Method, PredictingFit


class Half(PredictingFit):
    def predict(self, sample, estimand):
        return np.full((len(sample), 2), 0.5)


class Coin(Method):
    def _fit(self, source, task):
        return Half()
"""


def test_a_new_method_is_one_module_and_one_line_and_regrows_no_forest(copy):
    package = copy.own_code() / "methods"
    (package / "coin.py").write_text(NEW_METHOD)
    line = '_FURTHER = [\n    Listing("coin", "coin.Coin", "A toss of a coin"),'
    edit(package / "catalogue.py", "_FURTHER = [", line)
    assert set(jobs_in(copy.run(REPORT))) == {"recommend", *AFTER_FITTING}
    assert copy.table(ESTIMATES).query("method == 'coin'")["estimate"].tolist() == [0.5] * 6
    assert "coin" in copy.table("data/derived/mine/predictions.csv")
    assert "A toss of a coin" in copy.text(REPORT)
