"""Observed and expected events, by person and window of time."""

from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.data.outcomes import Outcomes
from mcsurv.methods.recommended.timeline import Timeline

# More windows would each hold too few events.
_MAX_REQUESTED = 6
# A window ends at each quartile of the events, unless another end is within this share of them.
_QUARTILES, _NEAR = (0.25, 0.5, 0.75), 0.15
# An event has some probability even where the base gives it none.
_LEAST_HAZARD = 1e-12
# A time within this relative distance of a grid point is on it.
ON_GRID = 1 - 1e-12


def window_ends(outcomes: Outcomes, timeline: Timeline) -> Ints:
    """The last grid point of each window: at requested times, and between them if far apart.

    One ends with a short follow-up, so that no window is only partly seen for that reason.
    """
    requested = np.unique(timeline.steps[timeline.steps > 0]) - 1
    kept = np.linspace(len(requested) - 1, 0, min(len(requested), _MAX_REQUESTED)).astype(int)
    ends = [*requested[kept], len(timeline.grid) - 1]
    ends += [np.count_nonzero(timeline.is_followed(timeline.grid)) - 1]
    events = np.sort(outcomes.time[outcomes.failed]) * ON_GRID
    passed = np.searchsorted(events, timeline.grid, side="right")
    share = passed / max(passed[-1], 1)
    for quartile in _QUARTILES:
        point = int(np.argmin(np.abs(share - quartile)))
        if np.abs(np.append(share[ends], 0) - share[point]).min() > _NEAR:
            ends.append(point)
    return np.unique(ends)


class Exposure(NamedTuple):
    """The base's hazard by row and window: all, the part lived through, and the event's step.

    `weight` is a column.
    """

    whole: Floats
    lived: Floats
    event_step: Floats
    weight: Floats

    @classmethod
    def of(cls, hazard: Floats, outcomes: Outcomes, timeline: Timeline, ends: Ints) -> "Exposure":
        """From cumulative hazards on the whole grid."""
        time, rows = outcomes.time, np.arange(len(outcomes))
        failed = outcomes.failed & (time * ON_GRID <= timeline.grid[-1])
        step, before, rise, share = _located(hazard, time, timeline)
        reached, entered = before + rise * np.where(failed | (time < 0), 0, share), 0.0 * time
        if outcomes.entry is not None:
            _, earlier, own, part = _located(hazard, outcomes.entry, timeline)
            entered = earlier + own * part
            rise = np.where(entered > before, before + rise - entered, rise)
        event_step = np.zeros((len(time), len(ends)))
        event_step[rows, np.searchsorted(ends, step)] = np.maximum(rise, _LEAST_HAZARD) * failed
        lived = np.maximum(np.minimum(hazard[:, ends], reached[:, None]) - entered[:, None], 0)
        whole = np.diff(hazard[:, ends], prepend=0)
        return cls(whole, np.diff(lived, prepend=0), event_step, outcomes.weights[:, None])

    @property
    def events(self) -> Floats:
        return self.weight * (self.event_step > 0)

    def counts(self, multiplier: Floats) -> "Counts":
        """With hazards scaled by `multiplier`, a row's loss is lived - log(1 - exp(-step))."""
        expected, failed = self.weight * self.lived * multiplier, self.event_step > 0
        step = np.clip((self.event_step * multiplier)[failed], 1e-300, 700)
        # An event counts as less than one by the exposure that its own step accounts for.
        observed, curvature = np.zeros_like(expected), expected.copy()
        part, weight = step / np.expm1(step), np.broadcast_to(self.weight, failed.shape)[failed]
        observed[failed] = weight * part
        curvature[failed] += weight * np.maximum(part * (step + part - 1), 0)
        loss = expected.sum() - (weight * np.log(-np.expm1(-step))).sum()
        return Counts(loss, observed, expected, curvature, self.weight)


def _located(
    hazard: Floats, time: Floats, timeline: Timeline
) -> tuple[Ints, Floats, Floats, Floats]:
    """Each time's step of the grid, the hazard before and in that step, and its share passed."""
    grid, rows = timeline.grid, np.arange(len(time))
    step = np.minimum(np.searchsorted(grid, time * ON_GRID), len(grid) - 1)
    before = np.where(step > 0, hazard[rows, step - 1], 0)
    start = np.append(timeline.origin, grid)[step]
    width = grid[step] - start
    share = np.divide(time - start, width, out=np.ones(len(time)), where=width > 0)
    return step, before, hazard[rows, step] - before, np.minimum(share, 1)


class Counts(NamedTuple):
    """The loss. Its slope in a log multiplier is `expected` less `observed`."""

    loss: float
    observed: Floats
    expected: Floats
    curvature: Floats
    weight: Floats
