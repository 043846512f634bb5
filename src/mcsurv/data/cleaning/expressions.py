"""Expressions on a cohort's table, whose columns may hold text. Errors name the row."""

from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Floats
from mcsurv.data.cleaning.columns import column, matches, numbers, refuse
from mcsurv.data.expressions import Scope, evaluate
from mcsurv.data.labels import labels
from mcsurv.errors import InputError


def derived_column(expression: Any, frame: pd.DataFrame) -> pd.Series:
    """The expression's value in each row, with truth as 1 and 0."""
    scope = _TableScope(frame, str(expression))
    values = scope.as_column(evaluate(expression, scope))
    return values.astype(float) if pd.api.types.is_bool_dtype(values) else values


def condition(expression: Any, frame: pd.DataFrame) -> Floats:
    """1 where the expression is true, 0 where it is false, and NaN where that is unknown."""
    scope = _TableScope(frame, str(expression))
    return scope.truth(evaluate(expression, scope))


class _TableScope(Scope):
    def __init__(self, frame: pd.DataFrame, expression: str) -> None:
        super().__init__(frame)
        self.frame, self.expression = frame, expression

    def as_column(self, values: Any) -> pd.Series:
        if isinstance(values, pd.Series):
            return values
        each_row = np.broadcast_to(values, len(self.frame))
        return pd.Series(each_row, self.frame.index, name=self.expression, copy=True)

    def column(self, name: str) -> pd.Series:
        return column(self.frame, name)

    def constant(self, value: Any) -> pd.Series:
        return pd.Series(np.nan if value is None else value, self.frame.index, name=repr(value))

    def numbers(self, values: Any) -> Floats:
        return numbers(self.as_column(values)).to_numpy()

    def truth(self, values: Any) -> Floats:
        parsed = numbers(values := self.as_column(values))
        refuse(values, parsed.notna() & ~parsed.isin([0, 1]), "is not true or false. Compare it.")
        return parsed.to_numpy()

    def is_missing(self, values: Any) -> Bools:
        return self.as_column(values).isna().to_numpy()

    def equals(self, values: Any, others: Any) -> Bools:
        ours, theirs = (self.as_column(each) for each in (values, others))
        if pd.api.types.is_numeric_dtype(ours) and pd.api.types.is_numeric_dtype(theirs):
            return ours.to_numpy(float, na_value=np.nan) == theirs.to_numpy(float, na_value=np.nan)
        return (labels(ours) == labels(theirs)).to_numpy()

    def equals_constant(self, values: Any, constant: Any) -> Bools:
        found = matches(values := self.as_column(values), constant)
        # A code compared with labels, or the reverse, would be false for everyone.
        holds_numbers = pd.api.types.is_numeric_dtype(values)
        mismatched = holds_numbers == isinstance(constant, str) and not isinstance(constant, bool)
        if mismatched and values.notna().any() and not found.any():
            raise InputError(
                f"{values.name!r} holds {'numbers' if holds_numbers else 'text'}, so it is never "
                f"{constant!r}. Check its coding, and value_labels."
            )
        return found.to_numpy()

    def choose(self, condition: Floats, if_true: Any, if_false: Any) -> pd.Series:
        options = (self.as_column(each).astype(object) for each in (if_true, if_false))
        chosen = self.as_column(np.where(condition == 1, *options))
        return chosen.mask(np.isnan(condition)).infer_objects()
