"""Array types, and small operations that many modules share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Rows = Bools | Ints | slice

# A 95% interval reaches this many standard errors either way.
Z_95 = 1.96
# Masks are copied as floats to multiply by them; this many cells at a time take 160 MB.
_MASK_CELLS = 20_000_000


def chunks(n: int, size: int = 5000) -> Iterator[slice]:
    """Slices that cover `n` rows, for work whose memory would otherwise grow with them."""
    return (slice(first, first + size) for first in range(0, n, size))


def keep_freed_memory() -> None:
    """Let glibc keep 64 MB of freed arrays, as it does once it has seen one of 32 MB freed.

    Otherwise it returns each block's arrays to the system, and getting them back takes longer than
    the arithmetic on them. This one is never written to, so it takes no memory.
    """
    np.empty(4_000_000)


def is_binary(X: Floats) -> Bools:
    return np.all((X.min(axis=0) == X) | (X.max(axis=0) == X), axis=0)


@dataclass
class Scaling:
    """Covariates to mean 0 and spread 1; a binary one spans 2, whatever its frequency."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, X: Floats) -> "Scaling":
        span = np.ptp(X, axis=0)
        spread = np.where(is_binary(X), span / 2, X.std(axis=0))
        return cls(X.mean(axis=0), np.where(span > 0, spread, np.inf))

    def __call__(self, X: Floats) -> Floats:
        return (X - self.centre) / self.spread


def standardised(X: Floats) -> Floats:
    """The columns that vary, with mean 0 and standard deviation 1."""
    X = np.asfortranarray(X, float)  # a column's sums are several times quicker so
    varying = X[:, np.ptp(X, axis=0) > 0]
    varying -= varying.mean(axis=0)
    return varying / np.sqrt(np.mean(varying**2, axis=0))


def extended(x: Floats, knots: Floats, values: Floats) -> Floats:
    """Straight between the knots, and on past the ends."""
    if len(knots) < 2:
        return 0 * x + values[0]
    first, last = (np.diff(values) / np.diff(knots))[[0, -1]]
    beyond = first * np.minimum(x - knots[0], 0) + last * np.maximum(x - knots[-1], 0)
    return np.interp(x, knots, values) + beyond


def ranks(values: Floats) -> Ints:
    """From 0; ties in their order."""
    return np.argsort(np.argsort(values, kind="stable"))


def even_quantiles(values: NDArray[Any], shares: Floats, count: int) -> NDArray[Any]:
    """`count` of these sorted values, each about as often as its share says."""
    passed = np.cumsum(shares)
    even = (np.arange(count) + 0.5) * passed[-1] / count
    return values[np.minimum(np.searchsorted(passed, even, "right"), len(values) - 1)]


def equal_rows(table: Bools) -> Iterator[tuple[Bools, Ints]]:
    """Each distinct row, and where it stands."""
    patterns, pattern = np.unique(table, axis=0, return_inverse=True)
    order = np.argsort(pattern.ravel(), kind="stable")
    return zip(patterns, np.split(order, np.cumsum(np.bincount(pattern.ravel()))[:-1]), strict=True)


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size, (sum of w)^2 / sum of w^2."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def tail_sums(values: Floats) -> Floats:
    """Row k is the sum of rows k and later."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def head_sums(values: Floats | Bools) -> Floats:
    """Row k is the sum of the rows before k; one row longer than `values`."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def group_sums(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """Row k is the sum of the rows whose group is k; there are at least `count` rows."""
    if values.ndim == 1:
        return np.bincount(groups, values, count).astype(float, copy=False)
    return np.array([group_sums(groups, column, count) for column in values.T]).T


def group_means(groups: Bools | Floats, values: Floats) -> Floats:
    """Means of `values` under each row of masks or weights; NaN where a group is empty."""
    total = groups.sum(axis=1, keepdims=True)
    blocks: list[Any] = np.array_split(groups, 1 + groups.size // _MASK_CELLS)
    return np.vstack([block @ values for block in blocks]) / np.where(total > 0, total, np.nan)
