"""Rows made up to match a published table, with the source's shapes and dependence."""

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.joint import Joint
from mcsurv.data.margin import Margin
from mcsurv.data.normal_joint import NormalJoint
from mcsurv.data.openness import left_open_by_table
from mcsurv.errors import OverlapWarning, warn

# A table lies beyond the source if its median is past the source's 5th or 95th percentile, if some
# of it is past all but the source's extremes, or if a level is this many times as common.
_FAR, _EXTREME, _SOME, _TIMES_AS_COMMON = 0.05, 0.00135, 0.15, 10


def rows_for(
    margins: dict[str, Margin], people: int, joint: Joint | NormalJoint, encoding: Encoding
) -> tuple[Floats, Floats | None]:
    """The rows, and what the table leaves open about them. Earlier formats left nothing open."""
    X, typical = joint.made_up(encoding, margins), joint.typical(encoding)
    columns = zip(encoding.levels.items(), encoding.positions(X).T, strict=True)
    if names := [n for (n, levels), own in columns if _lies_beyond(own, typical[n], bool(levels))]:
        warn(
            OverlapWarning,
            f"The summary lies beyond the source in {', '.join(names)}, so the estimates rest on "
            "extrapolation. Check its units.",
        )
    return X, left_open_by_table(X, encoding, margins, people) if isinstance(joint, Joint) else None


def _lies_beyond(theirs: Floats, ours: Floats, is_category: bool) -> bool:
    if is_category or len(np.unique(ours)) <= 2:
        levels, counts = np.unique(theirs, return_counts=True)
        usual = np.mean(ours[:, None] == levels, axis=0)
        return bool(np.any(counts / len(theirs) > np.maximum(_SOME, _TIMES_AS_COMMON * usual)))
    lowest, low, high, highest = np.quantile(ours, [_EXTREME, _FAR, 1 - _FAR, 1 - _EXTREME])
    outside = np.mean((theirs < lowest) | (theirs > highest))
    return bool(not low <= np.median(theirs) <= high or outside > _SOME)
