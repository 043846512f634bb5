"""Newton's method with step halving, for convex losses."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.errors import ConvergenceWarning, InputError, warn

# Keeps the Hessian invertible, and the coefficients finite, under collinearity or separation.
TINY_PENALTY = 1e-6
# A step that promises less leaves the coefficients within 1e-7 standard errors of the answer.
TOLERANCE = 1e-14
# Newton's method needs about ten steps, and some dozens under separation.
_MAX_STEPS = 100
# After this many, a step is below the precision of a double.
MAX_HALVINGS = 60
# A loss that rises by less than this share of itself has only been rounded.
_ROUNDING = 1e-12


@dataclass
class Quadratic:
    """A loss at one point, with its first two derivatives."""

    loss: float
    gradient: Floats
    hessian: Floats


State = TypeVar("State", bound=Quadratic)


def with_ridge(state: Quadratic, precision: Floats | float, offset: Floats) -> Quadratic:
    """Adds a normal prior, from whose mean the point is `offset` away."""
    pull, curvature = precision * offset, precision * np.eye(len(offset))
    loss = state.loss + float(pull @ offset) / 2
    return Quadratic(loss, state.gradient + pull, state.hessian + curvature)


def minimise(
    evaluate: Callable[[Floats], State], start: Floats, model: str, tolerance: float = TOLERANCE
) -> tuple[Floats, State]:
    """The minimum and the state there. Stops when a step promises less than `tolerance`.

    If it cannot get there, it names the `model` in a warning, or in an error if it cannot start.
    """
    point, state = start, evaluate(start)
    for _ in range(_MAX_STEPS):
        step = _newton_step(state, model)
        if (promised := step @ state.gradient) < tolerance:
            return point, state
        rounding = _ROUNDING * (1 + abs(state.loss))
        for _ in range(MAX_HALVINGS):
            if (trial := evaluate(point - step)).loss <= state.loss + rounding:
                break
            step = step / 2
        else:
            break
        point, state = point - step, trial
    if promised > rounding:
        warn(
            ConvergenceWarning,
            f"{model} did not converge, so its results may be off. Look for extreme values, or for "
            "covariates that nearly duplicate each other.",
        )
    return point, state


def _newton_step(state: Quadratic, model: str) -> Floats:
    with suppress(np.linalg.LinAlgError):
        step = np.linalg.solve(state.hessian, state.gradient)
        if np.isfinite(state.loss) and np.isfinite(step).all():
            return step
    raise InputError(f"{model} cannot be fitted. Look for extreme values in the covariates.")
