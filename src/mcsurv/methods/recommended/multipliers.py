"""A fitted calibration: what multiplies each person's hazard in each window of time."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Floats, Ints, Scaling
from mcsurv.methods.recommended.terms import Atoms, Shape

# Hazards are taken within this range where their logarithm is needed.
_HAZARDS = (1e-9, 50)
_LARGEST_LOG_MULTIPLIER = 30


def log_hazard(by_window: Floats) -> Floats:
    """Of each row's total, as a column."""
    return np.log(np.clip(by_window.sum(axis=1, keepdims=True), *_HAZARDS))


def multiplier_of(log_multiplier: Floats) -> Floats:
    return np.exp(np.clip(log_multiplier, -_LARGEST_LOG_MULTIPLIER, _LARGEST_LOG_MULTIPLIER))


@dataclass
class Risk:
    """The base's log cumulative hazard over its first `windows`, standardised."""

    windows: int
    scaling: Scaling

    @classmethod
    def of(cls, whole: Floats, windows: int) -> "Risk":
        # Rounded, so that rounding error is not taken for differences between people.
        return cls(windows, Scaling.of(log_hazard(whole[:, :windows]).round(9)))

    def __call__(self, whole: Floats) -> Floats:
        return self.scaling(log_hazard(whole[:, : self.windows]))[:, 0]

    def appended(self, Z: Floats, whole: Floats) -> Floats:
        return np.column_stack([Z, self(whole)])


@dataclass
class Calibration:
    """The log multiplier in window w is the sum over k of coefficient k, `spans[k, w]`, and the
    two `atoms` that `pairs[k]` names. The atoms read the covariates, and then the `risk`.

    Attributes:
        ends: The last grid point of each window.
        violations: Those that stood out from noise and got a term of their own, in standard errors.
        mean, draws: The coefficients; draw d belongs with the base's draw d.
        unshrunk: The coefficients if main effects were hardly shrunk, which shows the bias left.
        level: Only from format 1, which had no `risk` or `unshrunk`. There, the atom after the last
            is the base's log hazard in the window, less this.
    """

    atoms: Atoms
    pairs: Ints
    spans: Floats
    ends: Ints
    violations: Floats
    mean: Floats
    draws: Floats
    risk: Risk | None = None
    unshrunk: Floats | None = None
    level: Floats | None = None

    def with_effect(
        self, spans: Floats, mean: Floats, draws: Floats, unshrunk: Floats
    ) -> "Calibration":
        """With a site's effect as three more coefficients: on 1, on 1 again, and on the risk."""
        assert self.unshrunk is not None
        is_line = self.atoms.shapes == Shape.CLIPPED
        risk = np.argmax(np.where(is_line, self.atoms.columns, -1))
        return replace(
            self,
            pairs=np.vstack([self.pairs, [[0, 0], [0, 0], [risk, 0]]]),
            spans=np.vstack([self.spans, spans]),
            mean=np.append(self.mean, mean),
            draws=np.hstack([self.draws, draws]),
            unshrunk=np.append(self.unshrunk, unshrunk),
        )

    def rounded(self, decimals: int) -> "Calibration":
        names = ("mean", "draws", "unshrunk")
        return replace(self, **{name: getattr(self, name).round(decimals) for name in names})

    def multipliers(self, Z: Floats, whole: Floats, coefficients: Floats) -> Floats:
        """Sets of coefficients by rows by windows. `whole` is the base's hazard in each window."""
        if not len(self.mean):  # format 1, if it corrected nothing
            return np.ones((1, *whole.shape))
        values = self.atoms(self.risk.appended(Z, whole) if self.risk else Z).T
        (left, right), logs = self.pairs.T, np.empty((len(self.ends), len(coefficients), len(Z)))
        for window, span in enumerate(self.spans.T):
            if self.level is not None:
                own = log_hazard(whole[:, [window]]).T - self.level[window]
                values = np.vstack([values[: len(self.atoms)], own])
            if self.level is not None or not window:
                products = values[left] * values[right]
            logs[window] = (coefficients * span) @ products
        return np.moveaxis(multiplier_of(logs), 0, -1)
