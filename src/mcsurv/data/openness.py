r"""What a table, or a target's gaps, leave open about its covariates.

The real people may differ from the made-up ones by a tilt $\exp(\theta^\top \phi(x))$, where $\phi$
are the covariates' contrasts and their products. Its prior is normal, with the usual differences
between populations, and it is conditioned on leaving all that is known as it is. The result is a
matrix $G$ with a row for each person and a column for each independent tilt. To first order, the
mean of $f$ then has the standard deviation $\lVert \operatorname{Cov}(f, G) \rVert$.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from mcsurv.arrays import Bools, Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.margin import Margin
from mcsurv.data.matching import LUMP, QUARTILES, USUAL_TILTS, tilts
from mcsurv.data.shape import Shape

# How far the correlation of two covariates differs between populations.
_USUAL_CHANGE_IN_CORRELATION = 0.1
_MOST_PAIRED = 24


def left_open_by_table(
    X: Floats, encoding: Encoding, margins: Mapping[str, Margin], people: int
) -> Floats:
    """`X` was made up to match the `margins` of so many `people`."""
    columns = dict(zip(encoding.levels, encoding.positions(X).T, strict=True))
    own = {name: _tilts(values, bool(encoding.levels[name])) for name, values in columns.items()}
    # A small sample differs from its population too.
    chance = np.sqrt(1 + 1 / people / _USUAL_CHANGE_IN_CORRELATION**2)
    first = [each[:, 0] / each[:, 0].std() for each in own.values() if each.shape[1]]
    pairs = [a * b for a, b in combinations(first[:_MOST_PAIRED], 2)]
    G = np.column_stack(
        [*own.values(), *(_USUAL_CHANGE_IN_CORRELATION * chance * p for p in pairs)]
    )
    known = [s for name, margin in margins.items() for s in _statistics(margin, columns[name])]
    return _leaving(G, np.column_stack([np.ones(len(X)), *known]))


def left_open_by_gaps(X: Floats, encoding: Encoding, gaps: Bools) -> Floats:
    """`X` is complete, and `gaps` says which of each row's covariates were filled in.

    Each observed value of a covariate says more about how the others lie.
    """
    columns = zip(encoding.positions(X).T, encoding.levels.values(), strict=True)
    own = [_tilts(values, bool(levels)) for values, levels in columns]
    found = []
    for j in np.flatnonzero(gaps.any(axis=0)):
        rows, G = gaps[:, j], np.zeros_like(own[j])
        others = [each for k, each in enumerate(own) if gaps[:, k].mean() < 0.5 and k != j]
        known = np.column_stack([np.ones(len(X)), *others])
        if len(X) > 2 * known.shape[1]:
            G = own[j] - known @ np.linalg.lstsq(known, own[j], rcond=None)[0]
        found.append(rows[:, None] * G / np.sqrt(1 + np.sum(~rows) * own[j].var(axis=0)))
    return np.hstack(found)


def _tilts(values: Floats, is_category: bool) -> Floats:
    """People by directions."""
    if is_category:
        shape = Shape.of(values, np.ones(len(values)), is_category)
        return shape.leading[shape.bins(values)] * USUAL_TILTS[0]
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    return tilts(counts / len(values))[position]


def _statistics(margin: Margin, values: Floats) -> list[Floats]:
    """The functions of a person whose means the table gives."""
    given, scaled = margin.statistics, (values - values.mean()) / (values.std() or 1)
    found = [scaled**power for power, key in enumerate(("mean", "sd"), 1) if key in given]
    quantiles = [given[key] for key in QUARTILES if key in given]
    found += [1.0 * (values < each) for each in quantiles if np.mean(values == each) < LUMP]
    return found + [1.0 * part.holds(values) for part in margin.parts]


def _leaving(G: Floats, known: Floats) -> Floats:
    """The tilts that leave the means of `known` as they are."""
    G = G - G.mean(axis=0)
    if not G.shape[1]:
        return G
    _, sizes, axes = np.linalg.svd(known.T @ G / len(G))
    return G @ axes[np.sum(sizes > 1e-9) :].T
