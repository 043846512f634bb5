r"""Each covariate's adjusted effect, by standardisation over the source (partial dependence).

With $f$ the model's prediction and $x_i$ a fixed sample of $n$ of the source's people, the effect
of covariate $j$ at the value $v$, against its reference value $r$, is

$$e_j(v) = \frac1n \sum_i f(x_i \text{ with } x_{ij} = v) - f(x_i \text{ with } x_{ij} = r).$$

Both terms move with the same posterior draw, so the uncertainty of the overall level cancels from
the band. A covariate's strength is the standard deviation of $e_j$ over the source.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats, even_quantiles, head_sums
from mcsurv.data.sample import Sample
from mcsurv.methods.recommended.explanation.probe import Probe
from mcsurv.methods.recommended.explanation.ranges import Range
from mcsurv.methods.recommended.fit import BasedModel
from mcsurv.methods.recommended.intervals import contrasted
from mcsurv.methods.recommended.pooling import pooled

MOST_EFFECTS = 12
# The people behind the estimates, behind the choice among many covariates, and behind the bands.
_PEOPLE, _TO_CHOOSE = 200, 24
_FEWEST_DRAWN, _MOST_DRAWN = 4, 24
# Between those limits, the bands take this many hazards of a row at a grid point, for each draw.
_DRAWN_HAZARDS = 30_000
# The sample is spread over the predictions of at most this many rows.
_RANKED = 5000


@dataclass(frozen=True)
class Effect:
    """At each value of the range, with a pointwise 95% band."""

    covariate: str
    range: Range
    estimate: Floats
    lower: Floats
    upper: Floats


def adjusted_effects(probe: Probe, source: Sample, ranges: Mapping[str, Range]) -> list[Effect]:
    """Of the strongest covariates among the `ranges`, the strongest first."""
    if not ranges:
        return []
    X, shares = probe.rows(source)
    if len(X) > _RANKED:
        X, shares = X[even_quantiles(np.arange(len(X)), shares, _RANKED)], np.ones(_RANKED)
    by_risk = np.argsort(probe.values(probe.models[0], X), kind="stable")

    def sample(count: int) -> Floats:
        return X[even_quantiles(by_risk, shares[by_risk], count)]

    def means(model: BasedModel, name: str, people: Floats) -> Floats:
        values = probe.values(model, _set_to(probe, people, name, ranges[name]))
        return values.reshape(-1, len(people)).mean(axis=1)

    names = list(ranges)
    if len(names) > MOST_EFFECTS:
        few = sample(_TO_CHOOSE)
        rough = {name: np.mean([means(m, name, few) for m in probe.models], 0) for name in names}
        names = sorted(names, key=lambda name: -_strength(rough[name], ranges[name]))[:MOST_EFFECTS]
    many, few = sample(_PEOPLE), sample(_drawn_people(probe, [ranges[name] for name in names]))
    standardised = [np.concatenate([means(m, name, many) for name in names]) for m in probe.models]
    effects = _with_bands(probe, {name: ranges[name] for name in names}, standardised, few)
    return sorted(effects, key=lambda each: -_strength(each.estimate, each.range))


def _with_bands(
    probe: Probe, ranges: Mapping[str, Range], standardised: Sequence[Floats], people: Floats
) -> list[Effect]:
    """Each model's `standardised` means at all the values, moved as its draws move a few people."""
    sizes = np.array([len(each.values) for each in ranges.values()])
    first, every = head_sums(1.0 * sizes).astype(int), np.arange(sizes.sum())
    references = np.repeat(first[:-1] + [each.reference for each in ranges.values()], sizes)
    rows = probe.people(np.vstack([_set_to(probe, people, *each) for each in ranges.items()]))
    rows = rows.grouped({str(k): np.repeat(every == k, len(people)) for k in every})
    parts = []
    for model, means in zip(probe.models, standardised, strict=True):
        draws = model.applied_to(rows, probe.estimand).group_draws._replace(estimate=means[:, None])
        parts.append(contrasted(draws, draws.of(references), "difference", 0))
    found = pooled(parts, -np.inf, np.inf, probe.models[0].model.degrees_of_freedom)
    ends = np.split(np.array([found.estimate, found.lower, found.upper])[..., 0], first[1:-1], 1)
    return [Effect(*each, *own) for each, own in zip(ranges.items(), ends, strict=True)]


def _set_to(probe: Probe, people: Floats, name: str, own: Range) -> Floats:
    """The people once for each value, which they are all given."""
    X = np.tile(people, (len(own.values), 1))
    X[:, probe.encoding.columns[name]] = np.nan
    values = np.repeat(own.values, len(people))[:, None]
    return probe.encoding.filled(X, np.broadcast_to(values, (len(X), len(probe.encoding.levels))))


def _strength(effect: Floats, own: Range) -> float:
    return float(np.sqrt(own.shares @ (effect - np.average(effect, weights=own.shares)) ** 2))


def _drawn_people(probe: Probe, ranges: Sequence[Range]) -> int:
    model, values = probe.models[0].model, sum(len(each.values) for each in ranges)
    hazards = values * len(probe.models) * len(model.causes) * len(model.needed(probe.estimand))
    return int(np.clip(_DRAWN_HAZARDS // max(hazards, 1), _FEWEST_DRAWN, _MOST_DRAWN))
