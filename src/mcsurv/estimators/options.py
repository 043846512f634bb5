"""Arguments that the public functions and classes share."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcsurv.arrays import Bools
from mcsurv.data.encoding import Encoding
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, InputError, check_choice, warn
from mcsurv.survival.estimands import Estimand


def read_estimand(name: str, cause: int) -> Estimand:
    estimand = Estimand(name, cause)
    if estimand.any_cause and cause != 1:
        warn(
            DataWarning,
            f"cause is not used for {name}, which counts an event of any cause. For cause {cause} "
            "alone, ask for incidence or time_lost.",
        )
    return estimand


def is_imputing(missing: str) -> bool:
    check_choice("setting of missing", missing, ("refuse", "impute"))
    return missing == "impute"


def censoring_sample(
    outcomes: Outcomes, censoring: str, covariates: Any, kept: Bools | None = None
) -> Sample:
    """People whose only covariates are those of the censoring model; see `CountedRows`."""
    if (censoring == "independent") != (covariates is None):
        raise InputError(
            "Pass covariates together with censoring='strata', 'cox' or 'aalen', and not with "
            "censoring='independent'."
        )
    everyone = Sample.of(np.empty((len(outcomes), 0)), Encoding({}), "the cohort", outcomes)
    if covariates is None:
        return everyone

    from mcsurv.data.intake import source_people  # loads pandas
    from mcsurv.data.sampling import Sampling

    kept = np.ones(len(outcomes), bool) if kept is None else kept
    plain = replace(outcomes, entry=None, start=0)
    sampling = Sampling(None if kept.all() else 1.0 * kept)
    read = source_people(covariates, plain, name="covariates", sampling=sampling)
    return replace(everyone, X=read.X[np.cumsum(kept) - 1], encoding=read.encoding)
