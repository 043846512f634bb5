"""The audit's measures, against R, scikit-survival, brute force and known truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit
from sksurv.metrics import cumulative_dynamic_auc
from sksurv.util import Surv

from mcsurv import InputError, Score, audit
from mcsurv.errors import DataWarning
from samples import cohort, hazard, true_survival

pytestmark = pytest.mark.filterwarnings("error::mcsurv.errors.McsurvWarning")
R = Path(__file__).parents[2] / "data/r"


def overall(result):
    return result.performance.query("subgroup == 'all'").set_index("measure")


def test_estimates_and_errors_equal_riskregression_with_ties_and_competing_risks():
    people = pd.read_csv(R / "audit_cohort.csv")
    expected = pd.read_csv(R / "audit_reference.csv", index_col="measure")
    found = overall(audit(people["risk"], people[["risk"]], people, [10.1], estimand="incidence"))
    assert_allclose(found.loc[expected.index, "estimate"], expected["estimate"], atol=5e-5)
    for name in ("auc", "observed"):
        middle, _, upper = found.loc[name, ["estimate", "lower", "upper"]]
        error = (logit(upper) - logit(middle)) / 1.96 * middle * (1 - middle)
        assert error == pytest.approx(expected.loc[name, "se"], rel=0.01)
    error = (found.loc["brier", "upper"] - found.loc["brier", "estimate"]) / 1.96
    assert error == pytest.approx(expected.loc["brier", "se"], rel=0.01)


def test_auc_in_a_subgroup_equals_scikit_survival():
    X, y = cohort(400)
    y["time"] += np.arange(400) * 1e-6
    survival, men = true_survival(X, [60]), X["sex"] == "M"
    outcomes = Surv.from_arrays(y["event"][men] > 0, y["time"][men])
    table = audit(survival, X, y, [60], ["sex"]).performance
    assert_allclose(
        table.query("subgroup == 'sex=M' and measure == 'auc'")["estimate"],
        cumulative_dynamic_auc(outcomes, outcomes, 1 - survival[men, 0], [60])[0],
    )


def test_net_benefit_without_censoring_is_a_count():
    X, y = cohort(300, causes=2)
    y.loc[(y["time"] <= 60) & (y["event"] == 0), "event"] = 2
    risk = (1 - true_survival(X, [60])[:, 0]).round(1) / 2
    case, treated = (y["event"] == 1) & (y["time"] <= 60), risk >= 0.2
    [row] = audit(risk, X, y, [60], estimand="incidence", thresholds=[0.2]).net_benefit.itertuples()
    assert row.estimate == pytest.approx(np.mean(treated & case) - np.mean(treated & ~case) / 4)
    assert row.treat_all == pytest.approx(case.mean() - (~case).mean() / 4)
    with pytest.raises(InputError, match="between 0 and 1"):
        audit(risk, X, y, [60], estimand="incidence", thresholds=[7.5])


def test_intervals_cover_the_truth():
    def audited(n, seed):
        X, y = cohort(n, seed, causes=2)
        risk = (1 - true_survival(X, [60])) / 2
        result = audit(risk, X, y, [60], estimand="incidence", thresholds=[0.3])
        benefit = result.net_benefit.assign(measure="benefit").set_index("measure")
        return pd.concat([overall(result).drop("expected"), benefit])

    truth = audited(200_000, 999)["estimate"]
    truth[["observed_over_expected", "slope", "integrated_index"]] = 1, 1, 0
    tables = [audited(500, seed) for seed in range(200)]
    covered = sum((each["lower"] <= truth) & (truth <= each["upper"]) for each in tables) / 200
    assert covered.between(0.91, 0.99).all(), covered


def test_censoring_that_differs_by_subgroup_is_reported_and_can_be_allowed_for():
    X, y = cohort(20_000)
    early = np.where(X["sex"] == "M", np.random.default_rng(1).exponential(40, len(X)), np.inf)
    y = pd.DataFrame(
        {"time": np.minimum(y["time"], early), "event": y["event"] * (y["time"] < early)}
    )
    arguments = true_survival(X, [60]), X, y, [60], ["sex"]
    with pytest.warns(DataWarning, match="Censoring depends on the subgroups"):
        assert audit(*arguments).worst["subgroup"].tolist() == ["all"]
    for model in ("strata", "cox"):
        assert audit(*arguments, censoring=model, covariates=X[["sex"]]).worst.empty


@pytest.mark.filterwarnings("ignore:Relative bias")
def test_false_alarms_are_controlled_with_rare_events_and_many_groups():
    alarms = []
    for seed in range(100):
        X, y = cohort(400, seed)
        X["site"] = np.arange(400) % 4
        alarms.append(len(audit(true_survival(X, [2, 40]), X, y, [2, 40], ["sex", "site"]).worst))
    assert np.mean(np.array(alarms) > 0) <= 0.06


def test_a_score_is_audited_before_and_after_on_held_out_rows():
    X, y = cohort(2000)
    X["risk"] = -np.expm1(-60 * hazard(X) * np.where(X["sex"] == "F", 2, 1))
    result = audit(Score("risk", 60), X, y, [60], ["sex"])
    assert result.worst[["model", "subgroup"]].iloc[0].tolist() == ["before", "sex=F"]
    assert "after" not in set(result.worst["model"])
    expected = result.performance.query("measure == 'expected' and model == 'before'")
    assert expected["estimate"].iloc[0] == pytest.approx(X["risk"].mean())


def test_a_group_that_cannot_give_a_measure_has_an_empty_one():
    X, y = cohort(400)
    X["group"] = np.select([y["time"] < 10, (y["time"] > 100)], ["short", "spared"], "rest")
    y.loc[X["group"] == "short", "event"] = 0
    with pytest.warns(DataWarning, match="Censoring depends"):
        table = audit(true_survival(X, [60]), X, y, [60], ["group"]).performance
    table = table.set_index(["subgroup", "measure"])
    assert table.loc["group=short", "estimate"].drop("expected").isna().all()
    none = table.loc["group=spared"]
    assert none.loc["observed", "estimate"] == 0 < none.loc["observed", "upper"]
    assert none.loc[["slope", "auc"], "estimate"].isna().all()


def test_a_restricted_mean_is_audited_as_a_share_of_the_time_lost():
    X, y = cohort(5000)
    rmst = (1 - true_survival(X, [60])) / hazard(X)[:, None]
    found = overall(audit(rmst, X, y, [60], estimand="rmst"))
    assert found.loc["observed", "estimate"] == pytest.approx(1 - rmst.mean() / 60, abs=0.015)
    assert "auc" not in found.index
