"""Coverage and error of each kind of answer against a known truth, x 100.

python benchmarks/questions.py [REPLICATES] [SEED]

The model is fitted for two times, on 1,500 people. The target is 0.5 standard deviations higher in
two covariates. Groups are everyone, and the two sides of each of two covariates.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from recording import record
from scipy.special import expit

from mcsurv import MulticalibratedSurvival

FITTED, OTHER, GIVEN, Q = [2.0, 6.0], [1.0, 4.0, 8.0], 2.0, 0.25
SHAPE, GROUPS = 1.4, ["z", "high"]


def _risk(X: pd.DataFrame) -> pd.Series:
    return 0.6 * X.a + 0.4 * X.b - 0.5 * X.z


# The share who can have the event; their log hazard; and whether a cause competes.
DESIGNS = {
    "Proportional hazards": lambda X: (1, _risk(X) - 2.3, False),
    "Competing causes": lambda X: (1, _risk(X) - 2.3, True),
    "Cured": lambda X: (expit(0.5 + 2 * _risk(X)), -1.0, False),
    "Cured, with a slower course": lambda X: (expit(0.4 + 1.2 * X.a - X.z), 0.6 * X.b - 1.4, False),
    "Cured, or else early": lambda X: (expit(0.2 + X.a + 0.8 * X.z), -0.5 * X.a - 0.6, False),
    "A three-way threshold": lambda X: (
        1,
        0.3 * X.a - 2.6 + 1.5 * ((X.a > 0) & (X.b > 0) & (X.c > 0)),
        False,
    ),
    "The same, off centre": lambda X: (
        1,
        0.3 * X.b - 2.4 + 1.3 * ((X.a > -0.4) & (X.b < 0.9) & (X.d > 0.3)),
        False,
    ),
}


def people(n: int, shift: float, rng: np.random.Generator) -> pd.DataFrame:
    X = pd.DataFrame(rng.normal([shift, shift, 0, 0], size=(n, 4)), columns=[*"abcd"])
    return X.assign(z=rng.integers(2, size=n))


def hazards(design: str, X: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The share at risk, and each cause's Weibull rate, as columns."""
    share, log_rate, competes = DESIGNS[design](X)
    other = competes * 0.06 * np.exp(0.5 * X.c) + 1e-12
    return tuple(
        np.broadcast_to(each, len(X))[:, None] for each in (share, np.exp(log_rate), other)
    )


def truth(design: str, X: pd.DataFrame, times: list[float], given: float = 0) -> np.ndarray:
    share, rate, other = hazards(design, X)
    then, later = (share * -np.expm1(-(rate + other) * np.power(t, SHAPE)) for t in (given, times))
    return rate / (rate + other) * (later - then) / (1 - then)


def fitted(design: str, seed: int, n: int) -> tuple[MulticalibratedSurvival, pd.DataFrame]:
    """With its target."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    X, target = people(n, 0, rng), people(400, 0.5, rng).assign(high=lambda X: X.a > 0.5)
    share, *rates = hazards(design, X)
    ends = (rng.exponential(1 / np.hstack(rates))) ** (1 / SHAPE)
    ends = np.where(rng.random(share.shape) < share, ends, np.inf)
    ends = np.column_stack([rng.uniform(2, 14, len(X)), ends])
    y = pd.DataFrame({"time": ends.min(axis=1), "event": ends.argmin(axis=1)})
    return MulticalibratedSurvival(FITTED, "incidence", progress=False).fit(X, y), target


def shares_of(target: pd.DataFrame) -> np.ndarray:
    masks = np.array([target.z >= 0, *(target[g] == k for g in GROUPS for k in (0, 1))])
    return masks / masks.sum(1, keepdims=True)


def replicate(design: str, seed: int) -> list[tuple]:
    model, target = fitted(design, seed, 1500)
    shares, few, dense = shares_of(target), target[:100], np.arange(0, 14, 0.02)

    def means(times: list[float], given: float | None = None) -> tuple:
        table = model.estimate(target, GROUPS, times=times, given=given)
        right = shares @ truth(design, target, times, given or 0)
        return right.ravel(), table["estimate"], table["lower"], table["upper"]

    def each(times: list[float], given: float | None = None) -> tuple:
        ends = model.predict_interval(few, times=times, given=given)
        right = truth(design, few, times, given or 0)
        return right, model.predict(few, times=times, given=given), *ends

    table, curves = model.quantile(target, Q, GROUPS), shares @ truth(design, target, dense)
    reached = np.array([np.interp(Q, curve, dense, right=np.inf) for curve in curves])
    answers = {
        "Fitted times": means(FITTED),
        "Other times": means(OTHER),
        "Given a time lived": means(OTHER[1:], GIVEN),
        "First quartile": (reached, np.nan, table["lower"], table["upper"]),
        "Each person": each(FITTED),
        "Each person, given a time lived": each(OTHER[1:], GIVEN),
    }
    return [
        (design, answer, np.mean((lower <= right) & (right <= upper)), np.mean(abs(found - right)))
        for answer, (right, found, lower, upper) in answers.items()
    ]


def main(replicates: int = 30, seed: int = 5000) -> None:
    runs = zip(*product(DESIGNS, seed + np.arange(replicates)), strict=True)
    with ProcessPoolExecutor() as pool:
        found = [row for rows in pool.map(replicate, *runs) for row in rows]
    table = pd.DataFrame(found, columns=["design", "answer", "coverage", "error"])
    summary = (100 * table.groupby(["design", "answer"], sort=False).mean()).round(1)
    record("questions", summary)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
