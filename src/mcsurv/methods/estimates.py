"""What every method returns."""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.support import Flags

# The fields, and columns, of the recommended estimator's answer.
ENDS = ("estimate", "lower", "upper", "prediction_lower", "prediction_upper")


@dataclass(frozen=True)
class Estimates:
    """One method's answer for one target and estimand. What the method does not give is None.

    Attributes:
        estimate, lower, upper: Subgroups by times, with a 95% interval.
        flags: Where the estimate rests on extrapolation.
        rounds: The corrections that Algorithm 1 applied, for each time.
        capped: Where it ran out of rounds, with its criterion still unmet.
        short_interval: A column; where weights are so uneven that the interval is too narrow.
        predictions: People by times.
        prediction_lower, prediction_upper: The 95% range for a new site, which may fare otherwise.
        without_known: The estimate without the target's known outcomes, if it has any.
    """

    estimate: Floats
    lower: Floats | None = None
    upper: Floats | None = None
    flags: Flags | None = None
    rounds: Ints | None = None
    predictions: Floats | None = None
    short_interval: Bools | None = None
    capped: Bools | None = None
    prediction_lower: Floats | None = None
    prediction_upper: Floats | None = None
    without_known: Floats | None = None

    @classmethod
    def averaging(cls, predictions: Floats, target: Sample) -> "Estimates":
        return cls(target.means(predictions), predictions=predictions)

    @classmethod
    def with_half_width(
        cls, estimate: Floats, half_width: Floats, bound: Floats, short: Bools | None = None
    ) -> "Estimates":
        """The interval is cut to the possible range, unless the estimate itself is outside it."""
        return cls(
            estimate,
            np.maximum(estimate - half_width, np.minimum(estimate, 0)),
            np.minimum(estimate + half_width, np.maximum(estimate, bound)),
            short_interval=short,
        )
