"""Newton's method with step halving, for convex losses."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from mcsurv.core.arrays import Floats

# Keeps the Hessian invertible, and the coefficients finite, under collinearity or separation.
TINY_PENALTY = 1e-6
_MAX_STEPS = 100


class Curvature(Protocol):
    loss: float
    gradient: Floats
    hessian: Floats


State = TypeVar("State", bound=Curvature)


def minimise(
    evaluate: Callable[[Floats], State], start: Floats, tolerance: float = 1e-14
) -> tuple[Floats, State]:
    """The minimum and the state there. Stops when a step promises less than `tolerance`."""
    point, state = start, evaluate(start)
    for _ in range(_MAX_STEPS):
        step = np.linalg.solve(state.hessian, state.gradient)
        if step @ state.gradient < tolerance:
            break
        rounding = 1e-12 * (1 + abs(state.loss))
        while (trial := evaluate(point - step)).loss > state.loss + rounding:
            step = step / 2
        point, state = point - step, trial
    return point, state
