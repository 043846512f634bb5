"""The search for one group, in one stretch of time, whose events stand out from noise."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import ndtri

from mcsurv.arrays import Floats, chunks
from mcsurv.methods.recommended.auditors import CONSTANT, Auditor
from mcsurv.methods.recommended.candidates import groups_of
from mcsurv.methods.recommended.exposure import Counts
from mcsurv.methods.recommended.terms import Atoms
from mcsurv.threads import each_block

# The chance that a search finds a pocket in a model that is right.
FALSE_ALARM = 0.05


class Pockets:
    """Groups cut at these columns' quartiles, and their intersections, in each stretch of time."""

    def __init__(self, Z: Floats, columns: Sequence[int], windows: int) -> None:
        groups = [group for j in columns for group in groups_of(Z[:, j], j)]
        self.Z, self.atoms = Z, [CONSTANT, *groups]
        up_to = np.tri(windows)
        self.spans = np.unique(np.vstack([up_to, 1 - up_to[:-1], np.eye(windows)]), axis=0)[::-1]
        self.found: list[tuple[np.intp, ...]] = []

    def worst(self, counts: Counts) -> tuple[Auditor, float] | None:
        """With its gap in standard errors, if that passes Bonferroni's threshold."""
        z = self._gaps(counts)
        for earlier in self.found:
            z[earlier] = 0
        if z.max() < -ndtri(FALSE_ALARM / 2 / max(int(np.count_nonzero(z)), 1)):
            return None
        self.found.append(place := np.unravel_index(np.argmax(z), z.shape))
        span, left, right = place
        return Auditor(self.atoms[left], self.atoms[right], self.spans[span]), float(z.max())

    def _gaps(self, counts: Counts) -> Floats:
        """|observed - expected| in standard errors, by span and pair of atoms."""
        atoms, windows = Atoms.of(self.atoms), counts.observed.shape[1]

        def of(rows: slice) -> Floats:
            sums = np.empty((2, windows, len(atoms), len(atoms)))
            inside = np.ascontiguousarray(atoms(self.Z[rows]))
            for window in range(windows):
                observed, expected = counts.observed[rows, window], counts.expected[rows, window]
                groups = inside[at_risk := observed + expected > 0]
                sums[0, window] = (groups.T * (observed - expected)[at_risk]) @ groups
                # Pooling observed and expected keeps small counts from looking significant.
                pooled = (observed + expected) * counts.weight[rows, 0] / 2
                groups *= np.sqrt(pooled[at_risk, None])
                sums[1, window] = groups.T @ groups
            return sums

        gaps, variances = reduce(np.add, each_block(of, chunks(len(self.Z))))
        gap, variance = np.tensordot(self.spans, gaps, 1), np.tensordot(self.spans, variances, 1)
        z = np.where(variance > 1, np.abs(gap), 0) / np.sqrt(np.maximum(variance, 1))
        return np.triu(z).round(9)
