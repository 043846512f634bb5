"""The values of each covariate at which its effect is shown, without what `min_cell` hides."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats, even_quantiles, group_sums
from mcsurv.data.labels import label
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.small_cells import hidden_parts

MOST_LEVELS = 10
# A number with so few values is shown at each of them.
_GRADES = 6
_PERCENTILES = [5, 12, 25, 37, 50, 63, 75, 88, 95]
# A number is rounded to a power of ten that divides its range into at least so many steps.
_STEPS = 15


@dataclass(frozen=True)
class Range:
    """A covariate's `values`, or the positions of its `levels`, which a number does not have.

    `shares` are those of the source that each stands for; the `reference` is one of their indices.
    """

    values: Floats
    levels: list[str] | None
    shares: Floats
    reference: int


def ranges(source: Sample, targets: Sequence[Sample] = (), min_cell: int = 0) -> dict[str, Range]:
    """Of the covariates that have two values or more to show."""
    encoding, found = source.encoding, {}
    positions = encoding.positions(source.X)
    cohorts = [positions, *(encoding.positions(each.X) for each in targets if not each.stands_for)]
    for j, (name, levels) in enumerate(encoding.levels.items()):
        seen = ~np.isnan(positions[:, j]) & (source.weights > 0)
        values, weights = positions[seen, j], source.weights[seen]
        if levels or len(np.unique(values)) <= _GRADES:
            hidden = [v for each in cohorts for v in _hidden_levels(each[:, j], min_cell)]
            own = _of_levels(values, weights, levels, hidden)
        else:
            own = _of_a_number(values, weights, min_cell)
        if own:
            found[name] = own
    return found


def _hidden_levels(values: Floats, min_cell: int) -> Floats:
    """In any cohort, since a level's effect and the covariate's part would give its count."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    return distinct[hidden_parts(counts, min_cell)]


def _of_levels(
    values: Floats, weights: Floats, levels: list[str] | None, hidden: Sequence[float]
) -> Range | None:
    """The commonest ones, against the commonest of all."""
    distinct, position = np.unique(values, return_inverse=True)
    shares = group_sums(position, weights) / weights.sum()
    order = np.argsort(-shares, kind="stable")
    shown = np.sort(order[~np.isin(distinct[order], hidden)][:MOST_LEVELS])
    if len(shown) < 2:
        return None
    names = [levels[int(each)] if levels else label(each) for each in distinct[shown]]
    is_category = levels or len(distinct) == 2
    reference = int(np.argmax(shares[shown]))
    return Range(distinct[shown], names if is_category else None, shares[shown], reference)


def _of_a_number(values: Floats, weights: Floats, min_cell: int) -> Range | None:
    """Rounded percentiles, against the median. `min_cell` people lie at or past either end."""
    order, fewest = np.argsort(values, kind="stable"), max(min_cell, 1)
    values, weights = values[order], weights[order]
    if len(values) < 2 * fewest:
        return None
    points = even_quantiles(values, weights, 100)[_PERCENTILES]
    median = points[len(points) // 2]
    if not np.ptp(points):  # nearly everyone has one value, so the range is that of the others
        others = values != median
        points = np.append(even_quantiles(values[others], weights[others], 8), median)
    low, high = max(points.min(), values[fewest - 1]), min(points.max(), values[-fewest])
    if high <= low:
        return None
    digits = -int(np.floor(np.log10((high - low) / _STEPS)))
    unit = 10.0 ** -(digits := min(digits, 0) if np.all(values % 1 == 0) else digits)
    ends = unit * np.ceil(low / unit - 1e-9), unit * np.floor(high / unit + 1e-9)
    points = np.unique(np.clip(points, *ends).round(digits)) + 0.0
    nearest = np.searchsorted((points[:-1] + points[1:]) / 2, values)
    shares = group_sums(nearest, weights, len(points)) / weights.sum()
    reference = int(np.argmin(np.abs(points - median)))
    return Range(points, None, shares, reference) if len(points) > 1 else None
