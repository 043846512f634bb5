"""The auditors of some people as a compact design matrix, and their multipliers' fit."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from mcsurv.arrays import Floats, Ints, chunks
from mcsurv.learners.newton import Quadratic, minimise
from mcsurv.methods.recommended.auditors import CONSTANT, Family
from mcsurv.methods.recommended.exposure import Counts, Exposure
from mcsurv.methods.recommended.multipliers import multiplier_of
from mcsurv.methods.recommended.sites.terms import SiteTerms
from mcsurv.methods.recommended.terms import Atoms
from mcsurv.threads import each_block

# A Newton step that promises less log-likelihood than this moves nothing by a tenth of its error.
_TOLERANCE = 1e-2
# Each thread holds three copies of this many rows of the matrix.
_GRAM_ROWS = 2000


class AuditorMatrix:
    """The auditors' values. Those that differ only in their spans share a column.

    With `sites`, each site has effects of its own besides, which are profiled out.
    """

    def __init__(self, Z: Floats, families: Sequence[Family], sites: SiteTerms | None) -> None:
        self.sites = sites
        auditors = [auditor for family in families for auditor in family.auditors]
        factors = [each for auditor in auditors for each in (auditor.left, auditor.right)]
        atoms = list(dict.fromkeys([CONSTANT, *factors]))
        number = {each: k for k, each in enumerate(atoms)}
        self.atoms = Atoms.of(atoms)
        self.pairs = np.array([[number[each.left], number[each.right]] for each in auditors])
        self.spans = np.array([each.span for each in auditors])
        distinct, self.column = np.unique(self.pairs, axis=0, return_inverse=True)
        self.values = np.empty((len(Z), len(distinct)))
        for rows in chunks(len(Z)):
            values = self.atoms(Z[rows])
            self.values[rows] = values[:, distinct[:, 0]] * values[:, distinct[:, 1]]

    def __getitem__(self, auditors: Ints) -> "AuditorMatrix":
        part = copy(self)
        used, part.column = np.unique(self.column[auditors], return_inverse=True)
        part.values = self.values[:, used]
        part.pairs, part.spans = self.pairs[auditors], self.spans[auditors]
        return part

    def log_multipliers(self, coefficients: Floats) -> Floats:
        by_column = np.zeros((self.values.shape[1], self.spans.shape[1]))
        np.add.at(by_column, self.column, coefficients[:, None] * self.spans)
        return self.values @ by_column

    def totals(self, weights: Floats) -> Floats:
        """Each auditor's sum of `weights`, which are rows by windows."""
        return np.sum((self.values.T @ weights)[self.column] * self.spans, axis=1)

    def scores(self, weights: Floats, on_sites: Floats | None) -> Floats:
        """Each row's part in `totals`, less what goes to its site: rows by auditors."""
        scores = self.values[:, self.column] * (weights @ self.spans.T)
        if self.sites and on_sites is not None:
            for k, own in enumerate(self.sites.components.scores(weights).T):
                scores -= own[:, None] * on_sites[self.sites.site, k]
        return scores

    def information(self, curvature: Floats) -> tuple[Floats, Floats | None]:
        """On the auditors; and their regression on each site's effects, by site and component.

        With B a site's cross-information and H its Hessian, that regression is H^-1 B, and the
        site takes B' H^-1 B from the information. So only differences within sites count fully.
        """
        if not (sites := self.sites):
            return self.gram(curvature), None
        sums = sites.sums(self.values, curvature)[..., self.column]
        cross = np.einsum("jwqk,kw->jqk", sums, self.spans)
        on_sites = np.linalg.inv(sites.information(curvature) + sites.precision) @ cross
        return self.gram(curvature) - np.tensordot(cross, on_sites, ([0, 1], [0, 1])), on_sites

    def gram(self, weights: Floats) -> Floats:
        def of(rows: slice) -> Floats:
            """By window."""
            values, roots = self.values[rows], np.sqrt(weights[rows].T)
            weighted = (values[own > 0] * own[own > 0, None] for own in roots)
            return np.array([each.T @ each for each in weighted])

        inner = reduce(np.add, each_block(of, chunks(len(weights), _GRAM_ROWS)))
        by_auditor = (each[self.column][:, self.column] for each in inner)
        return reduce(
            np.add, (g * np.outer(s, s) for g, s in zip(by_auditor, self.spans.T, strict=True))
        )


@dataclass
class State(Quadratic):
    """`hessian` includes the prior, and `information` does not."""

    information: Floats
    counts: Counts
    on_sites: Floats | None


def state_at(matrix: AuditorMatrix, exposure: Exposure, precision: Floats, at: Floats) -> State:
    logs, sites = matrix.log_multipliers(at), matrix.sites
    counts = sites.profiled(exposure, logs) if sites else exposure.counts(multiplier_of(logs))
    (information, on_sites), prior_gradient = matrix.information(counts.curvature), precision @ at
    loss = counts.loss + float(prior_gradient @ at) / 2
    gradient = matrix.totals(counts.expected - counts.observed) + prior_gradient
    return State(loss, gradient, information + precision, information, counts, on_sites)


def refit(
    matrix: AuditorMatrix, exposure: Exposure, precision: Floats, initial: Floats
) -> tuple[Floats, State]:
    state = partial(state_at, matrix, exposure, precision)
    return minimise(state, initial, "The calibration", _TOLERANCE)
