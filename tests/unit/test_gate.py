"""Small groups are planted in a cohort. Every output gives them away, unless under `min_cell`."""

import io
import re
from contextlib import redirect_stderr, redirect_stdout
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from disclosure import (
    MIN_CELL,
    by_subtraction,
    in_a_model,
    leading_numbers,
    page_tables,
    small,
    steps,
)
from mcsurv import MulticalibratedSurvival
from mcsurv.cli.main import main
from mcsurv.data.intake import read_source
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.small_cells import shown_cells, subgroup_sums
from mcsurv.diagnostics.suppression import People
from mcsurv.errors import DataWarning
from mcsurv.scheduling.in_process import build
from mcsurv.scheduling.plan import stages_for
from mcsurv.storage.frames import read_frames
from project import MINE
from samples import cohort, hazard
from studies import blank_pictures, resolved

N, TIMES = 600, [1, 24, 24.5, 60]
SOURCE = "--source a.csv --time months --event status --covariates age,sex,stage"
ASKED = f"{SOURCE} --times 1,24,24.5,60"
GATED, PLAIN = f"--min-cell {MIN_CELL}", ""


def planted():
    """Nobody is censored before 90 months, so a risk times its size is exactly a count."""
    X, rng = cohort(N, seed=4)[0], np.random.default_rng(4)
    months = (rng.exponential(0.8 / hazard(X)) + 2).round(2)
    months[(months >= 24) & (months <= 24.5)] = 25
    months[:20] = [10, 40, *[90] * 18]  # a ward of 20 with 2 events
    months[20:25] = [0.5, 0.6, 0.7, 24.2, 24.3]  # 3 before the first time, and 2 between two
    row = np.arange(N)
    return X.assign(
        months=months.clip(max=90),
        status=(months < 90) * 1,
        ward=np.where(row < 20, "A", np.array(["B", "C", "D"])[row % 3]),
        stage=np.where(row >= N - 3, 4, rng.integers(1, 3, N)),
        risk=(1 - np.exp(-60 * hazard(X))).round(3),
        other=rng.uniform(0.3, 0.7, N).round(3),
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(made := tmp_path_factory.mktemp("gate"))
        planted().to_csv("a.csv", index=False)
        yield made


@cache
def run(line):
    out, err = io.TextIOWrapper(io.BytesIO(), write_through=True), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        assert main(line.split()) == 0, err.getvalue()
    text = out.buffer.getvalue()
    return pd.read_csv(io.BytesIO(text)) if text else None, err.getvalue()


def assert_only_hidden(gated, plain, keys):
    """What is shown is what it would be without the gate."""
    gated, plain = (each.set_index(keys).select_dtypes("number") for each in (gated, plain))
    assert len(gated) and gated.notna().any(axis=None)
    expected = plain.loc[gated.index, gated.columns].where(gated.notna())
    pd.testing.assert_frame_equal(gated, expected, check_dtype=False)


def in_estimates(table):
    quoted = table["warning"].fillna("").astype(str).str.extract(r"(\d+)% of")[0].astype(float)
    shares = table.assign(share=table["outside_support"].fillna(quoted / 100), time=0)
    return small(steps(table["at_risk"], N)), by_subtraction(shares, "share")


@pytest.mark.parametrize(
    "line",
    [
        f"estimate {ASKED} --known time=24,value=0.7,n=300",
        "predict --model plain.json",
        "predict --model plain.json --times 24,24.5 --given 0.9",
    ],
)
def test_estimates(folder, line):
    run(f"fit {ASKED} -o plain.json {PLAIN}")
    people = planted()
    people.assign(age=people["age"].mask(people.index < 4, 105)).to_csv("b.csv", index=False)
    gated, plain = (run(f"{line} --target b.csv --subgroups ward {f}")[0] for f in (GATED, PLAIN))
    assert all(in_estimates(plain)) and not any(in_estimates(gated))
    assert_only_hidden(gated, plain, ["subgroup", "time"])


def test_quantiles(folder):
    run(f"fit {ASKED} -o plain.json {PLAIN}")
    line = "predict --model plain.json --target a.csv --subgroups ward,sex --quantile 0.01"
    gated, plain = (run(f"{line} {flag}")[0] for flag in (GATED, PLAIN))
    assert any(in_estimates(plain)) and not any(in_estimates(gated))
    assert_only_hidden(gated, plain, ["subgroup"])


def test_a_saved_model(folder):
    warned = run(f"fit {ASKED} -o plain.json {PLAIN}")[1]
    said = run(f"fit {ASKED} -o gated.json {GATED}")[1]
    assert all(in_a_model(folder / "plain.json").values()) and "a level of 'stage'" in warned
    assert not any(in_a_model(folder / "gated.json").values())
    assert "'stage' join the nearest" in said and "neighbouring number at risk" in said
    assert "pair of levels" not in said
    with pytest.warns(DataWarning, match="a level of 'stage' that fewer than 11"):
        MulticalibratedSurvival.load("plain.json").save("again.json")


def test_a_model_with_a_higher_limit_and_a_rare_pair_of_levels(folder):
    people = planted()
    people["flag"] = (people["sex"] == "F") ^ (people.index < 3)
    people.to_csv("c.csv", index=False)
    line = "--time months --event status --covariates age,sex,flag --times 24 --min-cell 40"
    assert "pair of levels of 'sex' and 'flag'" in run(f"fit --source c.csv {line} -o c.json")[1]
    age = MulticalibratedSurvival.load("c.json").schema_.joint.shapes[0]
    assert (N * age.share).round().min() >= 40


def test_an_audit(folder):
    line = f"audit {ASKED} --subgroups ward,sex --score risk,other --score-time 60"
    gated, plain = (run(f"{line} {flag}")[0] for flag in (GATED, PLAIN))
    found = [t.query("model == 'risk' and measure == 'observed'") for t in (gated, plain)]
    assert {2, 3} <= set(by_subtraction(found[1], "estimate"))
    assert not by_subtraction(found[0], "estimate") and "sex=F" in set(found[0]["subgroup"])
    # No other measure, and no difference between the scores, stands where the risk is hidden.
    cells = [set(zip(t["subgroup"], t["time"], strict=True)) for t in (gated, found[0])]
    assert cells[0] == cells[1] and "auc_difference" in set(gated["measure"])
    keys = ["model", "reference", "subgroup", "time", "measure", "threshold"]
    assert_only_hidden(gated.fillna({"threshold": 0}), plain.fillna({"threshold": 0}), keys)


def test_net_benefit(folder):
    """The reader has the scores, and so knows how many each threshold treats."""
    line, risk = (
        f"audit {ASKED} --subgroups ward,sex --score risk,other --score-time 60",
        planted()["risk"],
    )

    def recovered(flag):
        rows = run(f"{line} {flag}")[0].query(
            "model == 'risk' and subgroup == 'all' and time == 60"
        )
        events = N * rows.query("measure == 'observed'")["estimate"].item()
        found = [
            round(
                N * row.estimate * (1 - row.threshold)
                + (risk >= row.threshold).sum() * row.threshold
            )
            for row in rows.query("measure == 'net_benefit'").itertuples()
        ]
        assert len(found) > 3
        return small(steps(found, events))

    assert recovered(PLAIN) and not recovered(GATED)


def test_an_audit_of_a_restricted_mean(folder):
    line = f"audit {ASKED} --subgroups ward --score risk --score-time 60 --estimand rmst {GATED}"
    assert set(run(line)[0]["subgroup"]) == {"all", "ward=C", "ward=D"}


def test_a_validation(folder):
    line = f"validate {ASKED} --site ward --score risk --score-time 60"
    gated, plain = (run(f"{line} {flag}")[0] for flag in (GATED, PLAIN))
    people = planted()
    everyone = pd.DataFrame({"time": TIMES, "subgroup": "all", "n": N})
    everyone["observed"] = [(people["months"] > t).mean() for t in TIMES]

    def recovered(sites):
        shown = everyone[everyone["time"].isin(sites["time"])]
        rows = pd.concat([shown, sites.assign(subgroup="site=" + sites["site"])])
        return by_subtraction(rows, "observed")

    assert 2 in recovered(plain) and not recovered(gated)
    assert_only_hidden(gated, plain, ["site", "subgroup", "time"])


def test_a_check(folder):
    people = planted()
    people.assign(status=people["status"].mask(people.index < 3, 2)).to_csv("d.csv", index=False)

    def recovered(flag):
        said = run(f"check {SOURCE.replace('a.csv', 'd.csv')} {flag}")[1]
        counts = [int(n) for n in re.findall(r"(\d+) (?:events|competing|censored)", said)]
        return small([*counts, N - sum(counts)])

    assert recovered(PLAIN) == [3] and not recovered(GATED)


def study(folder, name, *wanted, **settings):
    own = {"source": {"path": "a.csv"}, "target": {"path": "a.csv"}, "replicates": 1}
    own |= {"covariates": ["age", "sex", "stage"], "subgroups": ["sex", "ward"], "times": TIMES}
    mine = resolved(studies={"mine": MINE | own | settings})["mine"]
    files, done = {}, set()
    for each in wanted:
        files |= build(each, mine, folder / name, skipped=done)
        done |= {stage.name for stage in stages_for(each, mine)}
    return files


def in_a_study(files):
    estimates = pd.read_csv(files["estimates"])
    described, checks = (read_frames(files[key]) for key in ("description", "diagnostics"))
    naive = estimates[estimates["method"] == "naive"]
    sizes = naive.groupby("subgroup")["n"].first()
    curves = described["cohort_curves"].query("cohort == 'target'")
    # One reader has all the tables of the target's outcomes, and sets them against each other.
    parts = [
        naive,
        checks["observed"].rename(columns={"estimate": "observed"}),
        checks["errors"],
        curves.assign(subgroup="all", observed=curves["survival"]),
    ]
    seen = pd.concat(each[["subgroup", "time", "observed"]] for each in parts)
    cox = estimates[estimates["method"] == "cox"]
    bins = checks["bins"].query("model == 'recommended'")
    stage = described["baseline"].query("variable == 'stage'").dropna(subset="mean")
    return {
        "observed": by_subtraction(seen.assign(n=seen["subgroup"].map(sizes)), "observed"),
        "benchmark": by_subtraction(naive, "benchmark"),
        "bias": list(cox["absolute_bias"][cox["subgroup"] == "ward=A"].dropna()),
        "source": by_subtraction(naive.assign(n=naive["n_source"]), "estimate"),
        "at risk": small(steps(checks["at_risk"]["at_risk"], N)),
        "bins": small([*bins["n"] * bins["observed"], *bins["n"] * (1 - bins["observed"])]),
        "moments": small((stage["sd"] ** 2 + stage["mean"] ** 2 - 3 * stage["mean"] + 2) * N / 6),
    }


@blank_pictures()
def test_a_study_and_its_report(folder):
    gated = study(folder, "gated", "report", min_cell=MIN_CELL)
    plain = study(folder, "plain", "estimates", "description", "diagnostics")
    assert not any(in_a_study(gated).values()), in_a_study(gated)
    assert all(in_a_study(plain).values()), in_a_study(plain)
    tables = [pd.read_csv(files["estimates"]) for files in (gated, plain)]
    assert_only_hidden(*tables, ["method", "subgroup", "time"])

    sizes = tables[1].groupby("subgroup")["n"].first()
    read = 0
    for table in page_tables(gated["report"].read_text()):
        if {"Subgroup", "Time", "Observed"} <= set(table):
            rows = table.rename(columns=str.lower).astype({"time": float})
            rows = rows.assign(
                n=rows["subgroup"].map(sizes), share=leading_numbers(rows["observed"])
            )
            assert not by_subtraction(rows, "share")
            read += 1
        if "At risk in the source" in table:
            assert not small(steps(leading_numbers(table["At risk in the source"]), N))
            read += 1
    assert read > 2
    drawn = pd.read_csv(gated["figures"].with_name("recommended_survival_target1.csv"))
    for share in ("observed", "benchmark"):
        assert not by_subtraction(drawn.assign(n=drawn["subgroup"].map(sizes)), share)


def test_the_few_who_lack_a_value_or_an_outcome(folder):
    people = planted()
    people.loc[:2, ["age", "sex"]] = people.loc[3:6, ["months", "status"]] = np.nan
    people.to_csv("e.csv", index=False)

    def recovered(**settings):
        settings |= {"target": {"path": "e.csv"}, "missing": "impute"}
        files = study(folder, f"gaps{len(settings)}", "description", **settings)
        tables = read_frames(files["description"])
        bins, levels, cohort = (
            tables[name].query("cohort == 'target'")
            for name in ("histograms", "baseline", "cohorts")
        )
        line = next(each for each in tables["understood"]["line"] if each.startswith("target"))
        censored = [int(n) for n in re.findall(r"(\d+) censored", line)]
        return [
            small((N - bins["count"] / bins["share"]).dropna()),
            small((N - levels["count"] / levels["mean"]).dropna()),
            small(N - levels.groupby("variable")["count"].sum()),
            small([N - cohort["events"].sum() - sum(censored)]),
        ]

    assert recovered() == [[3], [3], [3], [4]] and not any(recovered(min_cell=MIN_CELL))


def test_an_audit_of_a_target_does_not_count_the_few_without_an_outcome():
    target = read_source(*cohort(N))[0]
    table = pd.DataFrame({"target": target.cohorts, "subgroup": "all", "time": 24, "n": 1})
    for lacking, is_shown in ((3, False), (30, True)):
        followed = {target.cohorts[0]: target[np.arange(N) >= lacking]}
        people = People(MIN_CELL, [24], targets=[target], followed=followed)
        assert disclosed({"errors": table}, people)["errors"]["n"].notna().item() == is_shown


@given(st.lists(st.lists(st.integers(0, 25), min_size=4, max_size=4), min_size=1, max_size=4))
def test_no_cell_gives_away_a_small_count_over_groups_or_times(new_events):
    """Of four levels of 200 people, of which the last is not listed."""
    events = np.cumsum(new_events, axis=0)
    events = np.column_stack([events.sum(axis=1), events[:, :3]])
    names, sizes = ["all", "x=a", "x=b", "x=c"], np.array([800, 200, 200, 200])
    counts, allowed = np.dstack([events, sizes - events]), np.ones(events.shape, bool)
    time, group = np.nonzero(shown_cells(counts, allowed, subgroup_sums(names), MIN_CELL))
    rows = {"time": time, "subgroup": np.array(names)[group], "n": sizes[group]}
    rows["share"] = events[time, group] / sizes[group]
    assert not by_subtraction(pd.DataFrame(rows), "share")
