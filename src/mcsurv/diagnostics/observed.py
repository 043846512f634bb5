"""A target's own outcomes by subgroup, as curves with bands and numbers at risk."""

import numpy as np
import pandas as pd

from mcsurv.arrays import Z_95, Floats
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.evidence import Evidence, Tables
from mcsurv.settings.study import Censoring
from mcsurv.survival.brier import brier_weights
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.influence import payoff_and_error
from mcsurv.survival.status import Status

_POINTS = 30
_NONE_SEEN = -np.log(0.025)


def observed_in_target(evidence: Evidence) -> Tables:
    followed, parts = evidence.followed, []
    for estimand in evidence.estimands if len(followed) else []:
        origin, last = followed.outcomes.origin, evidence.times.max()
        grid = np.union1d(np.linspace(origin, last, _POINTS + 1)[1:], evidence.times)
        # Competing events that are censored depend on the covariates. The models allow for that.
        adjusted = estimand.ignores_other_causes and followed.outcomes.event.max() > 1
        if adjusted and (followed.survey or followed.outcomes.truncated):
            continue
        weights = brier_weights(followed, grid, estimand, Censoring("cox")) if adjusted else None
        for name, rows in followed.masks.items():
            if rows.any():
                curve = _curve(
                    followed[rows], grid, estimand, None if weights is None else weights[rows]
                )
                parts.append(curve.assign(estimand=estimand.name, subgroup=name, adjusted=adjusted))
    return {"observed": pd.concat(parts)} if parts else {}


def _curve(
    people: Sample, grid: Floats, estimand: Estimand, weights: Floats | None
) -> pd.DataFrame:
    outcomes = estimand.seen(people.outcomes)
    known = ~outcomes.beyond_follow_up(grid) & (grid > outcomes.origin)
    bound, at_risk = estimand.bound(grid), outcomes.at_risk(grid)
    if weights is None:
        payoff, error = payoff_and_error(outcomes, people.survey, grid, estimand)
    else:
        payoff, error = np.zeros((2, len(grid)))
        for k in np.flatnonzero(known):
            status = Status.of(outcomes, grid[k], estimand, weights[:, k])
            payoff[k] = status.mean(status.lost) * bound[k]
            error[k] = status.error(status.influence(status.lost)) * bound[k]
    events = np.searchsorted(np.sort(outcomes.time[estimand.counts(outcomes.event)]), grid, "right")
    estimate = estimand.from_payoff(payoff, grid)
    reach = np.where(events, Z_95 * error, bound * _NONE_SEEN / np.maximum(at_risk, 1))
    ends = {"lower": np.maximum(estimate - reach, 0), "upper": np.minimum(estimate + reach, bound)}
    columns = {"time": grid, "estimate": estimate, **ends, "at_risk": at_risk, "events": events}
    return pd.DataFrame(columns)[known]
