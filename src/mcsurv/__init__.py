"""Multicalibration for censored survival data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from mcsurv.data.summary import Summary
    from mcsurv.errors import InputError, McsurvWarning
    from mcsurv.estimators.diagnostics import audit, overlap
    from mcsurv.estimators.functions import concordance_index, pseudo_values
    from mcsurv.estimators.ipsw import IPSW
    from mcsurv.estimators.mcboost import MCBoost
    from mcsurv.estimators.plotting import plot_estimates
    from mcsurv.estimators.recommended import MulticalibratedSurvival
    from mcsurv.estimators.validation import validate
    from mcsurv.settings.known import Known
    from mcsurv.settings.score import Score

__all__ = [
    "IPSW",
    "InputError",
    "Known",
    "MCBoost",
    "McsurvWarning",
    "MulticalibratedSurvival",
    "Score",
    "Summary",
    "audit",
    "concordance_index",
    "overlap",
    "plot_estimates",
    "pseudo_values",
    "validate",
]

# Loaded on first use, so that a workflow job pays only for the imports it needs.
_HOMES = {
    "IPSW": "estimators.ipsw",
    "InputError": "errors",
    "Known": "settings.known",
    "MCBoost": "estimators.mcboost",
    "McsurvWarning": "errors",
    "MulticalibratedSurvival": "estimators.recommended",
    "Score": "settings.score",
    "Summary": "data.summary",
    "concordance_index": "estimators.functions",
    "pseudo_values": "estimators.functions",
    "plot_estimates": "estimators.plotting",
    "audit": "estimators.diagnostics",
    "overlap": "estimators.diagnostics",
    "validate": "estimators.validation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcsurv' has no attribute {name!r}")
    return getattr(import_module(f"mcsurv.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
