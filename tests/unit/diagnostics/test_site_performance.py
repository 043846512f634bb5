import numpy as np
import pandas as pd
import pytest

import mcsurv
from mcsurv.data.site_folds import site_folds
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.meta_analysis import RandomEffects, random_effects
from mcsurv.diagnostics.site_performance import _covered
from mcsurv.diagnostics.suppression import People
from project import ROOT
from samples import cohort, true_survival

REFERENCE = pd.read_csv(ROOT / "tests/data/r/meta_analysis_reference.csv")


@pytest.mark.parametrize("case", REFERENCE["case"].unique())
def test_the_summary_is_that_of_metafor(case):
    rows = REFERENCE[REFERENCE["case"] == case]
    found = random_effects(rows["value"].to_numpy(), rows["error"].to_numpy())
    np.testing.assert_allclose(found, rows[list(RandomEffects._fields)].iloc[0], atol=1e-5)


@pytest.mark.parametrize(
    ("sizes", "count"),
    [([500, 40, 90], 3), ([500, 400, 1, 2, 3], 3), ([1, 1], 2), (range(30, 530), 20)],
)
def test_small_or_many_sites_share_folds(sizes, count):
    folds = site_folds(np.repeat(range(len(sizes)), sizes))
    people = np.array([np.take(sizes, each).sum() for each in folds])
    assert sorted(np.concatenate(folds)) == list(range(len(sizes)))
    assert len(people) == count and people.all()
    assert count < 20 or people.max() < 1.01 * people.min()


@pytest.mark.parametrize(("estimate", "covered"), [(0.065, 1), (0.075, 0)])
def test_a_site_without_events_is_covered_within_its_own_noise(estimate, covered):
    row = {"estimate": estimate, "lower": estimate - 0.035, "upper": 1, "error": estimate}
    assert (
        _covered(row | {"observed": 0, "observed_lower": 0, "observed_upper": 0.06}, "") == covered
    )


@pytest.mark.filterwarnings("ignore::mcsurv.McsurvWarning")
def test_true_risks_pool_to_a_ratio_of_one_among_many_small_sites():
    X, y = cohort(9000, seed=3)
    X["risk"] = 1 - true_survival(X, [6])[:, 0]
    site = np.repeat(range(210), [6] * 150 + [135] * 60)
    found = mcsurv.validate(mcsurv.Score("risk", 6), X, y, site=site)
    ratio = found.pooled.set_index("measure").loc["observed_over_expected"]
    assert len(found.sites) == 210 and ratio["sites"] == 60
    assert ratio["estimate"] == pytest.approx(1, abs=0.1)


def shown(cells, min_cell=5):
    sites = pd.DataFrame(cells, columns=["site", "subgroup", "events", "spared"]).assign(time=1)
    sites["n"] = sites["events"] + sites["spared"]
    pooled = pd.DataFrame({"subgroup": ["all"], "time": 1, "sites": sites["site"].nunique()})
    tables = {"validation_sites": sites, "validation_pooled": pooled}
    sites, pooled = disclosed(tables, People(min_cell)).values()
    assert "events" not in sites and "spared" not in sites
    return (sites["site"] + " " + sites["subgroup"]).tolist(), len(pooled)


def test_a_small_site_does_not_follow_from_the_total():
    cells = [("a", "all", 2, 50), ("b", "all", 20, 50), ("c", "all", 90, 90)]
    assert shown(cells) == (["c all"], 1)
    assert shown(cells[:2]) == ([], 0)
    assert shown([*cells, ("d", "all", 3, 9)]) == (["b all", "c all"], 1)


def test_a_small_subgroup_does_not_follow_from_its_site_or_from_the_other_sites():
    levels = {"a": (2, 30), "b": (20, 20), "c": (40, 40)}
    cells = [
        (site, group, events, 100 if group == "all" else 50)
        for site, (f, m) in levels.items()
        for group, events in (("all", f + m), ("sex=F", f), ("sex=M", m))
    ]
    assert shown(cells)[0] == ["a all", "b all", "c all", "c sex=F", "c sex=M"]
