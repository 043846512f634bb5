"""One person's survival curve, in the form that scikit-survival's metrics take."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.errors import InputError
from mcsurv.methods.recommended.timeline import Timeline


@dataclass(frozen=True, eq=False)
class SurvivalFunction:
    """Survival is `y` at the times `x`. Between them, it is what `predict` gives."""

    x: Floats
    y: Floats
    _timeline: Timeline

    # Those of scikit-survival's step functions, whose values are a y + b.
    a, b = 1.0, 0.0

    @property
    def domain(self) -> tuple[float, float]:
        return 0.0, float(self.x[-1])

    def __call__(self, times: Any) -> Any:
        asked = np.asarray(times, dtype=float)
        if not np.all((asked >= 0) & (asked <= self.x[-1] * (1 + 1e-9))):
            raise InputError(
                f"Times must lie between 0 and the end of the follow-up, about {self.x[-1]:.3g}."
            )
        x, y = np.append(self._timeline.origin, self.x), np.append(1, self.y)
        last = np.maximum(np.searchsorted(x, asked * (1 + 1e-12), side="right") - 1, 0)
        steps = self._timeline.is_step(x[np.minimum(last + 1, len(x) - 1)])
        return np.where(steps, y[last], np.interp(asked, x, y))[()]
