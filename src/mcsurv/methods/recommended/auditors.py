"""The directions along which calibration compares observed with expected events.

A target's density ratio is, to second order, a constant, slopes, squares and products. Targets
differ most along risk, so the products are those with the base's own risk. Effects may also change
with time. Auditors of one kind form a family, which shares one learned scale.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Bools, Floats, is_binary
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.candidates import Categories, groups_of
from mcsurv.methods.recommended.terms import Atom, Shape, atom

CONSTANT = atom(Shape.CONSTANT)
# Hinges bend this many standard deviations from the mean, near the quartiles.
_BENDS = (-0.7, 0.7)
# Of the columns most related to the outcome, this many are audited in pairs.
_PAIRED = 5
# Levels' shares that are nearly equal are not stretched to a standard deviation.
_LEAST_SPREAD = 0.3
# These would blur a pocket before it is found, so they join after the search.
SMOOTH = ("curves", "timed", "products")


class Auditor(NamedTuple):
    """The product of two atoms, weighted in each window by `span`."""

    left: Atom
    right: Atom
    span: Floats


@dataclass(frozen=True)
class Family:
    """`shape` is the prior precision at a scale of 1."""

    kind: str
    auditors: list[Auditor]
    shape: Floats

    @classmethod
    def of(cls, kind: str, auditors: list[Auditor]) -> "Family":
        return cls(kind, auditors, np.eye(len(auditors)))

    @property
    def prior(self) -> priors.FamilyPrior:
        return priors.FAMILIES[self.kind]


def kinds_of(families: Sequence[Family]) -> np.ndarray:
    """Each auditor's."""
    return np.repeat([each.kind for each in families], [len(each.auditors) for each in families])


def _line(j: int) -> Atom:
    return atom(Shape.CLIPPED, j)


def _alone(atoms: Sequence[Atom], spans: Sequence[Floats]) -> list[Auditor]:
    return [Auditor(each, CONSTANT, span) for each in atoms for span in spans]


def _category(Z: Floats, columns: Sequence[int], always: Floats) -> Family:
    """Every level, the reference too, has its own effect, plus a trend in the log of its share.

    A target weights up the levels that are rare in the source, and those are the ones that
    shrinkage would leave biased. The trend pools them.
    """
    counts = np.sum(Z[:, columns] > 0, axis=0)
    logs = np.log(np.append(len(Z) - counts.sum(), counts).clip(1))
    trend = priors.SHARE_TREND * (logs[1:] - logs[0]) / max(logs.std(), _LEAST_SPREAD)
    covariance = np.eye(len(columns)) + 1 + np.outer(trend, trend)
    # A level's column spans 2.
    auditors = _alone([_line(j) for j in columns], [always / 2])
    return Family("category", auditors, np.linalg.inv(covariance))


def families_of(
    Z: Floats, categories: Categories, flexible: Sequence[int], events: Floats, spoken_for: Bools
) -> list[Family]:
    """`Z` ends with the risk, `flexible` falls in importance, and the rest are by window."""
    always, trends = np.ones(len(events)), list(_trends(events, spoken_for))
    risk, binary = Z.shape[1] - 1, is_binary(Z)
    grouped = {j for columns in categories for j in columns}
    single = [j for j in range(risk) if np.ptp(Z[:, j]) and j not in grouped]

    def bends(j: int) -> list[Atom]:
        return [] if binary[j] else [atom(Shape.HINGE, j, knot) for knot in _BENDS]

    pairs = [*((j, risk) for j in flexible), *combinations(flexible[:_PAIRED], 2)]
    families = [
        Family.of("level", _alone([CONSTANT], [always])),
        Family.of("baseline", _alone([CONSTANT], list(np.eye(len(events))))),
        Family.of("slopes", _alone([_line(j) for j in single if not binary[j]], [always])),
        Family.of("binaries", _alone([_line(j) for j in single if binary[j]], [always])),
        *(_category(Z, columns, always) for columns in categories),
        Family.of("risk", _alone([_line(risk), *bends(risk)], [always])),
        Family.of("risk in time", _alone([_line(risk)], trends) + _alone(bends(risk), trends[:1])),
        Family.of("curves", _alone([each for j in flexible for each in bends(j)], [always])),
        Family.of("timed", _alone([_line(j) for j in flexible], trends)),
        Family.of("products", [Auditor(_line(a), _line(b), always) for a, b in pairs]),
    ]
    return [family for family in families if family.auditors]


def of_borrowed(
    Z: Floats, columns: Sequence[int], flexible: Sequence[int], later: Bools
) -> list[Family]:
    """The groups that someone else's model may have failed: each side of each column's median.

    In the `later` windows, past the time that it speaks for, its level and slope are free, and the
    `flexible` columns may act otherwise than before.
    """
    always = np.ones(len(later))
    halves = [each for j in columns for each in groups_of(Z[:, j], j, cuts=1)]
    families = {"groups": _alone(halves, [always])}
    if later.any():
        families["later"] = _alone([CONSTANT, _line(Z.shape[1] - 1)], [1.0 * later])
        families["later effects"] = _alone([_line(j) for j in flexible], [1.0 * later])
    return [Family.of(kind, each) for kind, each in families.items() if each]


def pocket(found: Auditor) -> Family:
    """With its two atoms alone, which makes the four corners of two groups one choice."""
    atoms = [found.left, found.right]
    return Family.of("pocket", [found, *_alone([] if CONSTANT in atoms else atoms, [found.span])])


def _trends(events: Floats, counted: Bools) -> Iterator[Floats]:
    """A line and a parabola in the share of events passed, of mean 0 and variance near 1."""
    events = events * counted
    share = (events + 1e-9) / (events + 1e-9).sum()
    line = np.sqrt(3) * (2 * np.cumsum(share) - share - 1)
    for degree, values in enumerate((line, (line**2 - share @ line**2) * np.sqrt(5) / 2), start=1):
        if np.count_nonzero(events) > degree:
            yield values * counted
