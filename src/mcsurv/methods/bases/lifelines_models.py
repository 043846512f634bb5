"""Training lifelines' models and reading their curves. lifelines itself is never imported."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.encoder import decode
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.discretion import private
from mcsurv.errors import InputError, check_choice

# Names that no covariate has.
_TIME, _EVENT = "(time)", "(event)"
_STEP_MODELS = (
    "KaplanMeierFitter",
    "NelsonAalenFitter",
    "BreslowFlemingHarringtonFitter",
    "AalenAdditiveFitter",
)


def is_fitted(model: Any) -> bool:
    return hasattr(model, "event_observed")


def has_steps(model: Any) -> bool:
    """Whether its curves end with the follow-up that it was fitted on."""
    breslow = getattr(model, "baseline_estimation_method", None) == "breslow"
    return breslow or any(each.__name__ in _STEP_MODELS for each in type(model).__mro__)


def _has_covariates(model: Any) -> bool:
    return not any(each.__name__ == "UnivariateFitter" for each in type(model).__mro__)


@dataclass(frozen=True)
class ModelColumns:
    """The encoded columns that vary in the training rows, and the strata by their own names."""

    columns: list[int]
    strata: list[str]

    def __call__(self, sample: Sample) -> pd.DataFrame:
        names = np.array(sample.encoding.column_names)[self.columns]
        frame = pd.DataFrame(sample.X[:, self.columns], columns=names)
        return frame.join(decode(sample.X, sample.encoding)[self.strata]) if self.strata else frame


def trained(model: Any, rows: Sample, outcomes: Outcomes) -> tuple[Any, ModelColumns]:
    strata = np.atleast_1d(getattr(model, "strata", None) or []).tolist()
    for name in strata:
        check_choice("covariate in the base's strata", name, rows.encoding.levels)
    used = (np.ptp(rows.X, axis=0) > 0) & ~np.isin(rows.encoding.column_covariates, strata)
    design = ModelColumns(np.flatnonzero(used).tolist(), strata)
    try:
        if not _has_covariates(model):
            return model.fit(outcomes.time, outcomes.failed), design
        frame = design(rows).assign(**{_TIME: outcomes.time, _EVENT: outcomes.failed})
        return model.fit(frame, duration_col=_TIME, event_col=_EVENT), design
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"lifelines could not train {type(model).__name__}: "
            f"{private(str(error).strip().splitlines()[0])} "
            "Give it a penalizer, or fit it yourself and pass the fitted model."
        ) from error


def survival_at(model: Any, X: pd.DataFrame | Floats, grid: Floats) -> Floats:
    """People by times. `grid` rises."""
    if type(model).__name__ in ("AalenJohansenFitter", "CoxTimeVaryingFitter"):
        raise InputError(
            f"{type(model).__name__} gives no survival curves. Pass a function of X instead."
        )
    if not _has_covariates(model):
        if type(model).__name__ == "NelsonAalenFitter":
            return np.tile(np.exp(-model.cumulative_hazard_at_times(grid)), (len(X), 1))
        return np.tile(model.survival_function_at_times(grid), (len(X), 1))
    people = X.reset_index(drop=True) if isinstance(X, pd.DataFrame) else X
    try:
        curves = model.predict_survival_function(people, times=grid)
    except Exception as error:  # lifelines and its formula parser raise many kinds
        raise InputError(
            f"lifelines could not predict from X: {private(str(error).strip()[:200])} Give X the "
            "columns, and only the strata, that the base was fitted with."
        ) from error
    # A stratified model groups the people by stratum, and Aalen's ignores the times.
    values = np.vstack([np.ones(len(X)), curves.sort_index(axis=1).to_numpy(float)])
    return values[np.searchsorted(curves.index, grid, side="right")].T
