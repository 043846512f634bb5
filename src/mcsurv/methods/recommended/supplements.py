"""What a study reports beside the recommended estimates: curves, contrasts and the like."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.data.sample import Sample
from mcsurv.methods.estimates import ENDS, Estimates
from mcsurv.methods.recommended.sites.heterogeneity import Heterogeneity
from mcsurv.methods.recommended.sites.target import Sites
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.survival.estimands import Estimand

HAZARD_RATIOS = (0.5, 0.8, 1.0, 1.25, 2.0)
_CURVE_POINTS = 16
Columns = dict[str, list]


def _columns(keys: Iterable[dict[str, Any]], estimates: Iterable[Floats], times: Floats) -> Columns:
    """`estimates` has the ENDS by times, for each of the `keys`."""
    table = defaultdict(list)
    for key, ends in zip(keys, estimates, strict=True):
        for t, values in zip(times.tolist(), ends.T.tolist(), strict=True):
            for name, value in (key | {"time": t} | dict(zip(ENDS, values, strict=True))).items():
                table[name].append(value)
    return dict(table)


def _ends(found: Estimates) -> Floats:
    return np.array([getattr(found, name) for name in ENDS]).swapaxes(0, 1)


def curve_times(timeline: Timeline) -> Floats:
    """The requested times, and some of the grid's points before the last of them."""
    even = np.linspace(timeline.origin, timeline.times.max(), _CURVE_POINTS)
    points = np.maximum(np.searchsorted(timeline.grid, even, side="right") - 1, 0)
    return np.union1d(timeline.grid[points], timeline.times)


def curve_table(found: Estimates, times: Floats, target: Sample) -> Columns:
    shown = np.flatnonzero(target.subgroups.any(axis=1))
    keys = [{"subgroup": target.subgroup_names[k]} for k in shown]
    return _columns(keys, _ends(found)[shown], times)


def median_table(found: Estimates, target: Sample) -> Columns:
    """A median that is not reached is infinite."""
    assert found.flags
    shown = np.flatnonzero(target.subgroups.any(axis=1))
    table = {"subgroup": [target.subgroup_names[k] for k in shown]}
    table |= {name: getattr(found, name)[shown, 0].tolist() for name in ENDS}
    return table | {"extrapolated": found.flags.extrapolated[shown, 0].tolist()}


def unreached_medians(target: Sample) -> Columns:
    """One row, without the intervals: where no group reaches its median, a report shows none."""
    row = dict.fromkeys(ENDS, np.nan) | {"estimate": np.inf, "extrapolated": False}
    return {"subgroup": [target.subgroup_names[0]]} | {name: [each] for name, each in row.items()}


def contrast_table(
    contrasts: Callable[[Sample, Sample, tuple[Ints, Ints], Estimand], dict[str, Estimates]],
    target: Sample,
    estimand: Estimand,
    times: Floats,
) -> Columns:
    """Each level of a subgroup column against its first."""
    names, pairs = target.subgroup_names, []
    first: dict[str, int] = {}
    for k in np.flatnonzero(target.subgroups.any(axis=1))[1:]:
        if (reference := first.setdefault(names[k].partition("=")[0], k)) != k:
            pairs.append((k, reference))
    if not pairs:
        return {}
    (ours, theirs), keys, ends = np.array(pairs).T, [], []
    for scale, found in contrasts(target, target, (ours, theirs), estimand).items():
        keys += [{"subgroup": names[a], "against": names[b], "scale": scale} for a, b in pairs]
        ends += list(_ends(found))
    return _columns(keys, ends, times)


def heterogeneity_table(found: Heterogeneity, sites: Sites, target: Sample) -> Columns:
    """One row, with what the prediction interval rests on. `sites` is 0 for a source without."""
    row = {"estimate": found.estimate, "lower": found.lower, "upper": found.upper}
    row |= {"sites": len(sites.names), "given": sites.fixed is not None}
    return {name: [value] for name, value in (row | {"own_site": bool(target.sites)}).items()}


def sensitivity_table(
    estimate: Callable[[Sample, Estimand], Estimates],
    target: Sample,
    estimand: Estimand,
    times: Floats,
) -> Columns:
    everyone = target.ungrouped()
    ends = [_ends(estimate(everyone, replace(estimand, hazard_ratio=k)))[0] for k in HAZARD_RATIOS]
    return _columns(({"hazard_ratio": k} for k in HAZARD_RATIOS), ends, times)
