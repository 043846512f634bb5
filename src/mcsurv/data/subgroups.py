"""Subgroups as masks, and results by subgroup as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Floats
from mcsurv.data.encoder import refuse_missing
from mcsurv.data.labels import labels, levels_of
from mcsurv.data.sample import EVERYONE, Sample
from mcsurv.data.table import require_columns
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, warn


def name_list(names: Sequence[str] | str | None) -> list[str]:
    """One name is a list of one."""
    return [] if names is None else [names] if isinstance(names, str) else [*map(str, names)]


def subgroup_masks(
    frame: pd.DataFrame, columns: Sequence[str] | str | None, incomplete: bool = False
) -> dict[str, Bools]:
    """`all`, then `column=level` for each level that occurs.

    Where `incomplete` rows are allowed, someone whose level is missing is only in `all`.
    """
    require_columns(frame, name_list(columns))
    masks = {EVERYONE: np.ones(len(frame), dtype=bool)}
    for name in name_list(columns):
        refuse_missing(name, frame[name].isna().to_numpy() & (not incomplete))
        levels = levels_of(frame[name])
        codes = pd.Index(levels).get_indexer(labels(frame[name]))
        masks |= {f"{name}={level}": codes == code for code, level in enumerate(levels)}
    return masks


def report_absent_subgroups(source: Sample, target: Sample) -> None:
    absent = target.subgroups.any(axis=1) & ~source.subgroups_of(target).any(axis=1)
    for name in np.array(target.subgroup_names)[absent]:
        warn(
            DataWarning,
            f"The source has nobody in {private(name, 'a subgroup')}, so weighting gives no "
            "estimate there.",
        )


def subgroup_frame(sample: Sample, times: Floats, **columns: Any) -> pd.DataFrame:
    """One row per subgroup and time, from arrays of that shape; `n` is the subgroup's size."""
    shape = (len(sample.subgroups), len(times))
    keys = {"subgroup": np.array(sample.subgroup_names)[:, None], "time": times}
    every = keys | columns | {"n": sample.sizes}
    return pd.DataFrame({name: np.broadcast_to(own, shape).ravel() for name, own in every.items()})
