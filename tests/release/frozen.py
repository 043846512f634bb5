"""The calls whose results were recorded from release 0.1.0, and how to compare with them."""

import gzip
import json
import shutil
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.naive_bayes import GaussianNB

import mcsurv
from project import ROOT, Project

DATA = ROOT / "tests/data/release_1"
TIMES = [24, 60]
ESTIMANDS = ["survival", "rmst", "incidence", "time_lost"]
COVARIATES = ["age", "sex", "creatinine"]
ESTIMATE_COLUMNS = [
    *["subgroup", "time", "estimate", "lower", "upper"],
    *["outside_support", "at_risk", "extrapolated", "n", "warning"],
]

SOURCE, TARGET = (pd.read_csv(DATA / f"cohorts/{name}.csv") for name in ("source", "target"))
X, X_TARGET = SOURCE[COVARIATES], TARGET[COVARIATES]
Y, Y_TARGET = (
    pd.DataFrame({"time": each["months"], "event": each["status"]}) for each in (SOURCE, TARGET)
)


def guess(people):
    """Someone else's survival model."""
    return np.exp(-np.outer(people["age"] / 5000, TIMES))


def pseudo_values(estimand, censoring):
    covariates = {"independent": None, "strata": X[["sex"]]}.get(censoring, X)
    return {
        "values": mcsurv.pseudo_values(
            Y["time"], Y["event"], TIMES, estimand, 1, censoring, covariates
        )
    }


def tied_times():
    tied = {"time": np.ceil(Y["time"] / 12), "event": Y["event"]}
    score = -X["age"].round(-1)
    return {
        "values": mcsurv.pseudo_values(**tied, times=[0, 2, 5], estimand="incidence", cause=2),
        "cindex": [
            mcsurv.concordance_index(**tied, survival=score),
            mcsurv.concordance_index(*tied.values(), score, "harrell"),
            mcsurv.concordance_index(**tied, survival=score, ties="paper"),
        ],
    }


def ipsw(sources=None, **settings):
    model = mcsurv.IPSW(times=TIMES, **settings).fit(X=X, y=Y, sources=sources)
    return {"estimate": model.estimate(X=X_TARGET, subgroups=["sex"])}


def mcboost(**settings):
    def scores(people):
        return guess(people) if settings.get("base") == "precomputed" else None

    model = mcsurv.MCBoost(times=TIMES, **settings).fit(X=X, y=Y, scores=scores(X))
    fitted = ["trace_", "stop_reasons_", "calibration_rows_", "validation_rows_"]
    return {
        "predict": model.predict(X=X_TARGET, scores=scores(X_TARGET)),
        "estimate": model.estimate(X=X_TARGET, subgroups=["sex"], scores=scores(X_TARGET)),
        **{name: getattr(model, name) for name in [*fitted, "calibration_predictions_"]},
    }


def audit(predictions, **settings):
    result = mcsurv.audit(predictions=predictions, X=SOURCE, y=Y, times=TIMES, **settings)
    return {"errors": result.errors, "bins": result.bins, "brier": result.brier}


def overlap():
    result = mcsurv.overlap(X=X, y=Y, X_target=X_TARGET, times=TIMES, subgroups=["sex"])
    return {"subgroups": result.subgroups, "balance": result.balance, "at_risk": result.at_risk}


COMPETING = {"estimand": "incidence", "cause": 2, "censoring": "cox"}
CALLS = {
    **{
        f"pseudo_values {estimand} {censoring}": partial(pseudo_values, estimand, censoring)
        for estimand, censoring in product(ESTIMANDS, ["independent", "strata", "cox", "aalen"])
    },
    "tied times": tied_times,
    "IPSW": ipsw,
    "IPSW by subgroup": partial(ipsw, estimand="rmst", by_subgroup=True),
    "IPSW sources": partial(ipsw, sources=SOURCE["region"]),
    "IPSW classifier": partial(ipsw, classifier=GaussianNB(), random_state=1),
    "IPSW competing": partial(ipsw, **COMPETING, censoring_covariates=["age"]),
    "MCBoost": mcboost,
    "MCBoost tree": partial(mcboost, estimand="rmst", auditor="tree", random_state=5),
    "MCBoost regressors": partial(mcboost, base=Ridge(100), auditor=Ridge(5), split=(2, 1, 1)),
    "MCBoost function": partial(mcboost, base=guess, eta=0.1, alpha=0, max_rounds=4),
    "MCBoost precomputed": partial(mcboost, base="precomputed", buckets=3, fixed_buckets=True),
    "MCBoost competing": partial(mcboost, **COMPETING, censoring_covariates=["age"]),
    "audit": partial(audit, guess(X), subgroups=["sex", "stage"]),
    "audit competing": partial(
        audit, {"one": 1 - guess(X), "other": guess(X) / 4}, **COMPETING, covariates=X
    ),
    "overlap": overlap,
}

