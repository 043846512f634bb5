"""The subgroups and times at which a cohort's observed outcomes may be shown, in any table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Floats
from mcsurv.data.sample import EVERYONE, Sample
from mcsurv.diagnostics.description import curve_times
from mcsurv.diagnostics.small_cells import is_small, shown_cells, subgroup_sums
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class ShownOutcomes:
    """A risk times its group's size is a count of events, so the counts decide."""

    times: Floats
    subgroups: list[str]
    shown: Bools

    @classmethod
    def of(
        cls, people: Sample, asked: Floats, estimand: Estimand | None, min_cell: int
    ) -> "ShownOutcomes":
        """For the events of one `estimand`, or else for those of each kind."""
        outcomes, asked = people.outcomes, np.unique(asked)[::-1]
        grid = curve_times(outcomes.start, asked)
        # The latest time matters most. A subgroup's curve has every other point of a cohort's.
        times = pd.unique(np.concatenate([asked, grid[2::2], grid[1::2]]))
        event, groups = outcomes.event, people.subgroups * 1.0
        kinds = np.array([estimand.counts(event)] if estimand else [event == 1, event > 1])
        ended = outcomes.time <= times[:, None]
        events = np.array([groups @ (kinds & each).T for each in ended])
        spared = groups.sum(axis=1) - events.sum(axis=2)

        allowed = ~is_small((outcomes.time >= times[:, None]) @ groups.T, min_cell)
        # The total of events is stated too. Censoring blurs what a risk leaves of it.
        later = is_small(kinds.sum(axis=1) - events[:, 0], min_cell).any(axis=1)
        censored = np.sum((outcomes.time < times[:, None]) & (event == 0), axis=1)
        allowed[:, 0] &= ~later | (censored >= min_cell)
        # A curve's flat stretch would only show when the next event was.
        for k in range(len(asked), len(times)):
            allowed[k] &= events[k].any(axis=1) & (events[k] != events[:k]).any(axis=2).all(axis=0)

        counts, names = np.dstack([events, spared]), people.subgroup_names
        return cls(times, names, shown_cells(counts, allowed, subgroup_sums(names), min_cell))

    def covers(self, rows: pd.DataFrame) -> Bools:
        """Not a pair of subgroups, since a small one would follow from the others."""
        names = rows["subgroup"] if "subgroup" in rows else [EVERYONE] * len(rows)
        group = pd.Index(self.subgroups).get_indexer(names)
        same = np.isclose(rows["time"].to_numpy(float)[:, None], self.times, rtol=1e-7, atol=0)
        return (group >= 0) & same.any(axis=1) & self.shown[same.argmax(axis=1), group]
