"""The product of 1 - hazard over a row's first steps, where hazard = loadings @ increments."""

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.kernels import kernel

# Below this hazard, log(1 - h) = -h - h^2 / 2 to a relative error of 3e-5.
_SMALL_HAZARD = 0.01


def product_limit(loadings: Floats, increments: Floats, steps: Ints, exact: bool) -> Floats:
    """One product per entry of `steps` (rows by times); rows are sorted by follow-up.

    The exact product costs rows x steps. Otherwise small hazards go through running sums of
    the series, and only the few large ones, late in follow-up or at ties, are multiplied out.
    """
    loadings, increments = np.ascontiguousarray(loadings), np.ascontiguousarray(increments)
    if exact:
        return _multiply(loadings, np.ascontiguousarray(increments.T), steps)
    reach = np.zeros((len(increments) + 1, loadings.shape[1]))
    np.maximum.at(reach, steps.max(axis=1), np.abs(loadings))
    largest = np.maximum.accumulate(reach[::-1])[::-1][1:]
    large = (largest * np.abs(increments)).sum(axis=1) > _SMALL_HAZARD
    large_steps = np.concatenate([[0], np.cumsum(large)])[steps]
    product = _multiply(loadings, np.ascontiguousarray(increments[large].T), large_steps)
    small = increments * ~large[:, None]
    for column, counts in enumerate(steps.T):
        order = np.argsort(counts, kind="stable")
        product[:, column] *= np.exp(-_series(loadings, small, np.ascontiguousarray(counts), order))
    return product


@kernel(fastmath={"reassoc"})
def _multiply(loadings: Floats, increments: Floats, steps: Ints) -> Floats:
    product = np.empty(steps.shape)
    factors, width = np.empty(increments.shape[1]), loadings.shape[1]
    for row in range(len(loadings)):
        running, done = 1.0, np.uint64(0)
        for column in range(steps.shape[1]):
            stop = np.uint64(steps[row, column])
            if 0 < stop < done:
                running, done = 1.0, np.uint64(0)
            if width == 1:
                for step in range(done, stop):
                    running *= max(1.0 - loadings[row, 0] * increments[0, step], 0.0)
            else:
                for step in range(done, stop):
                    factors[step] = 1.0
                for feature in range(width):
                    for step in range(done, stop):
                        factors[step] -= loadings[row, feature] * increments[feature, step]
                for step in range(done, stop):
                    running *= max(factors[step], 0.0)
            product[row, column], done = running if stop else 1.0, max(stop, done)
    return product


@kernel()
def _series(loadings: Floats, increments: Floats, steps: Ints, order: Ints) -> Floats:
    width = loadings.shape[1]
    first, second = np.zeros(width), np.zeros((width, width))
    total = np.zeros(len(loadings))
    done = 0
    for row in order:
        for step in range(done, steps[row]):
            for a in range(width):
                first[a] += increments[step, a]
                for b in range(width):
                    second[a, b] += increments[step, a] * increments[step, b] / 2
        done = steps[row]
        for a in range(width):
            total[row] += loadings[row, a] * first[a]
            for b in range(width):
                total[row] += loadings[row, a] * second[a, b] * loadings[row, b]
    return total
