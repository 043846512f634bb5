"""Array types, and the random streams that every stage draws from."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def stream(seed: int, study: str, replicate: int, stage: str) -> np.random.Generator:
    """A generator that depends on these four things alone: not on batch, order or core count."""
    return np.random.default_rng(
        [seed, zlib.crc32(study.encode()), replicate, zlib.crc32(stage.encode())]
    )


def standardised(X: Floats) -> Floats:
    """The columns that vary, with mean 0 and standard deviation 1."""
    varying = X[:, np.ptp(X, axis=0) > 0]
    return (varying - varying.mean(axis=0)) / varying.std(axis=0)


def tail_sums(values: Floats) -> Floats:
    """Row k is the sum of rows k and later."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def head_sums(values: Floats | Bools) -> Floats:
    """Row k is the sum of the rows before k; one row longer than `values`."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def group_means(groups: Bools | Floats, values: Floats) -> Floats:
    """Means of `values` under each row of masks or weights; NaN where a group is empty."""
    total = groups.sum(axis=1, keepdims=True)
    return (groups @ values) / np.where(total > 0, total, np.nan)
