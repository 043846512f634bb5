"""Completing a target's covariates, and pooling over completions by Rubin's rules."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from mcsurv.arrays import Z_95, Floats
from mcsurv.data.imputation import FEWEST_OBSERVED, IMPUTATIONS, completions
from mcsurv.data.joint import Joint, even_uniforms
from mcsurv.data.sample import Sample
from mcsurv.methods.estimates import Estimates

# One person's gaps are filled this many times.
_DRAWS_OF_A_ROW = 32


def completed_targets(target: Sample, joint: Joint) -> list[Sample]:
    """From its own covariates if it has enough rows, since it may differ from the source."""
    if np.sum(~np.isnan(target.X), axis=0).min() >= FEWEST_OBSERVED:
        filled = completions(replace(target, known_outcomes=None), np.random.default_rng(0))
    else:
        uniforms = np.random.default_rng(0).uniform(1e-6, 1, (_DRAWS_OF_A_ROW, *target.X.shape))
        count = _DRAWS_OF_A_ROW if len(target) < FEWEST_OBSERVED else IMPUTATIONS
        filled = [joint.completed(target.X, target.encoding, each) for each in uniforms[:count]]
    return [replace(target, X=X, table=None) for X in filled]


def completed_people(people: Sample, joint: Joint) -> list[Sample]:
    """From the source's distribution, so that nobody's result depends on who else is asked for."""
    uniforms = np.repeat(even_uniforms(_DRAWS_OF_A_ROW, people.X.shape[1]), len(people), axis=0)
    filled = joint.completed(np.tile(people.X, (_DRAWS_OF_A_ROW, 1)), people.encoding, uniforms)
    return [replace(people, X=X, table=None) for X in np.split(filled, _DRAWS_OF_A_ROW)]


def pooled(parts: Sequence[Estimates], low: Floats | float, high: Floats | float) -> Estimates:
    """The mean of m estimates. Their variance, times 1 + 1 / m, is added to that within each.

    With r the share of the total that this adds, the quantile is Student's for (m - 1) / r^2
    degrees of freedom. Each side is pooled on its own, and cut at `low` or `high`.
    """
    if (m := len(parts)) == 1:
        return parts[0]
    ends = np.array([(p.estimate, p.lower, p.upper) for p in parts])
    estimates, lowers, uppers = ends.swapaxes(0, 1)
    estimate, between = estimates.mean(axis=0), (1 + 1 / m) * estimates.var(axis=0, ddof=1)

    def half_width(ends: Floats) -> Floats:
        total = np.mean((ends - estimates) ** 2, axis=0) / Z_95**2 + between
        share = np.maximum(between / np.maximum(total, 1e-300), 1e-3)
        return stdtrit((m - 1) / share**2, 0.975) * np.sqrt(total)

    predictions = [each.predictions for each in parts if each.predictions is not None]
    return Estimates(
        estimate,
        np.maximum(estimate - half_width(lowers), low),
        np.minimum(estimate + half_width(uppers), high),
        predictions=np.mean(predictions, axis=0) if predictions else None,
    )
