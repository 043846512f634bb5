"""An estimate with its 95% interval, and the one interval for a proportion."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

# With no event among n people, the 95% interval of the risk extends to this over n.
NONE_SEEN = -np.log(0.025)


class Interval(NamedTuple):
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan

    @classmethod
    def around(cls, estimate: float, half_width: float) -> "Interval":
        return cls(estimate, estimate - half_width, estimate + half_width)

    @classmethod
    def of_proportion(cls, estimate: float, half_width: float, size: float) -> "Interval":
        """Symmetric on the log-odds scale; at 0 or 1, what `size` people cannot rule out."""
        if np.isnan(half_width):
            return cls(estimate)
        if abs(estimate - (end := round(estimate))) < 1e-12:
            half_width = NONE_SEEN / max(size, 1)
            return cls(end, max(end - half_width, 0), min(end + half_width, 1))
        return cls(*expit(cls.around(logit(estimate), half_width / estimate / (1 - estimate))))