MODELS = ["categories", "competing", "whole_years", "unnamed", "corrected", "from_command"]


def unpacked_model(name, folder):
    path = folder / f"{name}.json"
    path.write_bytes(gzip.decompress((DATA / f"models/{name}.json.gz").read_bytes()))
    return path


def saved_model_results(name, path):
    model = mcsurv.MulticalibratedSurvival.load(path=path)
    people, subgroups = TARGET, ["sex"]
    if name == "unnamed":
        people, subgroups = TARGET[["age", "creatinine"]].to_numpy(), None
    outcomes = Y_TARGET
    if name == "whole_years":
        outcomes = outcomes.assign(time=np.ceil(outcomes["time"] / 12))
    columns = ["subgroup", "time", "estimate", "lower", "upper", "at_risk", "n"]
    checked = model.audit(X=people, y=outcomes, subgroups=subgroups)
    return {
        "predict": model.predict(X=people),
        "estimate": model.estimate(X=people, subgroups=subgroups)[columns],
        "population": model.estimate(people, subgroups, population=True)[columns],
        "corrections_": model.corrections_,
        "errors": checked.errors,
        "bins": checked.bins,
        "brier": checked.brier,
    }


STUDY_TABLES = [
    "reports/cleaned/estimates.csv",
    "reports/cleaned/flow.csv",
    "data/derived/cleaned/predictions.csv",
    "reports/swapped/estimates.csv",
    "reports/swapped/flow.csv",
    "reports/extended/simulated.csv",
]
PAPER_TABLE = "reports/ph_q1/estimates.csv"


def run_studies(folder, *more_targets):
    """One draw of a bundled study with the default settings, then those that set every key."""
    project = Project(folder, replicates=1)
    project.run(PAPER_TABLE)
    shutil.copytree(DATA / "cohorts", folder / "cohorts")
    shutil.copy(DATA / "every_key.yaml", folder / "mine.yaml")
    project.run(*STUDY_TABLES, *more_targets)
    return project


def stored_table(path):
    return DATA / f"results/{path.replace('/', '_')}.gz"


@cache
def stored_results():
    return json.loads(gzip.decompress((DATA / "results/library.json.gz").read_bytes()))


def assert_same(found, stored, name=""):
    found, stored = np.asarray(found), np.asarray(stored)
    assert found.shape == stored.shape, name
    if stored.dtype.kind == "f":
        np.testing.assert_allclose(found, stored, rtol=1e-8, atol=1e-9, err_msg=name)
    else:
        assert found.tolist() == stored.tolist(), name


def assert_starts_with(found, columns):
    """Programs may pick these columns by position, so new ones go at the end."""
    assert list(found)[: len(columns)] == list(columns)


# The release observed a group by its mean pseudo-value, which could leave the possible range.
# These columns now come from the group's own curve.
CORRECTED = ["observed", "error", "se", "adjusted_p", "miscalibrated"]
CORRECTED += ["absolute_bias", "relative_bias"]


def assert_within_noise(found, stored):
    known = found["observed"].notna()
    assert known.mean() > 0.8
    assert ((found["observed"] - stored["observed"]).abs() <= stored["se"])[known].all()
    assert 0.85 < np.median((found["se"] / stored["se"])[known]) < 1.3


def assert_as_recorded(name, results):
    for part, stored in stored_results()[name].items():
        if isinstance(stored, dict):
            assert_starts_with(results[part], stored)
            for column, values in stored.items():
                if not (part in ("errors", "bins") and column in CORRECTED):
                    assert_same(results[part][column], values, f"{part}: {column}")
            if part in ("errors", "bins"):
                assert_within_noise(results[part], pd.DataFrame(stored))
        else:
            assert_same(results[part], stored, part)
