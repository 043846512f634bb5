"""Steps along the last axis, time, of curves for many draws and people.

In memory, time comes first. Each step is then one pass over adjacent numbers, which is several
times as fast as numpy's `accumulate` and `diff`. Arithmetic on such arrays keeps their layout.
"""

from itertools import pairwise

import numpy as np

from mcsurv.arrays import Floats, Ints


def accumulate(operation: np.ufunc, curves: Floats, order: Ints | None = None) -> Floats:
    """In place, through the times in this `order`."""
    by_time = _by_time(curves)
    for earlier, later in pairwise(by_time if order is None else (by_time[k] for k in order)):
        operation(earlier, later, out=later)
    return curves


def increments(curves: Floats) -> Floats:
    """Since the previous time, or since 0."""
    by_time = _by_time(curves)
    steps = np.empty(by_time.shape)
    steps[0] = by_time[0]
    np.subtract(by_time[1:], by_time[:-1], out=steps[1:])
    return _as_curves(steps)


def product(curves: Floats, matrix: Floats) -> Floats:
    """`curves @ matrix`."""
    by_time = _by_time(curves)
    found = matrix.T @ by_time.reshape(len(by_time), -1)
    return _as_curves(found.reshape(len(found), *by_time.shape[1:]))


def _by_time(curves: Floats) -> Floats:
    return curves.transpose(-1, *range(curves.ndim - 1))


def _as_curves(by_time: Floats) -> Floats:
    return by_time.transpose(*range(1, by_time.ndim), 0)
