"""Which counts may be shown, so that none of a few people follows by subtraction either."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Ints
from mcsurv.data.sample import EVERYONE

# The positions of a whole and of its parts. People who are in none of them are the rest.
Sum = tuple[int, Ints]


def is_small(counts: Any, min_cell: int) -> Any:
    """Zero is not small: it describes nobody."""
    return (counts > 0) & (counts < min_cell)


def hidden_parts(counts: Any, min_cell: int) -> Bools:
    """Of counts with a known total: the small ones, and enough others to cover them."""
    counts = np.asarray(counts)
    hidden = is_small(counts, min_cell)
    for part in np.argsort(counts, kind="stable"):
        if hidden.any() and counts[hidden].sum() < min_cell:
            hidden[part] |= counts[part] > 0
    return hidden


def hidden_levels(counts: Any, lacking: int, min_cell: int) -> Bools:
    """Those `lacking` a level are one more part if they are few. Otherwise their count is shown."""
    return hidden_parts([*counts, lacking * is_small(lacking, min_cell)], min_cell)[:-1]


def apart(counts: Any, known: Any, min_cell: int) -> Bools:
    """Of nested groups: those that differ by no few people from any `known` or earlier one.

    Each may be a row of several counts.
    """
    seen, shown = list(known), np.zeros(len(counts), bool)
    for k, own in enumerate(counts):
        if not is_small(np.abs(np.array(seen) - own), min_cell).any():
            shown[k] = True
            seen.append(own)
    return shown


def subgroup_sums(names: Sequence[str]) -> list[Sum]:
    """Everyone, as the sum of each column's levels."""
    whole, columns = list(names).index(EVERYONE), np.array([n.partition("=")[0] for n in names])
    return [(whole, np.flatnonzero(columns == c)) for c in dict.fromkeys(columns) if c != EVERYONE]


def shown_cells(counts: Any, allowed: Bools, sums: Sequence[Sum], min_cell: int) -> Bools:
    """Of the `allowed` times by groups. `counts` are times by groups by kinds of people.

    No count is small, nor its change between two times, in a group or in what a whole's shown parts
    leave of it. A time gives way to those that are listed before it.
    """
    shown = allowed.copy()
    for now, own in enumerate(shown):
        earlier = [(counts[now], np.ones_like(own))]
        earlier += [
            (np.abs(counts[now] - counts[k]), shown[k]) for k in range(now) if shown[k].any()
        ]
        before = -1
        while before != (before := own.sum()):
            for change, then in earlier:
                own &= ~(then & is_small(change, min_cell).any(axis=1))
            for whole, parts in sums:
                own[parts] &= own[whole]
                for change, then in earlier:
                    seen = parts[own[parts] & then[parts]]
                    rest = change[whole] - change[seen].sum(axis=0)
                    # A part that is hidden alone would follow from the others.
                    lone = np.sum(~own[parts]) == 1
                    if len(seen) and (lone or (then[whole] and is_small(rest, min_cell).any())):
                        own[seen[np.argmin(counts[now, seen].sum(axis=1))]] = False
    return shown
