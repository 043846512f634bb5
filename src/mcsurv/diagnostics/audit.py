"""Calibration and accuracy of predictions, in a cohort whose outcomes are known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mcsurv.arrays import Bools, Floats, effective_size
from mcsurv.data.sample import EVERYONE, Sample
from mcsurv.data.subgroups import subgroup_frame
from mcsurv.data.survey import half_widths
from mcsurv.diagnostics.bias import absolute_bias, relative_bias
from mcsurv.diagnostics.evidence import Evidence, Tables
from mcsurv.settings.study import Censoring
from mcsurv.survival.brier import brier_score, brier_weights
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.pseudo import pseudo_values_of

# Smaller groups are shown but not tested: the normal approximation fails there.
SMALLEST_TESTED = 20
# The chance of any false alarm in one model's table.
LEVEL = 0.05
_BINS = 10
# A time between 0 and t seldom has more than this share of the largest possible variance.
_TIME_VARIANCE_SHARE = 0.5


@dataclass
class AuditTables:
    errors: pd.DataFrame
    bins: pd.DataFrame
    brier: pd.DataFrame


def audit_tables(
    predictions: Mapping[str, Floats],
    sample: Sample,
    times: Floats,
    estimand: Estimand,
    censoring: Censoring,
) -> AuditTables:
    """Each model's predictions, of people by times, against the sample's outcomes."""
    pseudo = pseudo_values_of(sample, times, estimand, censoring)
    weights = brier_weights(sample, times, estimand, censoring)
    sample = sample.grouped(with_intersections(sample.masks))
    errors, bins, brier = {}, {}, {}
    for model, values in predictions.items():
        errors[model] = subgroup_frame(
            sample, times, **_calibration_errors(values, pseudo, sample, estimand, times)
        )
        bins[model] = pd.concat(
            pd.DataFrame(
                {"time": t, **_calibration_bins(values[:, k], pseudo[:, k], sample, estimand, t)}
            )
            for k, t in enumerate(times)
        )
        brier[model] = pd.DataFrame(
            {"time": times, "brier": brier_score(values, sample.outcomes, weights, times, estimand)}
        )
    return AuditTables(*map(_by_model, (errors, bins, brier)))


def audit_of_target(evidence: Evidence) -> Tables:
    """At the times that its follow-up reaches."""
    followed, times, estimand = evidence.followed, evidence.times, evidence.estimand
    if not evidence.is_auditable:
        return {}
    if not (reached := ~estimand.seen(followed.outcomes).beyond_follow_up(times)).any():
        return {}
    predictions = {model: values[:, reached] for model, values in evidence.predictions.items()}
    return vars(audit_tables(predictions, followed, times[reached], estimand, evidence.censoring))


def _by_model(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["model", None]).reset_index("model").reset_index(drop=True)


def with_intersections(masks: dict[str, Bools]) -> dict[str, Bools]:
    """The subgroups that have anyone, then each pair of them that overlaps."""
    named = [(name, rows) for name, rows in masks.items() if name != EVERYONE]
    pairs = {f"{a} & {b}": first & second for (a, first), (b, second) in combinations(named, 2)}
    return {name: rows for name, rows in (masks | pairs).items() if rows.any()}


def _mean_error(
    predictions: Floats, pseudo: Floats, sample: Sample, estimand: Estimand, times: Floats
) -> dict[str, Floats]:
    predicted, observed = sample.means(predictions), sample.means(pseudo)
    size, bound, gaps = sample.sizes * 1.0, estimand.bound(times), predictions - pseudo
    variance = (sample.means(gaps**2) - (predicted - observed) ** 2) / np.maximum(size - 1, 1)
    for k, rows in enumerate(sample.subgroups if sample.survey else []):
        part = sample[rows]
        shares, size[k] = part.weights / part.weights.sum(), effective_size(part.weights)
        influence = shares[:, None] * (gaps[rows] - (predicted - observed)[k])
        variance[k] = (half_widths(influence, part.survey) / 1.96) ** 2
    # A group that happens to have no events has almost no spread, though its mean is uncertain.
    inside = np.clip(predictions, 0, bound)
    implied = sample.means(inside * (bound - inside)) * (
        _TIME_VARIANCE_SHARE if estimand.in_time_units else 1
    )
    return {
        "predicted": predicted,
        "observed": observed,
        "se": np.sqrt(np.maximum(variance, implied / size)),
    }


def _calibration_errors(
    predictions: Floats, pseudo: Floats, sample: Sample, estimand: Estimand, times: Floats
) -> dict[str, np.ndarray]:
    """Columns of groups by times. The p-values are Holm's, over all of them."""
    means = _mean_error(predictions, pseudo, sample, estimand, times)
    error = means["predicted"] - means["observed"]
    tested = np.broadcast_to(sample.sizes >= SMALLEST_TESTED, error.shape)
    adjusted = np.full(error.shape, np.nan)
    adjusted[tested] = holm(
        2 * ndtr(-np.abs(error[tested]) / np.maximum(means["se"][tested], 1e-9))
    )
    return {
        "predicted": means["predicted"],
        "observed": means["observed"],
        "error": error,
        "se": means["se"],
        "adjusted_p": adjusted,
        "miscalibrated": adjusted < LEVEL,
        "absolute_bias": absolute_bias(means["predicted"], means["observed"]),
        "relative_bias": relative_bias(means["predicted"], means["observed"]),
    }


def holm(p: Floats) -> Floats:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def _calibration_bins(
    predictions: Floats, pseudo: Floats, sample: Sample, estimand: Estimand, t: float
) -> dict[str, np.ndarray]:
    """At one time, in up to ten groups of rising prediction; equal predictions stay together."""
    count = np.clip(len(predictions) // (2 * SMALLEST_TESTED), 1, _BINS)
    position = np.searchsorted(np.quantile(predictions, np.arange(1, count) / count), predictions)
    groups = position == np.unique(position)[:, None]
    binned = replace(sample, subgroups=groups)
    means = _mean_error(predictions[:, None], pseudo[:, None], binned, estimand, np.array([t]))
    return {"n": groups.sum(axis=1), **{name: values[:, 0] for name, values in means.items()}}
