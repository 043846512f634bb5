r"""The change in the estimate from source to target, shared out among the covariates.

Draw a person $s$ from the source and, independently, $t$ from the target. Let $v(A)$ be the mean
prediction for $s$ with the covariates $A$ taken from $t$. The part of covariate $j$ is its Shapley
value,

$$\phi_j = E[v(A_j \cup \{j\}) - v(A_j)],$$

where $A_j$ holds those before $j$ in a random order. The parts add up to $v(\text{all}) -
v(\emptyset)$, the target's estimate less the source's. In an additive model, $\phi_j$ is the change
in the mean of that covariate's term. Each pair has one order and its reverse, which is exact for
interactions of two.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Floats, Ints, even_quantiles
from mcsurv.data.sample import Sample
from mcsurv.methods.recommended.explanation.probe import Probe, in_the_average_site
from mcsurv.methods.recommended.fit import BasedModel

# There are as many pairs as about this many predictions allow, and no fewer than the least.
_PREDICTIONS, _LEAST_PAIRS = 60_000, 500
# A covariate's regression needs this many pairs for each of its columns.
_PAIRS_PER_COLUMN = 4


@dataclass(frozen=True)
class Attribution:
    """The `source`'s estimate, the covariates' `parts` and the `site`'s add up to the target's.

    That is its estimate without any known outcomes. A new site has no part.
    """

    source: float
    parts: dict[str, float]
    site: float | None


def attribution(probe: Probe, source: Sample, target: Sample) -> Attribution:
    before, after = (probe.estimate(in_the_average_site(each)) for each in (source, target))
    parts = _shapley_values(probe, probe.rows(source), probe.rows(target), after - before)
    site = None
    if target.sites:
        site = probe.estimate(replace(target, known=[], known_groups=None)) - after
    return Attribution(before, dict(zip(probe.encoding.levels, parts.tolist(), strict=True)), site)


def _shapley_values(
    probe: Probe, source: tuple[Floats, Floats], target: tuple[Floats, Floats], change: float
) -> Floats:
    """From each cohort's rows and their shares.

    Where the pairs are a sample, each part is a regression estimator, which allows for how the
    pairs' mean of the covariate misses the cohorts'. What is then left of the `change` is chance,
    and goes to the parts in proportion to their variances.
    """
    rng, count = np.random.default_rng(0), len(probe.encoding.levels)
    most = max(_PREDICTIONS // (2 * count), _LEAST_PAIRS)
    ours, theirs, weights = _pairs(source[1], target[1], most, rng)
    start, end = source[0][ours], target[0][theirs]
    turns = rng.permuted(np.tile(np.arange(count), (len(weights), 1)), axis=1)
    steps = np.empty(turns.shape)
    for k, model in enumerate(probe.models[: len(weights)]):
        own = slice(k, None, len(probe.models))
        steps[own] = _steps(probe, model, start[own], end[own], turns[own])
    gaps = end - start
    missed = target[1] @ target[0] - source[1] @ source[0] - weights @ gaps
    parts, variances = weights @ steps, np.empty(count)
    for j, columns in enumerate(probe.encoding.columns.values()):
        columns = columns[: len(weights) // _PAIRS_PER_COLUMN]
        x, y = gaps[:, columns] - weights @ gaps[:, columns], steps[:, j] - parts[j]
        slopes = np.linalg.lstsq(np.sqrt(weights)[:, None] * x, np.sqrt(weights) * y)[0]
        parts[j] += missed[columns] @ slopes
        variances[j] = weights @ (y - x @ slopes) ** 2 + 1e-300
    return parts + (change - parts.sum()) * (variances / variances.sum())


def _pairs(
    ours: Floats, theirs: Floats, most: int, rng: np.random.Generator
) -> tuple[Ints, Ints, Floats]:
    """Rows of each cohort, and the pairs' weights. Unless too many, each row keeps its share.

    The shuffled rows of each are laid along the unit interval, and pair up where they overlap.
    Small cohorts are laid several times, so that each person meets several others.
    """
    copies = max(most // (len(ours) + len(theirs)), 1)
    orders, passed = [], []
    for shares in (ours, theirs):
        orders.append(rng.permutation(np.tile(np.arange(len(shares)), copies)))
        passed.append(np.cumsum(shares[orders[-1]]) / copies)
    cuts = np.unique(np.concatenate([[0], *passed]).round(12))
    middles, weights = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    if len(middles) > most:
        middles, weights = even_quantiles(middles, weights, most), np.full(most, 1 / most)
    first, second = (
        order[np.searchsorted(own[:-1], middles)] for order, own in zip(orders, passed, strict=True)
    )
    return first, second, weights


def _steps(probe: Probe, model: BasedModel, start: Floats, end: Floats, turns: Ints) -> Floats:
    """Pairs by covariates: how the prediction moves when each is swapped, at its turn."""
    count = turns.shape[1]
    behind = np.repeat(range(count), [len(each) for each in probe.encoding.columns.values()])
    first, last = probe.values(model, start), probe.values(model, end)
    steps = np.zeros(turns.shape)
    for own in (turns, count - 1 - turns):
        by_column = own[:, behind]
        between = (
            probe.values(model, np.where(by_column < k, end, start)) for k in range(1, count)
        )
        steps += np.take_along_axis(np.diff([first, *between, last], axis=0).T, own, axis=1) / 2
    return steps
