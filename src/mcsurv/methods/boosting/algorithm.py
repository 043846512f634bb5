"""Algorithm 1 of the paper, for one time.

Scores and pseudo-values are divided by their upper bound C on the way in, so the buckets, the
clipping and the stopping rule do not depend on the unit of time.
"""

from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Bools, Floats
from mcsurv.errors import InputError, check_choice
from mcsurv.methods.boosting.auditors import Auditor, Correction
from mcsurv.methods.boosting.guard import stands_out

WHOLE_RANGE = -1
# Two buckets may hold the same rows, and rounding must not decide between them.
CLEARLY_WORSE = 1 + 1e-9


@dataclass(frozen=True)
class Boosting:
    """The paper has no `clip` or `whole_range`, and its `bound` is from the pseudo-values."""

    eta: float = 0.3
    alpha: float = 1e-4
    max_rounds: int = 20
    buckets: int = 2
    fixed_buckets: bool = False
    stopping: str = "paper"
    clip: bool = True
    bound: str = "possible"
    whole_range: bool = True

    def __post_init__(self) -> None:
        check_choice("stopping rule", self.stopping, ("paper", "guarded"))
        check_choice("bound", self.bound, ("possible", "pseudo_values"))
        if not (0 < self.eta < np.inf and self.alpha >= 0):
            raise InputError(
                f"eta must be above 0 and alpha at least 0, not {self.eta}, {self.alpha}."
            )
        for name, least in (("max_rounds", 0), ("buckets", 1)):
            if not isinstance(value := getattr(self, name), Integral) or value < least:
                raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")

    def bound_of(self, pseudo: Floats, possible: float) -> float:
        return (
            float(pseudo.max()) if self.bound == "pseudo_values" and pseudo.max() > 0 else possible
        )


@dataclass
class Calibrator:
    """Each round's worst bucket, and its violation. All but perhaps the last are `applied`."""

    settings: Boosting
    bound: float
    buckets: list[int] = field(default_factory=list)
    violations: list[float] = field(default_factory=list)
    applied: int = 0
    corrections: list[Correction] = field(default_factory=list)
    fitted: Floats | None = None

    @property
    def stop_reason(self) -> str:
        if self.applied == len(self.violations):
            return "max_rounds"
        return "converged" if self.violations[-1] <= self.settings.alpha else "noise"

    def predict(self, X: Floats, scores: Floats) -> Floats:
        start = current = self.start(scores)
        for bucket, correction in zip(self.buckets, self.corrections, strict=False):
            inside = self.in_bucket(bucket, start, current)
            current = self.update(current, correction.predict(X) * inside)
        return current * self.bound

    def start(self, scores: Floats) -> Floats:
        return self._clipped(scores / (self.bound or 1))

    def update(self, current: Floats, correction: Floats) -> Floats:
        return self._clipped(current - self.settings.eta * correction)

    def in_bucket(self, bucket: int, start: Floats, current: Floats) -> Bools:
        """Unclipped, a prediction outside the range is in none."""
        if bucket == WHOLE_RANGE:
            return np.ones(len(start), dtype=bool)
        values, count = start if self.settings.fixed_buckets else current, self.settings.buckets
        top = (bucket + 1) / count
        below = values <= top if bucket == count - 1 else values < top
        return below & (values >= bucket / count)

    def _clipped(self, values: Floats) -> Floats:
        return np.clip(values, 0, 1) if self.settings.clip else values


class _Audit(NamedTuple):
    bucket: int
    violation: float
    correction: Correction
    values: Floats


def boost(
    X: Floats,
    weight: Floats,
    n_calibration: int,
    auditor: Auditor,
    settings: Boosting,
    scores: Floats,
    pseudo: Floats,
    bound: float,
) -> Calibrator:
    """Calibrate on the first `n_calibration` rows, which `auditor` holds; validate on the rest."""
    model = Calibrator(settings, settings.bound_of(pseudo, bound))
    start = current = model.start(scores)
    pseudo, weight = pseudo / (model.bound or 1), weight / weight[n_calibration:].mean()
    fit, check = slice(n_calibration), slice(n_calibration, None)
    for _ in range(settings.max_rounds):
        residual = current - pseudo
        worst, best_merit = None, 0.0
        for bucket in range(WHOLE_RANGE if settings.whole_range else 0, settings.buckets):
            inside = model.in_bucket(bucket, start, current)
            repeats_the_whole = settings.whole_range and bucket != WHOLE_RANGE and inside.all()
            if repeats_the_whole or not inside[fit].any():
                continue
            correction = auditor(residual[fit], inside[fit])
            values = correction.predict(X) * inside
            violation = float(np.mean((values * residual * weight)[check]))
            # Guarded, a correction that the validation rows contradict is the last choice.
            merit = abs(violation) if settings.stopping == "paper" else max(violation, 0)
            if worst is None or merit > best_merit * CLEARLY_WORSE:
                worst, best_merit = _Audit(bucket, abs(violation), correction, values), merit
        model.buckets.append(worst.bucket if worst else WHOLE_RANGE)
        model.violations.append(worst.violation if worst else 0.0)
        if not worst or worst.violation <= settings.alpha:
            break
        if settings.stopping == "guarded" and not stands_out(
            X, residual * weight, worst.values, n_calibration, started=model.applied > 0
        ):
            break
        model.corrections.append(worst.correction)
        model.applied += 1
        current = model.update(current, worst.values)
    model.fitted = current * model.bound
    return model
