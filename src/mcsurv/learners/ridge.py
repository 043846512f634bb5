"""Ridge regression, for callers that fit it thousands of times on a few hundred rows."""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.kernels import kernel


@dataclass
class Linear:
    """Slopes, then the intercept."""

    coefficients: Floats

    def predict(self, X: Floats) -> Floats:
        return X @ self.coefficients[:-1] + self.coefficients[-1]


@kernel()
def ridge_coefficients(X: Floats, y: Floats, weights: Floats, penalty: float) -> Floats:
    """Ridge with a free intercept, by elimination: calling LAPACK costs more at this size."""
    width, chosen = X.shape[1], np.flatnonzero(weights)
    total = weights.sum()
    means = np.zeros(width + 1)
    for row in chosen:
        for a in range(width):
            means[a] += weights[row] * X[row, a] / total
        means[width] += weights[row] * y[row] / total
    system, centred = np.zeros((width, width + 1)), np.empty(width + 1)
    for row in chosen:
        for a in range(width):
            centred[a] = X[row, a] - means[a]
        centred[width] = y[row] - means[width]
        for a in range(width):
            for b in range(a, width + 1):
                system[a, b] += weights[row] * centred[a] * centred[b]
    for a in range(width):
        # In exact arithmetic no pivot is below the penalty.
        system[a, a] = max(system[a, a], 0.0) + penalty
        for b in range(a + 1, width):
            factor = system[a, b] / system[a, a]
            for c in range(b, width + 1):
                system[b, c] -= factor * system[a, c]
    coefficients = np.empty(width + 1)
    coefficients[width] = means[width]
    for a in range(width - 1, -1, -1):
        remainder = system[a, width]
        for b in range(a + 1, width):
            remainder -= system[a, b] * coefficients[b]
        coefficients[a] = remainder / system[a, a]
        coefficients[width] -= coefficients[a] * means[a]
    return coefficients
