"""The search for one group, in one stretch of time, whose events stand out from noise."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from mcsurv.arrays import Floats, chunks
from mcsurv.methods.recommended.auditors import CONSTANT, Auditor
from mcsurv.methods.recommended.candidates import groups_of
from mcsurv.methods.recommended.exposure import Counts
from mcsurv.methods.recommended.terms import Atoms

# The chance that a search finds a pocket in a model that is right.
FALSE_ALARM = 0.05
_ROWS_AT_ONCE = 20_000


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
        gaps, variances = np.zeros((2, windows, len(atoms), len(atoms)))
        for rows in chunks(len(self.Z), _ROWS_AT_ONCE):
            values = atoms(self.Z[rows])
            for window in range(windows):
                observed, expected = counts.observed[rows, window], counts.expected[rows, window]
                at_risk = observed + expected > 0
                auditors = values[at_risk]
                gaps[window] += (auditors.T * (observed - expected)[at_risk]) @ auditors
                # Pooling observed and expected keeps small counts from looking significant.
                pooled = (observed + expected) * counts.weight[rows, 0] / 2
                weighted = auditors**2 * np.sqrt(pooled[at_risk, None])
                variances[window] += weighted.T @ weighted
        gap, variance = np.tensordot(self.spans, gaps, 1), np.tensordot(self.spans, variances, 1)
        z = np.where(variance > 1, np.abs(gap), 0) / np.sqrt(np.maximum(variance, 1))
        return np.triu(z).round(9)
