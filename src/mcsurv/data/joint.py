"""The source's covariates as a distribution, which holds nobody's row.

It keeps each covariate's `Shape`, and the covariance of their leading contrasts. From those, any
covariate's `Conditional` given any others can be fitted. That fills the gaps in a person's row, and
makes up rows for a table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, effective_size, equal_rows, ranks
from mcsurv.data.conditional import Conditional, places
from mcsurv.data.encoding import Encoding
from mcsurv.data.margin import Margin
from mcsurv.data.matching import matched
from mcsurv.data.shape import Shape

MADE_UP_ROWS = 2048
# Made-up rows cannot match the moments of more people than this, so they are not asked to.
_MOST_PEOPLE = 1000
# The moments are to be kept, not doubted, so the slopes' prior is weak.
_PRECISION = 0.25
_JITTER = 1e-3


@dataclass
class Joint:
    """`people` is the source's effective size, up to a limit."""

    shapes: list[Shape]
    covariance: Floats
    people: float

    @classmethod
    def of(cls, X: Floats, encoding: Encoding, weights: Floats, fewest: int = 11) -> "Joint":
        """Where values are missing, each pair of covariates uses the rows that have both."""
        values, people = encoding.positions(X), min(effective_size(weights), _MOST_PEOPLE)
        shapes = [
            Shape.of(own, weights, levels is not None, fewest)
            for own, levels in zip(values.T, encoding.levels.values(), strict=True)
        ]
        joint = cls(shapes, np.zeros(0), people)
        F, seen = joint._contrasts(joint._bins(values)), ~np.isnan(values)
        both = ((seen.T * weights) @ seen)[np.ix_(joint._behind, joint._behind)]
        spreads, axes = np.linalg.eigh((F.T * weights) @ F / np.maximum(both, 1e-300))
        joint.covariance = (axes * np.maximum(spreads, 0)) @ axes.T
        return joint

    def typical(self, encoding: Encoding) -> dict[str, Floats]:
        """Each covariate's values in order, as among a few thousand of the source's people."""
        own = (shape.typical(MADE_UP_ROWS, shape.share) for shape in self.shapes)
        # A level that is too rare to be among them still has to be known.
        return {
            name: np.sort(np.append(values, np.setdiff1d(shape.mean[shape.sd == 0], values)))
            for name, values, shape in zip(encoding.levels, own, self.shapes, strict=True)
        }

    def made_up(self, encoding: Encoding, margins: Mapping[str, Margin]) -> Floats:
        """Rows with these margins and the source's odds ratios. The rest follows, given those."""
        names = list(encoding.levels)
        wanted = {
            j: matched(
                margins[name], *self.shapes[j].atoms, self.shapes[j].is_category, MADE_UP_ROWS
            )
            for j, name in enumerate(names)
            if name in margins
        }
        order = sorted(range(len(names)), key=lambda j: j not in wanted)
        values = self._chain(order, wanted, self._reference)
        empty = np.full((MADE_UP_ROWS, len(encoding.column_names)), np.nan)
        return encoding.filled(empty, values)

    def completed(self, X: Floats, encoding: Encoding, uniforms: Floats) -> list[Floats]:
        """Each gap drawn given the rest of its row. `uniforms` are draws by rows by columns.

        Linear regression gives the gaps a start, and a round of Gibbs sampling their values.
        """
        values = encoding.positions(X)
        gaps, known = np.isnan(values), self._contrasts(self._bins(values))
        uniforms = uniforms[:, :, [columns[0] for columns in encoding.columns.values()]]
        F, values = np.tile(known, (len(uniforms), 1, 1)), np.tile(values, (len(uniforms), 1, 1))
        several = np.flatnonzero(gaps.sum(axis=1) > 1)
        for lacking, rows in equal_rows(gaps[several]) if len(several) else ():
            rows = several[rows]
            donors = uniforms[:, rows, np.argmax(lacking)] * MADE_UP_ROWS**2 % MADE_UP_ROWS
            F[:, rows] = self._regressed(known[rows], lacking, self._reference[donors.astype(int)])
        for j in np.flatnonzero(gaps.any(axis=0)).tolist():
            rows, own = np.flatnonzero(gaps[:, j]), self._behind == j
            for draw, contrasts in enumerate(F):
                chances = self._given_the_rest(j).chances(contrasts[rows][:, ~own])
                drawn = places(chances, uniforms[draw, rows, j])
                values[draw, rows, j] = self.shapes[j].at(drawn)
                contrasts[np.ix_(rows, own)] = self.shapes[j].leading[drawn.astype(int)]
        return [encoding.filled(X, each) for each in values]

    def even_draws(self, X: Floats, encoding: Encoding, count: int) -> Floats:
        """Evenly spread uniforms, the same for the same person. They differ between people."""
        bins = self._bins(encoding.positions(X))
        steps = np.random.default_rng(0).random((bins.shape[1], X.shape[1]))
        shift = np.zeros(X.shape)
        for own, step in zip(bins.T, steps, strict=True):  # no product of matrices, which rounds
            shift += own[:, None] * step
        return (even_uniforms(count, X.shape[1])[:, None] + shift) % 1

    def _regressed(self, known: Floats, lacking: Bools, donors: Floats) -> Floats:
        """The lacking contrasts' regression on the known ones, plus a donor's residual."""
        own = lacking[self._behind]
        slopes = -np.linalg.solve(self._precision[own][:, own], self._precision[own][:, ~own])
        donors[..., own] += (known - donors)[..., ~own] @ slopes.T
        donors[..., ~own] = known[:, ~own]
        return donors

    def _chain(
        self, order: Sequence[int], wanted: dict[int, Floats], like: Floats | None
    ) -> Floats:
        """Each covariate given those before it. Rows `like` the source's are what it is fitted on.

        With none, they are these very rows, whose margins are then the source's.
        """
        uniforms = even_uniforms(MADE_UP_ROWS, len(order))
        values, F = np.empty_like(uniforms), np.zeros((MADE_UP_ROWS, len(self._behind)))
        for k, j in enumerate(order):
            shape, before = self.shapes[j], np.isin(self._behind, order[:k])
            conditional = self._conditional(j, before, F if like is None else like)
            if (own := wanted.get(j)) is not None:
                # A level that only an update's base has seen goes where the commonest does.
                bins = np.where((bins := shape.bins(own)) < 0, np.argmax(shape.share), bins)
                shares = np.bincount(bins, minlength=len(shape.share)) / MADE_UP_ROWS
                chances = conditional.raked(F[:, before], shares)
            else:
                chances = conditional.chances(F[:, before])
                own = shape.typical(MADE_UP_ROWS, chances.mean(axis=0))
            # Going by rank makes the margin exact.
            values[:, j] = own[ranks(places(chances, uniforms[:, k]))]
            F[:, self._behind == j] = shape.leading[shape.bins(values[:, j])]
        return values

    def _conditional(self, j: int, given: Bools, like: Floats) -> Conditional:
        shape, own = self.shapes[j], self._behind == j
        start = Conditional.independent(
            shape.leading[:-1], shape.share, int(given.sum()), _PRECISION
        )
        weights, sums = np.full(len(like), 1 / len(like)), self.covariance[own][:, given]
        totals = (self.people * each for each in (weights, shape.share, sums))
        return start.fitted(like[:, given], *totals) if given.any() else start

    def _given_the_rest(self, j: int) -> Conditional:
        if j not in self._kept:
            self._kept[j] = self._conditional(j, self._behind != j, self._reference)
        return self._kept[j]

    @cached_property
    def _kept(self) -> dict[int, Conditional]:
        return {}

    @cached_property
    def _reference(self) -> Floats:
        """The contrasts of rows that are like the source's."""
        own = {j: each.typical(MADE_UP_ROWS, each.share) for j, each in enumerate(self.shapes)}
        return self._contrasts(self._bins(self._chain(list(own), own, None)))

    @cached_property
    def _precision(self) -> Floats:
        return np.linalg.inv(self.covariance + _JITTER * np.eye(len(self.covariance)))

    @cached_property
    def _behind(self) -> Ints:
        """The covariate behind each contrast."""
        widths = [shape.leading.shape[1] for shape in self.shapes]
        return np.repeat(np.arange(len(widths)), widths)

    def _bins(self, values: Floats) -> Ints:
        return np.column_stack([s.bins(own) for s, own in zip(self.shapes, values.T, strict=True)])

    def _contrasts(self, bins: Ints) -> Floats:
        return np.hstack([s.leading[own] for s, own in zip(self.shapes, bins.T, strict=True)])


def even_uniforms(rows: int, columns: int) -> Floats:
    """The same every time, and spread more evenly than random ones. `rows` is a power of 2."""
    from scipy.stats.qmc import Sobol  # slow to import

    return Sobol(columns, seed=0).random(rows).clip(1e-6, 1 - 1e-6)
