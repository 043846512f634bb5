"""Regression trees and forests that split as scikit-learn's do.

On a few hundred rows scikit-learn pays a large fixed cost for each tree. Here the
columns are sorted once, and a bootstrap sample or a bucket is only a count for each row.
"""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.kernels import kernel

# As in scikit-learn: closer values are not split apart, and a node with less variance is pure.
_SMALLEST_GAP = np.float32(1e-7)
_PURE = 2.3e-16
# Gains that differ by this share of the impurity are equal, so units of time cannot matter.
_TIED_GAIN = 1e-9
# So that a share written as 0.33333 takes one column of three.
_SHARE_ROUNDING = 1e-2
# Positions are unsigned where that spares a test for negative ones at every use.
_ONE = np.uint64(1)
_NO_DRAWS = np.zeros(0, np.uint64)


def by_column(X: Floats) -> Floats:
    """Single precision, as scikit-learn compares, with one contiguous row per column."""
    return np.ascontiguousarray(X.T, dtype=np.float32)


@dataclass
class Tree:
    """`links` holds each node's column and left child (0 at a leaf); `numbers` its cut and mean."""

    links: Ints
    numbers: Floats

    def predict(self, X: Floats) -> Floats:
        return descend(self.links, self.numbers, X)


class TreeGrower:
    """Grows any number of trees on one table of covariates."""

    def __init__(self, X: Floats, weights: Floats | None = None) -> None:
        self.weights = np.ones(len(X)) if weights is None else np.array(weights)
        self.columns = by_column(X)
        self.order = np.argsort(self.columns, axis=1, kind="stable").astype(np.uint32)

    def tree(self, y: Floats, counts: Floats, max_depth: int, min_leaf: int) -> Tree:
        """The best split of all columns at each node, on rows repeated `counts` times."""
        weights, width = counts * self.weights, len(self.columns)
        grown = grow(self.columns, self.order, y, weights, width, max_depth, 2, min_leaf, _NO_DRAWS)
        return Tree(*grown)

    def forest(
        self, y: Floats, X_new: Floats, trees: int, features: float, min_split: int, seed: int
    ) -> Floats:
        """A forest's predictions. `features` is the share of columns tried at each split."""
        tried = max(int(features * len(self.columns) + _SHARE_ROUNDING), 1)
        state = np.array([seed], np.uint64)
        y, new = np.ascontiguousarray(y), by_column(X_new)
        return _forest(
            self.columns, self.order, y, self.weights, new, trees, tried, min_split, state
        )


