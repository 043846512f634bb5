"""Averaging over which terms are in a model, by Gibbs sampling under a quadratic loss.

A term is either absent or normal a priori. Coefficients are integrated out, and the regression
on the present terms is updated in place, so a step that changes nothing costs a few operations.
"""

from dataclasses import dataclass
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.kernels import kernel

ALWAYS = -1
# A chain starts from the last round's terms, so it needs few sweeps to forget them.
_BURN_IN = 20
_UNCHECKED = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "arcp", "contract"}}


@dataclass
class Prior:
    """A `group` shares an inclusion probability, Beta(*beta_shapes[group]); see ALWAYS."""

    precision: Floats
    group: Ints
    beta_shapes: Floats


@dataclass
class Posterior:
    mean: Floats
    draws: Floats
    present: Bools


class Luck(NamedTuple):
    """A run's random numbers. They are drawn first, so that runs can share threads in any order."""

    uniform: Floats
    noise: Floats

    @classmethod
    def of(cls, rng: np.random.Generator, terms: int, draws: int, sweeps: int = 0) -> "Luck":
        """The draws are spread evenly over the sweeps, of which there is at least one for each."""
        uniform = rng.random((_BURN_IN + max(sweeps, draws), terms))
        return cls(uniform, rng.standard_normal((draws, terms)))


def sample_posterior(
    hessian: Floats, linear: Floats, prior: Prior, present: Bools, luck: Luck
) -> Posterior:
    """For the loss b'(hessian)b / 2 - (linear)'b, starting from the terms `present`."""
    system = np.column_stack([hessian, linear])
    system[np.diag_indices(len(linear))] += prior.precision
    thresholds, noise = np.log(luck.uniform / (1 - luck.uniform)), luck.noise
    # The kernel allocates nothing, which makes it several times quicker to compile.
    n, counts = len(linear), np.zeros((len(prior.beta_shapes), 2))
    counts[:, 1] = np.bincount(prior.group[prior.group != ALWAYS], minlength=len(counts))
    vectors, places = np.zeros((6, n + 1)), np.full((2, n), -1)
    vectors[0, :n], vectors[1, :n] = np.diag(system), linear
    shares = prior.group, prior.beta_shapes, counts
    work_space = np.zeros((3, n, n + 1)), vectors, places
    _gibbs(system, prior.precision, *shares, present, thresholds, noise, *work_space)
    return Posterior(vectors[2, :n], noise, places[1] >= 0)


@kernel(nogil=True, **_UNCHECKED)
def _gibbs(
    system: Floats,
    precision: Floats,
    group: Ints,
    beta_shapes: Floats,
    counts: Floats,
    present: Bools,
    thresholds: Floats,
    draws: Floats,
    matrices: Floats,
    vectors: Floats,
    places: Ints,
) -> None:
    """Turns the standard normal `draws` into posterior ones, and fills in their mean.

    `counts` holds each group's terms that are present and absent; the last three are work space.
    """
    n = len(precision)
    # Each present term's coefficient in the regression of every column, and of `linear`, on them.
    solved, covariance, factor = matrices[0], matrices[1], matrices[2]
    # What the present terms leave of each term's curvature and linear coefficient.
    curvature, linear = vectors[0], vectors[1]
    mean, row, loading, noise = vectors[2], vectors[3], vectors[4], vectors[5]
    members, place = places[0], places[1]
    size, drawn, sweeps = 0, 0, len(thresholds) - _BURN_IN
    for sweep in range(-1, len(thresholds)):
        for term in range(n):
            at, kind = place[term], group[term]
            inside = at >= 0
            if sweep < 0 or kind == ALWAYS:  # the first pass only sets up the start
                wanted = present[term] or kind == ALWAYS
            else:
                left = curvature[term] if curvature[term] > precision[term] else precision[term]
                variance = covariance[at, at] if inside else 1 / left
                effect = solved[at, n] if inside else linear[term] * variance
                ratio = (beta_shapes[kind, 0] + counts[kind, 0] - inside) / (
                    beta_shapes[kind, 1] + counts[kind, 1] - 1 + inside
                )
                evidence = (
                    log(precision[term] * variance * ratio * ratio) + effect * effect / variance
                ) / 2
                wanted = evidence > thresholds[sweep, term]
            if wanted == inside:
                continue
            sign = 1.0 if wanted else -1.0
            if wanted:
                for j in range(n + 1):
                    row[j] = system[term, j]
                for k in range(size):
                    loading[k], weight = solved[k, term], system[term, members[k]]
                    _subtract(row, weight, solved[k], n + 1)
                pivot = row[term]
            else:
                pivot = 1 / covariance[at, at]
                for j in range(n + 1):
                    row[j] = solved[at, j] * pivot
                for k in range(size):
                    loading[k] = -covariance[k, at] * pivot
            for k in range(size):
                weight = sign * loading[k] / pivot
                _subtract(solved[k], weight, row, n + 1)
                _subtract(covariance[k], -weight, loading, size)
            for j in range(n):
                curvature[j] -= sign / pivot * (row[j] * row[j])
            _subtract(linear, sign * row[n] / pivot, row, n)
            if wanted:
                for j in range(n + 1):
                    solved[size, j] = row[j] / pivot
                for k in range(size):
                    covariance[k, size] = covariance[size, k] = -loading[k] / pivot
                covariance[size, size], members[size], place[term] = 1 / pivot, term, size
                size += 1
            else:
                size -= 1
                for j in range(n + 1):
                    solved[at, j] = solved[size, j]
                for k in range(size + 1):
                    covariance[at, k] = covariance[size, k]
                for k in range(size + 1):
                    covariance[k, at] = covariance[k, size]
                members[at], place[members[size]] = members[size], at
                place[term] = -1
            if kind != ALWAYS:
                counts[kind, 0] += sign
                counts[kind, 1] -= sign
        if sweep < _BURN_IN:
            continue
        for k in range(size):
            mean[members[k]] += solved[k, n] / sweeps
        if (sweep - _BURN_IN + 1) * len(draws) >= (drawn + 1) * sweeps:
            _correlate(covariance, draws[drawn], size, factor, noise)
            for j in range(n):
                draws[drawn, j] = 0.0
            for k in range(size):
                draws[drawn, members[k]] = solved[k, n] + noise[k]
            drawn += 1


@kernel(no_cpython_wrapper=True, **_UNCHECKED)
def _correlate(
    covariance: Floats, noise: Floats, size: int, factor: Floats, result: Floats
) -> None:
    """The Cholesky factor of the leading block, times `noise`."""
    for i in range(size):
        result[i] = 0.0
        for j in range(i + 1):
            rest = covariance[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            factor[i, j] = sqrt(rest if rest > 1e-14 else 1e-14) if i == j else rest / factor[j, j]
            result[i] += factor[i, j] * noise[j]


@kernel(no_cpython_wrapper=True, _nrt=False, fastmath={"contract"})
def _subtract(values: Floats, weight: float, others: Floats, count: int) -> None:
    for j in range(np.uint64(count)):  # unsigned, so that it compiles to vector instructions
        values[j] -= weight * others[j]
