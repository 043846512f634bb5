"""Dividing sites into the folds of a validation, by their sizes alone."""

import numpy as np

from mcsurv.arrays import Ints
from mcsurv.settings.folds import MOST_FOLDS

# Sites of fewer people share folds.
SMALL_SITE = 30


def site_folds(site: Ints | None) -> list[Ints]:
    """The sites in each fold. From the largest down, each joins the fold with the fewest people."""
    if site is None:
        return []
    small = (sizes := np.bincount(site)) < SMALL_SITE
    wanted = np.sum(~small) + np.ceil(sizes[small].sum() / SMALL_SITE)
    people, folds = np.zeros(int(np.clip(wanted, 2, MOST_FOLDS))), np.empty(len(sizes), int)
    for each in np.argsort(-sizes, kind="stable"):
        folds[each] = np.argmin(people)
        people[folds[each]] += sizes[each]
    return [np.flatnonzero(folds == number) for number in dict.fromkeys(folds)]