@kernel(inline="always")
def _draw_below(state: Ints, limit: int) -> int:
    """SplitMix64: a Generator call for each draw would cost more than the split it chooses."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(((bits >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@kernel(error_model="numpy")
def grow(
    columns: Floats,
    order: Ints,
    y: Floats,
    counts: Floats,
    tried: int,
    max_depth: int,
    min_split: int,
    min_leaf: int,
    state: Ints,
) -> tuple[Ints, Floats]:
    width, n = columns.shape
    # Each node owns the same span of every column's sorted rows.
    rows = np.empty((width, n + 1), np.uint32)
    size = 0
    for column in range(width):
        size = 0
        for row in order[column]:
            rows[column, size] = row
            size += counts[row] > 0
    links, numbers = np.zeros((2 * size, 2), np.int32), np.zeros((2 * size, 2))
    spans = np.empty((2 * size, 3), np.int64)
    spans[0, 0], spans[0, 1], spans[0, 2] = 0, size, 0
    right_rows, goes_left = np.empty(size + 1, np.uint32), np.zeros(n, np.uint8)
    candidates = np.arange(width)
    pending = np.zeros(size + 1, np.int64)
    nodes, waiting = 1, 1
    while waiting:
        waiting -= 1
        node = pending[waiting]
        start, stop, depth = spans[node, 0], spans[node, 1], spans[node, 2]
        weight, total, squares = 0.0, 0.0, 0.0
        anchor = y[rows[0, start]]
        for row in rows[0, start:stop]:
            weight += counts[row]
            total += counts[row] * (y[row] - anchor)
            squares += counts[row] * (y[row] - anchor) ** 2
        mean = anchor + total / weight
        numbers[node, 1] = mean
        impurity = squares - total * total / weight
        if depth >= max_depth or stop - start < min_split or impurity <= _PURE * weight:
            continue

        margin = _TIED_GAIN * impurity
        best, best_column, best_cut, varied = -1.0, -1, 0, False
        for visit in range(width):
            if visit >= tried and varied:
                break
            if len(state):  # a forest; a lone tree takes the columns in order
                pick = visit + _draw_below(state, width - visit)
                candidates[visit], candidates[pick] = candidates[pick], candidates[visit]
            column = candidates[visit]
            values, sorted_rows = columns[column], rows[column, start:stop]
            if values[sorted_rows[-1]] <= values[sorted_rows[0]] + _SMALLEST_GAP:
                continue
            varied = True
            left_weight, left_total = 0.0, 0.0
            for cut in range(1, len(sorted_rows) - min_leaf + 1):
                row = sorted_rows[cut - 1]
                left_weight += counts[row]
                left_total += counts[row] * (y[row] - mean)
                if cut >= min_leaf and values[sorted_rows[cut]] > values[row] + _SMALLEST_GAP:
                    gain = left_total**2 * weight / (left_weight * (weight - left_weight))
                    if gain > best + margin or best_column < 0:
                        best, best_column, best_cut = gain, column, cut
        if best_column < 0:
            continue

        sorted_rows, middle = rows[best_column, start:stop], start + best_cut
        below, above = sorted_rows[best_cut - 1], sorted_rows[best_cut]
        numbers[node, 0] = columns[best_column, below] / 2.0 + columns[best_column, above] / 2.0
        links[node, 0], links[node, 1] = best_column, nodes
        for position in range(len(sorted_rows)):
            goes_left[sorted_rows[position]] = position < best_cut
        # Leaves need one sorted column only, for their means.
        ends = depth + 1 >= max_depth or max(best_cut, stop - middle) < min_split
        for column in range(1 if ends else width):
            if column != best_column:
                _partition(rows[column, start:stop], goes_left, right_rows)
        spans[nodes, 0], spans[nodes, 1], spans[nodes, 2] = start, middle, depth + 1
        spans[nodes + 1, 0], spans[nodes + 1, 1], spans[nodes + 1, 2] = middle, stop, depth + 1
        pending[waiting], pending[waiting + 1] = nodes + 1, nodes
        nodes, waiting = nodes + 2, waiting + 2
    return links[:nodes].copy(), numbers[:nodes].copy()


@kernel(inline="always")
def _partition(rows: Ints, goes_left: Ints, right_rows: Ints) -> None:
    """Move the marked rows to the front, keeping order, without a branch to mispredict."""
    left, right = np.uint64(0), np.uint64(0)
    for row in rows:
        rows[left], right_rows[right] = row, row
        left += goes_left[row]
        right += np.uint64(1) - goes_left[row]
    for position in range(right):
        rows[left + np.uint64(position)] = right_rows[position]


@kernel()
def descend(links: Ints, numbers: Floats, X: Floats) -> Floats:
    """All rows go down a level at a time, which needs no branch that could be mispredicted."""
    nodes, moving = np.zeros(len(X), np.uint32), links[0, 1] > 0
    while moving:
        moving = False
        for row in range(len(X)):
            node = nodes[row]
            column, child = np.uint32(links[node, 0]), np.uint32(links[node, 1])
            right = np.uint32(np.float32(X[row, column]) > numbers[node, 0])
            nodes[row] = node + (child + right - node) * np.uint32(child > 0)
            moving |= links[nodes[row], 1] > 0
    predictions = np.empty(len(X))
    for row in range(len(X)):
        predictions[row] = numbers[nodes[row], 1]
    return predictions


@kernel()
def _forest(
    columns: Floats,
    order: Ints,
    y: Floats,
    weights: Floats,
    new_columns: Floats,
    trees: int,
    tried: int,
    min_split: int,
    state: Ints,
) -> Floats:
    n, n_new = len(y), new_columns.shape[1]
    total, counts = np.zeros(n_new), np.empty(n)
    rows, spans = np.empty((2, n_new), np.uint32), np.empty((2 * n, 3), np.uint64)
    # As bare constants these would make numba compile a second copy of grow.
    depth, leaf = n + 1, min(n, 1)
    for _ in range(trees):
        counts[:] = 0
        for _ in range(n):
            drawn = _draw_below(state, n)
            counts[drawn] += weights[drawn]
        links, numbers = grow(columns, order, y, counts, tried, depth, min_split, leaf, state)
        # In deep trees it is faster to send all rows down together than one at a time. They
        # move between two copies, to the front of their span if left and else to its back.
        for row in range(n_new):
            rows[0, row] = row
        spans[0, 0], spans[0, 1], spans[0, 2] = 0, n_new, 0
        for node in range(len(links)):
            start, stop, side = spans[node, 0], spans[node, 1], spans[node, 2]
            column, child = np.uint64(links[node, 0]), links[node, 1]
            cut, mean = numbers[node, 0], numbers[node, 1]
            if not child:
                for position in range(start, stop):
                    total[rows[side, position]] += mean
                continue
            left, right, other = start, stop, _ONE - side
            for position in range(start, stop):
                chosen = rows[side, position]
                is_left = np.uint64(new_columns[column, chosen] <= cut)
                rows[other, left], rows[other, right - _ONE] = chosen, chosen
                left, right = left + is_left, right + is_left - _ONE
            spans[child, 0], spans[child, 1], spans[child, 2] = start, left, other
            spans[child + 1, 0], spans[child + 1, 1], spans[child + 1, 2] = left, stop, other
    return total / trees
