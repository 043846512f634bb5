"""The search for a group that three thresholds define together, whose hazard stands out.

There are far too many such corners for all to be candidates. So the one that a linear Cox model
misses most is found first, and the prior of its kind pays for the search.
"""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from mcsurv.arrays import Floats, is_binary
from mcsurv.data.outcomes import Outcomes
from mcsurv.learners.cox import RiskSets, fit_cox
from mcsurv.methods.recommended.terms import Atom, Atoms, Shape, atom, knots_of

# This many columns, rows and thresholds are searched.
_COLUMNS, _MOST_ROWS, _KNOTS = 6, 10_000, 37
# In standard errors. Chance alone seldom gives so much.
_STANDS_OUT = 4.0
_PASSES, _NEIGHBOURS = 2, 2
Corner = Sequence[Atom]


def likely_corners(Z: Floats, outcomes: Outcomes, ranked: Sequence[int]) -> list[Corner]:
    """The worst, and its neighbours along each threshold; none unless it stands out."""
    if len(columns := sorted(ranked[:_COLUMNS])) < 3:
        return []
    rows = np.argsort(outcomes.time, kind="stable")[:: 1 + len(Z) // (_MOST_ROWS + 1)]
    gaps = _Gaps(Z[rows], outcomes[rows], ranked)
    knots = {j: _thresholds(gaps.Z[:, j]) for j in columns}
    halves = [
        [atom(side, j, own[len(own) // 2]) for side in (Shape.ABOVE, Shape.BELOW)]
        for j, own in knots.items()
        if len(own)
    ]
    if not (corners := [c for three in combinations(halves, 3) for c in product(*three)]):
        return []

    def along(corner: Corner, k: int) -> list[Corner]:
        side, j, *_ = corner[k]
        return [(*corner[:k], atom(side, j, knot), *corner[k + 1 :]) for knot in knots[j]]

    worst: Corner = corners[np.argmax(gaps(corners))]
    for k in list(range(3)) * _PASSES:
        worst = (moved := along(worst, k))[np.argmax(gaps(moved))]
    if gaps([worst])[0] < _STANDS_OUT:
        return []
    found = []
    for moved in (along(worst, k) for k in range(3)):
        found += moved[max((at := moved.index(worst)) - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1]
    return list(dict.fromkeys(found))


def _thresholds(z: Floats) -> Floats:
    return np.array([(z.min() + z.max()) / 2]) if is_binary(z) else knots_of(z, _KNOTS, 0.05)


class _Gaps:
    """Observed less expected events in groups, in standard errors that allow for the slopes."""

    def __init__(self, Z: Floats, outcomes: Outcomes, columns: Sequence[int]) -> None:
        self.Z, weights, linear = Z, outcomes.weights, Z[:, columns]
        expected = fit_cox(linear, RiskSets.of_sorted(outcomes), np.ones(len(columns)))[1].expected
        self.residuals = weights * outcomes.failed - expected
        self.variances = weights * (weights * outcomes.failed + expected) / 2
        root = np.sqrt(self.variances)[:, None]
        self.fitted = root * np.linalg.qr(root * np.column_stack([np.ones(len(Z)), linear]))[0]

    def __call__(self, corners: Sequence[Corner]) -> Floats:
        atoms = list(dict.fromkeys(each for corner in corners for each in corner))
        sides = Atoms.of(atoms)(self.Z).T > 0
        inside = sides[[[atoms.index(each) for each in corner] for corner in corners]].all(1) * 1.0
        variances = inside @ self.variances - np.sum((inside @ self.fitted) ** 2, axis=1)
        return np.abs(inside @ self.residuals) / np.sqrt(np.maximum(variances, 0) + 1)
