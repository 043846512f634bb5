"""Whether people's censoring or entry goes with their risk, by enough to bias an audit."""

from collections import defaultdict

import numpy as np

from mcsurv.arrays import Z_95, Bools, Floats
from mcsurv.diagnostics.measures import calibration_gap
from mcsurv.errors import DataWarning, warn
from mcsurv.settings.study import Censoring
from mcsurv.survival.observed import Observed
from mcsurv.survival.pseudo import censoring_refusal
from mcsurv.survival.status import Status

# A bias of this many standard errors doubles the chance of a false alarm.
_TOLERATED_BIAS = 0.7
# The bias must also be this many of its own standard errors.
_BEYOND_NOISE = 3.0
_RISK_BANDS = (0.25, 0.5, 0.75)


def report_dependent_censoring(predictions: Floats, observed: Observed) -> None:
    """At the last time, by each subgroup column and by quarters of the predicted risk.

    If they do not, observed less expected is the same for everyone as on average over the groups.
    """
    known = np.flatnonzero(~observed.outcomes.unknown_at(observed.times))
    if observed.censoring.censoring != "independent" or not len(known):
        return
    k = known[observed.times[known].argmax()]
    if not (everyone := observed.status(k)):
        return
    risk = observed.as_risk(predictions)[:, k]
    band = np.searchsorted(np.quantile(risk, _RISK_BANDS), risk)
    divisions = defaultdict(list, {"": [band == each for each in np.unique(band)]})
    for name, rows in list(observed.sample.masks.items())[1:]:
        divisions[name.partition("=")[0]].append(rows)
    tolerated = _TOLERATED_BIAS * everyone.half_width(calibration_gap(risk, everyone)[1]) / Z_95
    for groups in divisions.values():
        shift, error = _shift(risk, everyone, [(rows, observed.status(k, rows)) for rows in groups])
        if abs(shift) > max(tolerated, _BEYOND_NOISE * error, 1e-9):
            cox = not censoring_refusal(observed.sample, Censoring("cox"))
            warn(
                DataWarning,
                f"Censoring {'or entry ' * observed.outcomes.truncated}depends on the subgroups or "
                "the predicted risk, enough to bias the audit: allowing for it moves the gap at "
                f"time {observed.times[k]:g} by {shift:+.3f}. Set censoring to {'cox or ' * cox}"
                "strata, with those subgroups and bands of risk as its covariates.",
            )
            return


def _shift(
    risk: Floats, everyone: Status, groups: list[tuple[Bools, Status | None]]
) -> tuple[float, float]:
    """The groups' mean gap less the gap of their people as one, and its standard error."""
    gaps, influence, counted = np.zeros((3, len(risk)))
    for rows, status in groups:
        if status:
            gaps[rows], own = calibration_gap(risk[rows], status)
            influence[rows], counted[rows] = own * everyone.population[rows].sum(), 1
    stratified, of_shares = everyone.expected(gaps + counted * risk)
    events = everyone.event * counted
    influence += of_shares - everyone.influence(events)
    return stratified - everyone.mean(events), everyone.half_width(influence) / Z_95
