"""A target's own outcomes by subgroup, as curves with bands and numbers at risk."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mcsurv.arrays import Rows
from mcsurv.diagnostics.evidence import Evidence, Tables
from mcsurv.errors import DataWarning, warn
from mcsurv.settings.study import Censoring
from mcsurv.survival.observed import Observed
from mcsurv.survival.pseudo import censoring_refusal

_POINTS = 30


def observed_curve(observed: Observed, rows: Rows = slice(None)) -> pd.DataFrame:
    """At the times that these people's follow-up shows."""
    outcomes, times = observed.outcomes[rows], observed.times
    estimate, lower, upper = observed.intervals(rows)
    event_times = np.sort(outcomes.time[observed.estimand.counts(outcomes.event)])
    columns = {"time": times, "estimate": estimate, "lower": lower, "upper": upper}
    columns["at_risk"] = outcomes.at_risk(times)
    columns["events"] = np.searchsorted(event_times, times, side="right")
    return pd.DataFrame(columns).dropna(subset="estimate")


def observed_in_target(evidence: Evidence) -> Tables:
    if not (leading := evidence.observed()):
        return {}
    followed, times, parts = leading.sample, leading.times, []
    grid = np.union1d(np.linspace(followed.outcomes.start, times.max(), _POINTS + 1)[1:], times)
    for estimand in evidence.estimands:
        observed = replace(leading, times=grid, estimand=estimand)
        # Competing events that are censored depend on the covariates. The models allow for that.
        adjusted = estimand.ignores_other_causes and followed.outcomes.event.max() > 1
        if adjusted:
            observed = replace(observed, censoring=Censoring("cox"))
        if censoring_refusal(followed, observed.censoring):
            warn(
                DataWarning,
                f"{evidence.target.cohorts[0]} has no observed curve of {estimand.name}: under "
                "weights or delayed entry, censored competing events cannot be allowed for. Use "
                "the incidence.",
            )
            continue
        parts += [
            observed_curve(observed, rows).assign(
                estimand=estimand.name, subgroup=name, adjusted=adjusted
            )
            for name, rows in followed.masks.items()
            if rows.any()
        ]
    return {"observed": pd.concat(parts)} if parts else {}
