"""Jackknife pseudo-values under each censoring model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, InputError, located, warn
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Censoring
from mcsurv.survival.aalen_johansen import curve_until
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.jackknife import jackknife
from mcsurv.survival.outcome_warnings import report_extreme_weight, report_no_events

CENSORING_MODELS = ("independent", "strata", "cox", "aalen")


def censoring_refusal(sample: Sample, model: Censoring) -> str | None:
    """Why this model of censoring cannot be fitted to the sample, if it cannot."""
    designed = sample.weight is not None or sample.outcomes.truncated
    if model.censoring in ("cox", "aalen") and designed:
        return (
            f"Censoring {model.censoring!r} takes no sampling weights or delayed entry; use strata"
        )
    if model.censoring != "independent" and np.isnan(censoring_covariates(sample, model)).any():
        return "The censoring model's covariates have missing values; name complete ones"
    return None


def pseudo_value_refusal(sample: Sample, model: Censoring) -> str | None:
    if sample.outcomes.truncated:
        return "Pseudo-values are biased under delayed entry; the recommended estimator is not"
    return censoring_refusal(sample, model)


def pseudo_values_of(sample: Sample, times: Floats, estimand: Estimand, model: Censoring) -> Floats:
    """People by times. The curve is carried flat past the longest follow-up."""
    if reason := pseudo_value_refusal(sample, model):
        raise InputError(f"{reason}.")
    outcomes, covariates = estimand.seen(sample.outcomes), censoring_covariates(sample, model)
    report_no_events(outcomes, estimand)
    if model.censoring == "independent":
        return jackknife(outcomes, times, estimand)
    if model.censoring == "strata":
        # Weighting by each stratum's Kaplan-Meier of censoring is the jackknife within strata.
        values: Floats = np.empty((len(outcomes), len(times)))
        for rows in censoring_strata(outcomes, times, covariates):
            values[rows] = jackknife(outcomes[rows], times, estimand)
        return values

    from mcsurv.survival.censoring import weighted_pseudo_values  # loads numba

    reached = np.where(outcomes.beyond_follow_up(times), outcomes.time.max(), times)
    values = weighted_pseudo_values(outcomes, reached, estimand, covariates, model.censoring)
    if estimand.in_time_units and np.any(reached < times):
        rate = replace(
            estimand, name=Quantity.SURVIVAL if estimand.any_cause else Quantity.INCIDENCE
        )
        slope = weighted_pseudo_values(outcomes, reached, rate, covariates, model.censoring)
        values += slope * (times - reached)
    return values


def censoring_covariates(sample: Sample, model: Censoring) -> Floats:
    with located("The censoring model's covariates"):
        return sample.columns_of(model.covariates)


def censoring_strata(outcomes: Outcomes, times: Floats, covariates: Floats) -> Sequence[Ints]:
    """The rows that share each distinct row of covariates."""
    _, stratum, sizes = np.unique(covariates, axis=0, return_inverse=True, return_counts=True)
    if len(sizes) > max(len(outcomes) // 2, 2):
        raise InputError(
            f"The censoring covariates make {len(sizes)} strata of {len(outcomes)} rows. "
            "Group continuous covariates into bands or, without weights or delayed entry, use "
            "censoring 'cox'."
        )
    strata = np.split(np.argsort(stratum.ravel(), kind="stable"), np.cumsum(sizes)[:-1])
    parts = [outcomes[rows] for rows in strata]
    if short := sum(part.unknown_at(times).any() for part in parts):
        warn(
            DataWarning,
            f"Follow-up ends before time {times.max():g}, or starts late, in {short} of "
            f"{len(sizes)} censoring strata, whose curves are carried flat. Use earlier times or "
            "fewer strata.",
        )
    largest = (curve_until(part, times.max()).ipc_weights * part.weights.sum() for part in parts)
    report_extreme_weight(max(each.max() for each in largest), len(outcomes))
    return strata
