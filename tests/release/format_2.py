"""The fits that tests/data/release_2 holds, and what is asked of them."""

from pathlib import Path

import numpy as np

from mcsurv import MulticalibratedSurvival, Score
from samples import cohort, true_survival

FOLDER = Path(__file__).parents[1] / "data" / "release_2"
NAMES = ["plain", "score", "updated", "imputed"]


def people(n, seed, causes=1):
    X, y = cohort(n, seed, causes=causes)
    return X[["age", "sex"]].assign(risk=(1 - true_survival(X, [40])[:, 0]).round(1)), y


def fitted(name):
    X, y = people(120, 0, causes=1 + (name == "score"))
    model = MulticalibratedSurvival([40], progress=False)
    if name == "score":
        return model.set_params(estimand="incidence", base=Score("risk", 40)).fit(X, y)
    X = X.drop(columns="risk")
    if name == "updated":
        model.set_params(base=fitted("plain"))
        X, y = people(80, 1)
        return model.fit(X.drop(columns="risk"), y)
    if name == "imputed":
        return model.set_params(missing="impute").fit(X[["age"]].mask(y[["time"]].values > 90), y)
    return model.fit(X, y)


def answers(model):
    X = people(12, 2)[0]
    X.loc[0, "risk"] = 0
    if model.missing == "impute":
        X.loc[1, "age"] = np.nan
    ends = ["estimate", "lower", "upper"]
    found = {
        "predict": model.predict(X),
        "predict_interval": model.predict_interval(X),
        "estimate": model.estimate(X, ["sex"])[ends],
        "population": model.estimate(X, population=True, hazard_ratio=1.5)[ends],
        "contrast": model.contrast(X[:6], X[6:], "ratio")[ends],
    }
    return {key: np.asarray(values).tolist() for key, values in found.items()}
