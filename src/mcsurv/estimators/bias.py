"""Bias of anyone's predictions in a cohort whose outcomes are known."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.core.arrays import group_means
from mcsurv.core.bias import absolute_bias, relative_bias
from mcsurv.core.encoding import as_frame, subgroup_masks
from mcsurv.core.outcomes import check_times
from mcsurv.core.pseudo import pseudo_values
from mcsurv.errors import DataWarning, warn
from mcsurv.estimators.base import read_outcomes, subgroup_frame
from mcsurv.estimators.black_box import check_scores


def subgroup_bias(
    predictions: Any,
    X: Any,
    y: Any,
    times: Sequence[float],
    subgroups: Sequence[str] | None = None,
    **pseudo_options: Any,
) -> pd.DataFrame:
    """Each subgroup's mean prediction against its mean pseudo-value, the paper's benchmark.

    `pseudo_options` go to `pseudo_values`: `estimand`, `cause`, `censoring`, `covariates`.
    """
    frame, grid = as_frame(X), check_times(times)
    masks = subgroup_masks(frame, subgroups)
    groups = np.array(list(masks.values()))
    estimate = group_means(groups, check_scores(predictions, len(frame), grid))
    benchmark = group_means(
        groups, pseudo_values(*read_outcomes(y, len(frame)), grid, **pseudo_options)
    )
    relative = relative_bias(estimate, benchmark)
    if np.isnan(relative).any():
        warn(DataWarning, "Relative bias is undefined where the benchmark is zero.")
    return subgroup_frame(
        masks,
        grid,
        estimate=estimate,
        benchmark=benchmark,
        absolute_bias=absolute_bias(estimate, benchmark),
        relative_bias=relative,
    )
