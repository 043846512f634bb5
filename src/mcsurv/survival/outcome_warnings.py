"""Warnings that the outcomes carry less information than their number suggests."""

import numpy as np

from mcsurv.data.outcomes import Outcomes
from mcsurv.errors import DataWarning, WeightWarning, warn
from mcsurv.survival.estimands import Estimand

# Above this, fewer than 5% of such people are still followed.
EXTREME_WEIGHT = 20


def report_extreme_weight(largest: float, n: int) -> None:
    if largest > EXTREME_WEIGHT:
        capped = ", where they are capped at the cohort's size" if np.isclose(largest, n) else ""
        warn(
            WeightWarning,
            f"Censoring weights reach {largest:.0f}{capped}: a few people stand for many at the "
            "latest times. Use earlier times or fewer censoring covariates.",
        )


def report_no_events(outcomes: Outcomes, estimand: Estimand) -> None:
    if not estimand.counts(outcomes.event).any():
        which = "events" if estimand.any_cause else f"events of cause {estimand.cause}"
        warn(DataWarning, f"There are no {which}. Check the event codes.")
