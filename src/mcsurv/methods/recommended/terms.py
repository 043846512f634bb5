"""Terms of a model: products of simple functions of the covariates and one function of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.data.outcomes import Outcomes

# Factors of products stop growing, and squares turn straight, this many standard deviations out.
CLIP_AT = 4.0
# Log time is scaled by its spread among events. So that a few bunched events cannot blow it up,
# that is at least this, and puts the end of follow-up at most this many spreads away.
_LEAST_SPREAD, _FARTHEST = 0.3, 8


class Shape(IntEnum):
    """Saved models hold these numbers, so add new shapes at the end."""

    CONSTANT = 0
    LINEAR = 1
    HINGE = 2
    STEP = 3
    SQUARE = 4
    LOG = 5
    CLIPPED = 6
    ABOVE = 7
    BELOW = 8
    DIAGONAL = 9


# A shape, its column, its knot, and for a diagonal the other column (its knot is then the sign).
Atom = tuple[Shape, int, float, int]


def atom(shape: Shape, column: int | np.integer = 0, knot: float = 0.0, other: int = 0) -> Atom:
    return shape, int(column), float(knot), int(other)


@dataclass
class Atoms:
    shapes: Ints
    columns: Ints
    knots: Floats
    others: Ints

    @classmethod
    def of(cls, atoms: Sequence[Atom]) -> "Atoms":
        return cls(*map(np.array, zip(*atoms, strict=True)))

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, kept: Ints) -> "Atoms":
        return Atoms(self.shapes[kept], self.columns[kept], self.knots[kept], self.others[kept])

    def __call__(self, Z: Floats) -> Floats:
        """Rows by atoms."""
        by_column, values = np.ascontiguousarray(Z.T), np.ones((len(self), len(Z)))
        for shape in set(self.shapes.tolist()) - {Shape.CONSTANT}:
            chosen = self.shapes == int(shape)
            z, knot = by_column[self.columns[chosen]], self.knots[chosen, None]
            if shape == Shape.DIAGONAL:
                z = np.abs(z + knot * by_column[self.others[chosen]]) - 1
            values[chosen] = _shaped(shape, z, knot)
        return values.T


def _shaped(shape: int, z: Floats, knot: Floats) -> Floats:
    match shape:
        case Shape.HINGE:
            # Bending away from the centre keeps a hinge apart from the linear term.
            return np.maximum((z - knot) * np.where(knot < 0, -1, 1), 0)
        case Shape.STEP:
            return (z > knot) * 1.0 - (knot < 0)
        case Shape.ABOVE | Shape.BELOW:
            return 1.0 * ((z > knot) == bool(shape == Shape.ABOVE))
        case Shape.SQUARE:
            inner = z.clip(-CLIP_AT, CLIP_AT)
            return (inner * (2 * z - inner) - 1) / 2
        case Shape.LOG:
            return np.log(np.maximum(1 - z / knot, 0.02)) * np.sqrt(-knot)
        case Shape.CLIPPED:
            return z.clip(-CLIP_AT, CLIP_AT)
    return z


def knots_of(values: Floats, count: int, margin: float) -> Floats:
    """Rounded quantiles, each splitting the values differently; none is a person's own value."""
    ordered = np.sort(values)
    knots = np.floor(np.quantile(ordered, np.linspace(margin, 1 - margin, count)) * 64 + 1e-6) / 64
    knots += 1 / 63
    below, first = np.unique(np.searchsorted(ordered, knots, side="right"), return_index=True)
    return knots[first[(below > 0) & (below < len(values))]]


@dataclass
class Terms:
    """Term k multiplies the atoms `factors[k]` and time function `time[k]`; timed ones come last.

    Atom 0 and time function 0 are the constant.
    """

    atoms: Atoms
    factors: Ints
    time: Ints

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, kept: Ints) -> "Terms":
        used = np.union1d(0, self.factors[kept])
        return Terms(self.atoms[used], np.searchsorted(used, self.factors[kept]), self.time[kept])

    def covariate_part(self, Z: Floats) -> Floats:
        """Rows by terms, before multiplying by the functions of time."""
        atoms = self.atoms(Z).T
        values = atoms[self.factors[:, 0]]
        for factor in self.factors.T[1:]:
            values[factor > 0] *= atoms[factor[factor > 0]]
        return values.T


@dataclass
class TimeBasis:
    """A constant, log time, time itself, two ramps, then hinges in log time and in time."""

    smallest: float
    centre: float
    spread: float
    late: float
    log_knots: Floats
    ramp_knots: Floats

    # The hinges in time bend at these fractions of `late`.
    LATE_KNOTS = np.array([0.4, 0.2, 0.6, 0.8])
    # The functions along which an effect may change: log time, the ramps, and hinges at the median
    # and the first quartile. The columns with most sign of an effect get time and a later hinge
    # too.
    FOR_EFFECTS, FOR_RICH_EFFECTS = (1, 3, 4, 5, 6), (2, 7)
    # A ramp follows the share of events passed, so it stops where they stop, as on a plateau.
    RAMPS = (3, 4)
    RAMP_SHARES = np.array([0.002, 0.1, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.998])

    @classmethod
    def of(cls, outcomes: Outcomes, grid: Floats) -> "TimeBasis":
        event_times = outcomes.time[outcomes.failed]
        smallest = grid[grid > 0].min() / 2 if grid.max() > 0 else 1.0
        logs = np.log(np.maximum(event_times, smallest))
        centre, longest = logs.mean(), max(outcomes.time.max(), smallest)
        spread = max(logs.std(), _LEAST_SPREAD, (np.log(longest) - centre) / _FARTHEST)
        count = int(np.clip(1.5 * len(logs) ** (1 / 3), 3, 40))
        shares = [0.5, 0.25, 0.75, *np.linspace(0.3 / count, 1 - 0.3 / count, count)]
        late = max(float(np.quantile(event_times, 0.98)), 2 * smallest, longest / _FARTHEST**2)
        u = (logs - centre) / spread
        log_knots, ramp_knots = np.quantile(u, shares), np.quantile(u, cls.RAMP_SHARES)
        return cls(smallest, centre, spread, late, log_knots, ramp_knots)

    def __len__(self) -> int:
        return 5 + len(self.log_knots) + len(self.LATE_KNOTS)

    def __call__(self, t: Floats) -> Floats:
        u = (np.log(np.where(t > 0, t, self.smallest)) - self.centre) / self.spread
        early = _shaped(Shape.HINGE, u[:, None], self.log_knots)
        late = 4 * np.maximum(t[:, None] / self.late - self.LATE_KNOTS, 0)
        passed = self._passed(u)
        ramps = 3 * (passed - 0.5), 4 * np.maximum(passed - 0.5, 0)
        linear = 3 * (t - np.exp(self.centre)) / self.late
        return np.column_stack([np.ones(len(t)), u, linear, *ramps, early, late])

    def _passed(self, u: Floats) -> Floats:
        """The share of events up to each time, smoothed. Tied knots take their mean share."""
        knots, tie = np.unique(self.ramp_knots.round(9), return_inverse=True)
        return np.interp(u, knots, np.bincount(tie, self.RAMP_SHARES) / np.bincount(tie))
