"""The gate's rules for the tables of a validation."""

import numpy as np
import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.small_cells import Sum, shown_cells, subgroup_sums

_FEWEST_POOLED_SITES = 3
_COUNTS = ["events", "spared"]


def single_sites(sites: pd.DataFrame, min_cell: int) -> pd.DataFrame:
    """Only rows with enough people with the event and without, and not those counts."""
    cell, cells = pd.MultiIndex.from_frame(sites[["site", "subgroup"]]).factorize()
    site, names = (cells.get_level_values(level) for level in (0, 1))
    time, times = pd.factorize(-sites["time"], sort=True)
    events, spared = sites[_COUNTS].fillna(0).to_numpy().T
    counts = np.zeros((len(times), len(cells), 3))
    counts[time, cell] = np.column_stack([sites["n"], events, sites["n"] - events])
    allowed = np.zeros(counts.shape[:2], bool)
    allowed[time, cell] = np.minimum(events, spared) >= min_cell

    # A subgroup is the sum of its sites, and a site that of a column's levels.
    across = [np.flatnonzero(names == name) for name in names.unique()]
    sums: list[Sum] = list(enumerate(across, start=len(cells)))
    for own in (np.flatnonzero(site == each) for each in site[names == EVERYONE]):
        sums += [(own[whole], own[parts]) for whole, parts in subgroup_sums(list(names[own]))]
    totals = np.stack([counts[:, parts].sum(axis=1) for parts in across], axis=1)
    allowed = np.hstack([allowed, np.ones(totals.shape[:2], bool)])
    shown = shown_cells(np.hstack([counts, totals]), allowed, sums, min_cell)
    return sites[shown[time, cell]].drop(columns=_COUNTS)


def pooled_sites(
    pooled: pd.DataFrame, sites: pd.DataFrame, shown: pd.DataFrame, min_cell: int
) -> pd.DataFrame:
    """A summary may rest on sites that are not `shown`, unless so few that it describes them."""
    keys = ["subgroup", "time"]
    behind = sites.assign(hidden=~sites.index.isin(shown.index)).groupby(keys)
    totals = pooled[keys].join(behind[[*_COUNTS, "hidden"]].sum(), on=keys)
    safe = totals[_COUNTS].min(axis=1) >= min_cell
    return pooled[safe & ((totals["hidden"] == 0) | (pooled["sites"] >= _FEWEST_POOLED_SITES))]
