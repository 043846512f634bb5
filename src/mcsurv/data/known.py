"""Known outcomes of a target, on their way into its `Sample`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.data.labels import label
from mcsurv.data.sample import EVERYONE, Sample
from mcsurv.data.subgroups import subgroup_masks
from mcsurv.discretion import private
from mcsurv.errors import InputError, located, suggestion
from mcsurv.settings.known import Known


def known_figures(known: Any) -> list[Known]:
    """One is a list of one."""
    figures = [] if known is None else list(known) if isinstance(known, list | tuple) else [known]
    if not all(isinstance(each, Known) for each in figures):
        raise InputError("known must be a Known, as in Known(60, 0.55, n=400), or a list of them.")
    return figures


def with_known(target: Sample, known: Any, variables: pd.DataFrame) -> Sample:
    """`variables` has a row for each of the target's people, and the columns of the subgroups."""
    if not (figures := known_figures(known)):
        return target
    masks = []
    for figure in figures:
        column, _, level = (part.strip() for part in (figure.subgroup or EVERYONE).partition("="))
        with located(f"The known outcome {figure}"):
            groups = subgroup_masks(variables, [column] * bool(level), incomplete=True)
            name = f"{column}={label(level)}" if level else EVERYONE
            if name not in groups or not target.weights[groups[name]].any():
                raise InputError(
                    f"The target has nobody in {name}. {private(suggestion(name, groups), '')}"
                )
        masks.append(groups[name])
    return replace(target, known=figures, known_groups=np.array(masks))
