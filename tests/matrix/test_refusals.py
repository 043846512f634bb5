"""What the matrix refuses has a remedy that works, and the manual's page says the same."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from combinations.cohorts import FEATURES, PAIRS
from combinations.doors import Files
from combinations.library import Case, errors
from mcsurv import InputError, McsurvWarning
from project import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::mcsurv.errors.McsurvWarning")
PAGE = (ROOT / "docs/combinations.md").read_text()


@dataclass
class Refusal:
    """`attempt` and `remedied` take `Files`; the second gives estimates beside the truth."""

    features: tuple[str, ...]
    refused: str
    remedy: str
    message: str
    attempt: Callable
    remedied: Callable


def updated_by_the_command(files):
    files.fit()
    printed = files.predict(subgroups=files.case.subgroups)
    return printed.assign(truth=files.case.estimate["truth"])


def with_a_table(method, **keywords):
    def attempt(files):
        case = files.case
        given = {keyword: case.target[name] for keyword, name in keywords.items()}
        return getattr(case.model, method)(case.aim()[0], **given)

    return attempt


def table_with(features, keyword, column):
    return Refusal(
        (features, "table"),
        "A published table with weights, clusters or strata of its own",
        "Leave them out, and give the table of the weighted population. The source's are used",
        "summary has no rows.*Leave them out",
        with_a_table("estimate", **{keyword: column}),
        lambda files: files.case.estimate,
    )


def audit_with(feature, **flag):
    def observed(files):
        files.source = files.write("held-out.csv", files.case.held_out)
        printed = files.audit().query("measure == 'observed' and model == 'before'")
        return printed.assign(truth=files.case.world.source_risk)

    return Refusal(
        ("score", feature),
        "`mcsurv audit` with `--site` or `--heterogeneity`",
        "Leave them out: an audit takes the cohort as a whole. `validate` goes site by site",
        "as a whole, without --site or --heterogeneity",
        lambda files: files.audit(**flag),
        observed,
    )


UPDATES = ["earlier model", "short follow-up"]
REFUSALS = [
    table_with("weights", "sample_weight", "weight"),
    table_with("few clusters", "cluster", "clinic"),
    table_with("many clusters", "cluster", "clinic"),
    table_with("cluster as covariate", "cluster", "clinic"),
    table_with("strata", "strata", "region"),
    *(
        Refusal(
            ("score", base),
            "`mcsurv fit` with both `--base` and `--score`",
            "Give `--base` alone: a model that was fitted on a score brings it along",
            "either --base or --score",
            lambda files: files.fit(score=files.case.config["score"]),
            updated_by_the_command,
        )
        for base in UPDATES
    ),
    Refusal(
        ("table",),
        "Individual predictions from a published table",
        "Use `estimate` or `contrast`",
        "no people to predict for.*estimate",
        with_a_table("predict"),
        lambda files: files.case.estimate,
    ),
    *(
        Refusal(
            (base,),
            "An earlier model in a study, which has no key `base`",
            "Run `mcsurv fit --base`, then `mcsurv predict`",
            "unknown key 'base'",
            lambda files: files.study("recommended", base="earlier.json"),
            updated_by_the_command,
        )
        for base in UPDATES
    ),
    audit_with("few sites", site="hospital"),
    audit_with("many sites", site="hospital"),
    audit_with("heterogeneity", heterogeneity=0.2),
]


@pytest.mark.parametrize("refusal", REFUSALS, ids=lambda each: " + ".join(each.features))
def test_it_is_refused_and_the_remedy_works(refusal, tmp_path):
    files = Files(Case(refusal.features, 2), tmp_path)
    with pytest.raises(InputError, match=refusal.message):
        refusal.attempt(files)
    assert np.abs(errors(refusal.remedied(files))).max() < 4


@pytest.mark.parametrize("judge", ["audit", "score"])
def test_a_model_is_not_judged_without_its_delayed_entry_in_silence(judge):
    case = Case(["delayed entry"], 2)
    judged = getattr(case.model, judge)
    with warnings.catch_warnings():
        warnings.simplefilter("error", McsurvWarning)
        with pytest.raises((InputError, McsurvWarning), match="delayed_entry"):
            judged(*case.data(case.held_out))


def test_the_manual_lists_the_features():
    lists = re.findall(r"^- \*\*[^*]+:\*\* (.*)", PAGE, re.M)
    listed = [name for line in lists for name in re.sub(r" \(.*?\)", "", line).split(", ")]
    assert sorted(listed) == sorted(FEATURES)


def test_the_manual_has_the_refusals():
    rows = "".join(dict.fromkeys(f"| {each.refused} | {each.remedy} |\n" for each in REFUSALS))
    assert f"| --- |\n{rows}\n" in PAGE, f"docs/combinations.md should have:\n{rows}"


def test_every_pair_has_its_coverage_measured():
    sums = pd.read_csv(ROOT / "benchmarks/results/matrix.csv").query("replicates > 0")
    assert list(sums["pair"]) == [" + ".join(pair) for pair in PAIRS], "Run benchmarks/matrix.py"
