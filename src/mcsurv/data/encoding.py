"""How covariates map to the columns of a matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats


@dataclass(frozen=True)
class Encoding:
    """Each covariate's levels, or None for a number. The first level is the reference."""

    levels: dict[str, list[str] | None]

    @property
    def column_covariates(self) -> list[str]:
        """The covariate behind each column of the matrix."""
        return [name for name, levels in self.levels.items() for _ in _indicated(levels)]

    @property
    def column_names(self) -> list[str]:
        return [
            name if level is None else f"{name}={level}"
            for name, levels in self.levels.items()
            for level in _indicated(levels)
        ]

    @property
    def columns(self) -> dict[str, list[int]]:
        """Those of each covariate."""
        found: dict[str, list[int]] = {name: [] for name in self.levels}
        for column, name in enumerate(self.column_covariates):
            found[name].append(column)
        return found

    @property
    def categories(self) -> list[list[int]]:
        """The columns of each covariate that has three levels or more."""
        return [columns for columns in self.columns.values() if len(columns) > 1]

    def positions(self, X: Floats) -> Floats:
        """A column for each covariate: its number, or the position of its level.

        A gap is NaN, and a level that the source lacked is -1.
        """
        found = np.empty((len(X), len(self.levels)))
        for j, (name, columns) in enumerate(self.columns.items()):
            block, count = X[:, columns], len(self.levels[name] or [])
            found[:, j] = block @ np.arange(1, count) if count > 1 else block[:, 0] - count
            if count:
                found[(block % 1 > 0).any(axis=1), j] = -1
        return found

    def filled(self, X: Floats, positions: Floats) -> Floats:
        """`X`, with its gaps taken from these `positions`."""
        blocks = [
            own[:, None] == np.arange(len(levels))[len(levels) > 1 :] if levels else own[:, None]
            for own, levels in zip(positions.T, self.levels.values(), strict=True)
        ]
        return np.where(np.isnan(X), np.hstack(blocks), X)


def _indicated(levels: list[str] | None) -> Sequence[str | None]:
    return [None] if levels is None else levels[1:] or levels
