"""Slow, literal versions of the definitions, which share no code with mcsurv."""

import numpy as np
from scipy.optimize import minimize
from sklearn.base import clone


def aalen_johansen(time, event, times, estimand, cause=1):
    steps = np.unique(time[event > 0])
    at_risk = (time >= steps[:, None]).sum(axis=1)
    now = time == steps[:, None]
    survival = np.append(1, np.cumprod(1 - (now & (event > 0)).sum(axis=1) / at_risk))
    incidence = np.append(
        0, np.cumsum(survival[:-1] * (now & (event == cause)).sum(axis=1) / at_risk)
    )
    curve = survival if estimand in ("survival", "rmst") else incidence
    if estimand in ("survival", "incidence"):
        return curve[np.searchsorted(steps, times, side="right")]
    return np.array([curve @ np.diff(np.minimum([0, *steps, t], t)) for t in times])


def leave_one_out(estimate, *columns):
    n = len(columns[0])
    whole = estimate(*columns)
    without = [estimate(*(np.delete(c, i, axis=0) for c in columns)) for i in range(n)]
    return n * whole - (n - 1) * np.array(without)


def jackknife(time, event, times, estimand="survival", cause=1):
    return leave_one_out(lambda t, e: aalen_johansen(t, e, times, estimand, cause), time, event)


def censoring_hazards(time, event, X, model):
    """Censoring times, and everyone's hazard at each. Events precede tied censorings."""
    steps = np.unique(time[event == 0])
    censored = (time == steps[:, None]) & (event == 0)
    at_risk = (time > steps[:, None]) | censored
    if model == "strata":
        same = (X[:, None] == X).all(axis=2).astype(float)
        return steps, censored @ same / np.maximum(at_risk @ same, 1)
    if model == "aalen":
        Z = np.column_stack([np.ones(len(X)), X])
        fits = [
            np.linalg.lstsq(Z[r], c[r] * 1.0)[0] for r, c in zip(at_risk, censored, strict=True)
        ]
        return steps, np.array(fits) @ Z.T

    def loss(beta):
        weights = at_risk * np.exp(X @ beta)
        total, counts = weights.sum(axis=1), censored.sum(axis=1)
        gradient = counts / total @ weights @ X - X[event == 0].sum(axis=0)
        return counts @ np.log(total) - (X @ beta)[event == 0].sum(), gradient

    risk = np.exp(X @ minimize(loss, np.zeros(X.shape[1]), jac=True, tol=1e-10).x)
    return steps, np.outer(censored.sum(axis=1) / (at_risk @ risk), risk)


def weighted_mean(time, event, X, times, estimand, model):
    steps, hazards = censoring_hazards(time, event, X, model)
    means = []
    for t in times:
        known = (event > 0) | (time >= t)
        ended = (event > 0) & (time <= t)
        outcome = {
            "survival": ~ended,
            "rmst": np.minimum(time, t),
            "incidence": ended & (event == 1),
            "time_lost": (ended & (event == 1)) * (t - time),
        }[estimand]
        uncensored = np.where(steps[:, None] < np.minimum(time, t), 1 - hazards, 1).prod(axis=0)
        means.append(np.sum(outcome[known] / uncensored[known]) / len(time))
    return np.array(means)


def weighted_jackknife(time, event, X, times, estimand, model):
    return leave_one_out(lambda *data: weighted_mean(*data, times, estimand, model), time, event, X)


def concordance(time, event, score, ties):
    outlives = time > time[:, None]
    if ties == "harrell":
        outlives |= (time == time[:, None]) & (event == 0)
    pairs = outlives & (event[:, None] > 0)
    credit = (score > score[:, None]) + (0.5 if ties == "harrell" else 0) * (
        score == score[:, None]
    )
    return credit[pairs].mean()


def algorithm_one(
    X, scores, pseudo, calibration, validation, bound, auditor,
    eta=0.3, alpha=1e-4, rounds=20, buckets=2, fixed=False,
):  # fmt: skip
    """Predictions for every row of X; `pseudo` is read on the two sets of rows alone."""
    start = current = np.clip(scores, 0, bound)
    for _ in range(rounds):
        bucket = np.minimum(
            ((start if fixed else current) / bound * buckets).astype(int), buckets - 1
        )
        audits = []
        for inside in [bucket >= 0, *(bucket == b for b in range(buckets))]:
            rows = calibration[inside[calibration]]
            if len(rows):
                h = clone(auditor).fit(X[rows], current[rows] - pseudo[rows]).predict(X) * inside
                residual = current[validation] - pseudo[validation]
                audits.append((abs(np.mean(h[validation] * residual)) / bound**2, h))
        violation, h = max(audits, key=lambda audit: audit[0])
        if violation <= alpha:
            break
        current = np.clip(current - eta * h, 0, bound)
    return current
