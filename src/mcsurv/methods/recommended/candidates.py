"""The terms that a model may use, each of a kind that `priors.TERMS` lists."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations, product

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, is_binary
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.selection import ALWAYS, Prior
from mcsurv.methods.recommended.terms import Atom, Atoms, Shape, Terms, TimeBasis, atom, knots_of

# Of the columns with most sign of an effect: how many at most get curves, plain interactions
# and timed effects, and how many get interactions of every shape.
FLEXIBLE, RICH = 20, 4
# A column's curves and interactions need about this many events to be told from noise.
_EVENTS_PER_FLEXIBLE = 50
# Hinges grow with the cube root of the events, as the bins of a histogram do, within these limits.
_HINGES = (3, 11)
# With fewer rows, most of 25 cells for a pair of columns would hold too few events.
_ROWS_FOR_FINE_CORNERS = 2000
# A positive covariate this skewed may act through its logarithm.
_SKEWED = 0.5
# A level with less than this share of the people gets no curves or interactions.
_RARE = 0.1

# The columns of each covariate that has three levels or more.
Categories = Sequence[Sequence[int]]
Candidate = tuple[str, list[Atom], int]


@dataclass
class Candidates:
    """Any that were `dropped`, by kind, still count as absent in the prior."""

    terms: Terms
    kinds: np.ndarray
    dropped: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, candidates: list[Candidate]) -> "Candidates":
        candidates = sorted(candidates, key=lambda candidate: candidate[2] > 0)
        number = {atom(Shape.CONSTANT): 0}
        factors = [
            [*(number.setdefault(each, len(number)) for each in atoms), 0, 0, 0][:3]
            for _, atoms, _ in candidates
        ]
        kinds, _, time = zip(*candidates, strict=True)
        terms = Terms(Atoms.of(list(number)), np.array(factors), np.array(time))
        return cls(terms, np.array(kinds))

    def __getitem__(self, kept: Ints) -> "Candidates":
        dropped = self.dropped + Counter(np.delete(self.kinds, kept).tolist())
        return Candidates(self.terms[kept], self.kinds[kept], dropped)

    @property
    def linear(self) -> Ints:
        """Those of `linear_terms`."""
        return np.flatnonzero(np.isin(self.kinds, ["always", "linear", "level"]))

    def prior(self, link: str, signal: float) -> Prior:
        """`signal` is the spread of the linear fit: where that is large, other effects may be."""
        present, absent, size = np.array(list(priors.TERMS.values())).T
        names, unit = list(priors.TERMS), priors.LINKS[link].unit
        group = np.array([ALWAYS if kind == "always" else names.index(kind) for kind in self.kinds])
        units = np.where(self.kinds == "baseline", unit, priors.USUAL_EFFECT * (unit + signal))
        precision = np.where(group == ALWAYS, priors.FREE_PRECISION, (size[group] * units) ** -2)
        absent += [self.dropped[name] for name in names]
        return Prior(precision, group, np.column_stack([present, absent]))


def rare_levels(Z: Floats, categories: Categories) -> Bools:
    rare = np.zeros(Z.shape[1], dtype=bool)
    for columns in categories:
        rare[columns] = np.mean(Z[:, columns] > 0, axis=0) < _RARE
    return rare


def linear_terms(rare: Bools) -> list[Candidate]:
    """An intercept, each column, and log time: Weibull, log-logistic or log-normal regression."""
    slopes: list[Candidate] = [
        ("level" if is_rare else "linear", [atom(Shape.LINEAR, j)], 0)
        for j, is_rare in enumerate(rare)
    ]
    return [("always", [], 0), *slopes, ("always", [], 1)]


def all_terms(
    Z: Floats, zero: Floats, rare: Bools, ranked: Ints, events: int, basis: TimeBasis
) -> list[Candidate]:
    """`zero` is where each covariate's own zero lies on the scale of `Z`."""
    affordable = np.clip(events // _EVENTS_PER_FLEXIBLE, RICH + 2, FLEXIBLE)
    binary, flexible, rich = is_binary(Z), sorted(ranked[:affordable]), sorted(ranked[:RICH])
    found = linear_terms(rare)
    found += [("baseline", [], time) for time in range(2, len(basis))]
    for j in flexible:
        changes = basis.FOR_EFFECTS + basis.FOR_RICH_EFFECTS * (j in rich)
        found += [("timed", [atom(Shape.CLIPPED, j)], time) for time in changes]
        if not binary[j]:
            found += _curves(Z[:, j], j, zero[j], events)
    # An effect that changes with time leaves a cumulative hazard that is curved in its covariate.
    for j, time in product(rich, basis.RAMPS):
        if not binary[j]:
            found.append(("timed", [atom(Shape.SQUARE, j)], time))
    for pair in combinations(flexible, 2):
        found.append(("product", [atom(Shape.CLIPPED, j) for j in pair], 0))
    return [*found, *_shaped_products(Z, rich, binary)]


def _curves(z: Floats, j: int, zero: float, events: int) -> Iterator[Candidate]:
    hinges = int(np.clip(events ** (1 / 3), *_HINGES))
    yield "curve", [atom(Shape.SQUARE, j)], 0
    if z.min() >= zero - 1e-9 and np.mean(z**3) > _SKEWED:
        yield "curve", [atom(Shape.LOG, j, zero - 0.02)], 0
    for knot in knots_of(z, hinges, 0.6 / hinges):
        yield "curve", [atom(Shape.HINGE, j, knot)], 0
    for knot in knots_of(z, 3 * hinges, 0.2 / hinges):
        yield "step", [atom(Shape.STEP, j, knot)], 0


def groups_of(z: Floats, j: int, cuts: int = 3) -> list[Atom]:
    """Both levels of a binary column, or both sides of evenly spaced quantiles."""
    knots = [(z.min() + z.max()) / 2] if is_binary(z) else knots_of(z, cuts, 1 / (cuts + 1))
    return [atom(side, j, knot) for knot in knots for side in (Shape.ABOVE, Shape.BELOW)]


def _shaped_products(Z: Floats, rich: list[int], binary: Bools) -> Iterator[Candidate]:
    """Corners, effects within a group, diagonal folds, and groups that change over time."""
    # Corners grow with the square of the cuts, for every pair of continuous columns.
    cuts = 4 if np.sum(~binary[rich]) <= 2 or len(Z) > _ROWS_FOR_FINE_CORNERS else 2
    kind, groups = "shaped product", {j: groups_of(Z[:, j], j, cuts) for j in rich}
    for a, b in combinations(rich, 2):
        yield from ((kind, list(corner), 0) for corner in product(groups[a], groups[b]))
        if not (binary[a] or binary[b]):
            yield from (("product", [atom(Shape.DIAGONAL, a, sign, b)], 0) for sign in (-1, 1))
    for a, b in permutations(rich, 2):
        if not binary[a]:
            hinges = [atom(Shape.HINGE, a, knot) for knot in (-0.5, 0.5)]
            shapes = [atom(Shape.CLIPPED, a)]
            shapes += [atom(Shape.SQUARE, a), *hinges] if binary[b] else []
            yield from ((kind, list(pair), 0) for pair in product(shapes, groups[b]))
    for a, b in combinations([j for j in rich if binary[j]], 2):
        slopes = [atom(Shape.CLIPPED, j) for j in rich if j not in (a, b)]
        yield from ((kind, list(triple), 0) for triple in product(slopes, groups[a], groups[b]))
    for j in rich:
        if not binary[j]:
            yield from ((kind, [group], 1) for group in groups[j])
