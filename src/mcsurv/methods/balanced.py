"""Entropy balancing: the weights nearest the source's own that give it the target's moments.

They are the sampling weights times exp(b'f(x)), where f holds each covariate and the square of each
continuous one. b minimises log sum(w exp(b'(f(x) - target's mean of f))), whose gradient is the
imbalance that is left (Hainmueller, Political Analysis 2012).
"""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats, Scaling, is_binary
from mcsurv.data.sample import Sample
from mcsurv.data.survey import half_widths
from mcsurv.errors import WeightWarning, warn
from mcsurv.learners.newton import Quadratic, minimise, with_ridge
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import Fit, Method
from mcsurv.methods.task import Task
from mcsurv.methods.weights import runs_short, weighted_errors
from mcsurv.survival.estimands import Estimand

# Keeps b finite where no weights balance, and leaves this times b as imbalance where some do.
_PENALTY = 1e-7
# In standard deviations: more imbalance than this means that the moments are out of reach.
_BALANCED = 0.01
# A leverage is taken as no higher than this.
_MOST_LEVERAGE = 0.9


def entropy_weights(gaps: Floats, weights: Floats) -> Floats:
    """Shares that give each column of `gaps` a mean of zero, or come as near as they can."""

    def shares(beta: Floats) -> tuple[Floats, float]:
        logs = gaps @ beta + np.log(weights)
        tilted = np.exp(logs - logs.max())
        return tilted / tilted.sum(), float(np.log(tilted.sum()) + logs.max())

    def state(beta: Floats) -> Quadratic:
        own, loss = shares(beta)
        centred = gaps - own @ gaps
        return with_ridge(Quadratic(loss, own @ gaps, (centred.T * own) @ centred), _PENALTY, beta)

    return shares(minimise(state, np.zeros(gaps.shape[1]), "Entropy balancing", 1e-10)[0])[0]


def _balanced(source: Sample, target: Sample) -> tuple[Floats, Floats, int]:
    """The shares, the moments that they were asked to match, and the highest order matched."""
    both = np.vstack([source.X, target.X])
    Z = Scaling.of(both)(both)
    for order, moments in ((2, np.hstack([Z, Z[:, ~is_binary(both)] ** 2 / 2])), (1, Z)):
        ours, theirs = np.split(moments, [len(source)])
        gaps = ours - np.average(theirs, axis=0, weights=target.weights)
        shares = entropy_weights(gaps, source.weights)
        if np.abs(shares @ gaps).max() < _BALANCED:
            return shares, gaps, order
    return shares, gaps, 0


def _influence(pseudo: Floats, shares: Floats, gaps: Floats) -> Floats:
    """Balancing removes what the moments explain, so only a regression's residuals are error."""
    design, root = np.column_stack([np.ones(len(gaps)), gaps]), np.sqrt(shares)[:, None]
    if len(design) <= np.linalg.matrix_rank(design):
        return weighted_errors(pseudo, shares)
    solver = np.linalg.pinv(design * root, rcond=1e-9)
    leverage = np.minimum(np.sum(design * root * solver.T, axis=1), _MOST_LEVERAGE)
    return (pseudo - design @ (solver @ (pseudo * root))) * (shares / (1 - leverage))[:, None]


@dataclass(frozen=True)
class BalancedFit(Fit):
    source: Sample
    times: Floats

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        """Each subgroup is balanced on its own. One that cannot be gets no estimate."""
        estimate, error = np.full((2, len(target.subgroups), len(self.times)), np.nan)
        short, orders = np.zeros((len(estimate), 1), dtype=bool), set()
        for k, rows in enumerate(self.source.subgroups_of(target)):
            if not (rows.any() and target.subgroups[k].any()):
                continue
            source = self.source[rows]
            shares, gaps, order = _balanced(source, target[target.subgroups[k]])
            orders.add(order)
            if order:
                pseudo = source.pseudo_values[estimand.name]
                estimate[k], short[k] = shares @ pseudo, runs_short(shares)
                error[k] = half_widths(_influence(pseudo, shares, gaps), source.survey, shares)
        for order, outcome in (
            (1, "spreads, so there only its means are matched"),
            (0, "means, so there is no balanced estimate there"),
        ):
            if order in orders:
                warn(WeightWarning, f"In some subgroup no weights give the target's {outcome}.")
        return Estimates.with_half_width(estimate, error, estimand.bound(self.times), short)


class Balanced(Method[BalancedFit]):
    def _fit(self, source: Sample, task: Task) -> BalancedFit:
        return BalancedFit(task.with_pseudo_values(source), task.times)
