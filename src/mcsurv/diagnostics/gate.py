"""The one place that every table passes on its way out under `min_cell`."""

from collections.abc import Callable

import pandas as pd

from mcsurv.diagnostics import suppression as rules
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.suppression import People
from mcsurv.diagnostics.suppression_of_sites import pooled_sites, single_sites

# These hold a model's estimates or no count, or were made with min_cell in mind.
_AS_THEY_ARE = ["understood", "inputs", "warnings", "effects", "attribution", "whole_curves"]
_AS_THEY_ARE += ["medians", "contrasts", "sensitivity", "heterogeneity", "known", "without_known"]
_AS_THEY_ARE += ["validation_methods"]
_RULES: dict[str, Callable[[pd.DataFrame, People], pd.DataFrame]] = {
    "cohorts": rules.cohort_sizes,
    "flow": rules.flow,
    "incomplete": rules.incomplete_shares,
    "missing": rules.missing_values,
    "baseline": rules.baseline,
    "histograms": rules.histograms,
    "balance": rules.balance,
    "subgroups": rules.outside_support,
    "at_risk": rules.at_risk,
    "estimates": rules.estimates,
    "summary": rules.summary,
    "bins": rules.calibration_bins,
    "net_benefit": rules.net_benefit,
    **dict.fromkeys(["cohort_curves", "risks", "observed", "errors", "brier"], rules.outcomes),
    **dict.fromkeys(["performance", "curves", "worst", "comparisons"], rules.measures),
}


def disclosed(tables: Tables, people: People) -> Tables:
    """What may be shown of tables about these `people`. One that has no rule is withheld."""
    if not people.min_cell:
        return tables
    shown = {}
    for name, table in tables.items():
        table = table.reset_index(drop=True)
        if name in _AS_THEY_ARE:
            shown[name] = table
        elif name in _RULES:
            shown[name] = _RULES[name](table, people)
        elif name == "validation_sites":
            shown[name] = single_sites(table, people.min_cell)
        elif name == "validation_pooled":
            sites = tables["validation_sites"]
            shown[name] = pooled_sites(table, sites, shown["validation_sites"], people.min_cell)
    return shown
