"""Levels that few people have, pooled so that nothing names or counts them."""

import numpy as np
import pandas as pd

from mcsurv.data.labels import POOLED, labels
from mcsurv.data.shape import GRADES
from mcsurv.errors import DataWarning, warn


def _rare(values: pd.Series, min_cell: int) -> pd.Series:
    """A number with two values is a category too."""
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > 2:
        return pd.Series(False, values.index)
    return values.map(values.value_counts()).astype(float) < min_cell


def _is_graded(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and 2 < values.nunique() <= GRADES


def has_rare_value(values: pd.Series, min_cell: int) -> bool:
    """Of a category, or of a number with so few values that its moments give their counts."""
    return bool(_rare(values.astype(object) if _is_graded(values) else values, min_cell).any())


def _nearest_grades(values: pd.Series, min_cell: int) -> pd.Series:
    """The rarest value joins its nearest neighbour, until none is rare."""
    while len(counts := values.value_counts().sort_index()) > 1 and counts.min() < min_cell:
        rarest = counts.idxmin()
        others = counts.drop(rarest).index.to_numpy()
        values = values.mask(values == rarest, others[np.abs(others - rarest).argmin()])
    return values


def pooled_for_display(variables: pd.DataFrame, min_cell: int) -> pd.DataFrame:
    """The pool may itself be small; its count is hidden later, with the others that are."""
    variables = variables.reset_index(drop=True)
    for name, values in variables.items():
        if (rare := _rare(values, min_cell)).any():
            variables[name] = labels(values).mask(rare, POOLED)
    return variables


def pooled_for_a_model(variables: pd.DataFrame, min_cell: int) -> pd.DataFrame:
    """A model gives away each level's count, so a pool that is still small joins the commonest."""
    variables = variables.copy()
    for name, values in variables.items():
        if _is_graded(values) and has_rare_value(values, min_cell):
            variables[name] = _nearest_grades(values, min_cell)
            warn(DataWarning, f"The rare values of {name!r} join the nearest, by min_cell.")
        elif (rare := _rare(values, min_cell)).any():
            own = rare.sum() >= min_cell and not pd.api.types.is_numeric_dtype(values)
            variables[name] = values.mask(rare, POOLED if own else values.mode()[0])
            where = f"as {POOLED}" if own else "with the commonest"
            warn(DataWarning, f"The rare levels of {name!r} are pooled {where}, by min_cell.")
    return variables
