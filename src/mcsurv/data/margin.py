"""What a published table says of one covariate, in the source's own terms."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Bools, Floats


class Part(NamedTuple):
    """A level, some merged levels or a band, and its share of the people.

    Its `ranges` include both ends. A category's values are the positions of its levels.
    """

    label: str
    share: float
    ranges: list[tuple[float, float]]

    def holds(self, values: Floats) -> Bools:
        return np.any([(low <= values) & (values <= high) for low, high in self.ranges], axis=0)


@dataclass(frozen=True)
class Margin:
    """`statistics` are any of a number's mean, sd, median, q1, q3, min and max.

    The `parts` do not overlap. What their shares leave of 1 belongs to all other values.
    """

    statistics: dict[str, float] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
