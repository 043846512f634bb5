"""The overlap of a source with a target, as tables."""

from dataclasses import dataclass

import pandas as pd

from mcsurv.arrays import Floats, effective_size
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.balance import standardised_differences
from mcsurv.diagnostics.evidence import Evidence, Tables
from mcsurv.diagnostics.support import Support


@dataclass
class Overlap:
    """How far the source can speak for a target.

    Attributes:
        subgroups: Sizes in both cohorts, the source's effective size under propensity weights,
            and the share of the target outside the source's support.
        balance: Standardised differences, target minus source, before and after weighting.
        at_risk: The people in the source still followed at each time, plain and effective.
    """

    subgroups: pd.DataFrame
    balance: pd.DataFrame
    at_risk: pd.DataFrame

    @classmethod
    def of(cls, source: Sample, target: Sample, weights: Floats, times: Floats) -> "Overlap":
        """`weights` has a row for each of the target's subgroups."""
        support, overall = Support.of(source, times), weights[0]
        subgroups = {
            "subgroup": target.subgroup_names,
            "n_source": source.subgroups_of(target).sum(axis=1),
            "n": target.sizes[:, 0],
            "effective_size": [effective_size(each) for each in weights],
            "outside_support": support.shares_outside(target)[:, 0],
        }
        balance = {
            "covariate": source.encoding.column_names,
            "before": standardised_differences(source.X, target.X, source.weight, target.weight),
            "after": standardised_differences(source.X, target.X, overall, target.weight),
        }
        time, entry = source.outcomes.time, source.outcomes.entry
        effective = [
            effective_size(overall[(time >= t) & (entry is None or entry < t)]) for t in times
        ]
        at_risk = {"time": times, "at_risk": support.at_risk, "effective_at_risk": effective}
        return cls(*map(pd.DataFrame, (subgroups, balance, at_risk)))


def overlap_with_target(evidence: Evidence) -> Tables:
    return vars(Overlap.of(evidence.source, evidence.target, evidence.weights, evidence.times))
