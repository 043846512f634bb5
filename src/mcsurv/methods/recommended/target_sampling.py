"""How far a target's mean predictions would move with other people, or with their real values."""

import numpy as np

from mcsurv.arrays import Z_95, Floats
from mcsurv.data.sample import Sample
from mcsurv.data.survey import half_widths
from mcsurv.errors import DataWarning, warn


def is_designed(target: Sample) -> bool:
    """Whether it has clusters or strata, which say that it stands for a population."""
    return bool(target.survey and (target.survey.clustered or len(target.survey.units_in) > 1))


def _influence(target: Sample, predictions: Floats, group: int) -> tuple[Floats, Floats]:
    """Each person's part in the error of the group's mean, and their share of the group."""
    share = target.subgroups[group] * target.weights
    share = share / max(share.sum(), 1e-300)
    return share[:, None] * (predictions - share @ predictions), share


def open_half_widths(target: Sample, predictions: Floats, slopes: dict[int, Floats]) -> Floats:
    """For what its covariates leave open, of the sum of some groups' means, each times a slope."""
    if target.openness is None:
        return np.zeros(predictions.shape[1])
    total = sum(slopes[group] * _influence(target, predictions, group)[0] for group in slopes)
    return Z_95 * np.linalg.norm(target.openness.T @ total, axis=0)


def sampling_half_widths(target: Sample, predictions: Floats) -> Floats:
    """Groups by times.

    A group in one cluster shows no variation between clusters. It gets the error that one of the
    target's m clusters has, sqrt(m) times the whole target's, unless its people's own is larger.
    """
    if not (survey := target.survey):
        variance = np.maximum(target.means(predictions**2) - target.means(predictions) ** 2, 0)
        return Z_95 * np.sqrt(variance / np.maximum(target.sizes - 1, 1))
    found = np.zeros((len(target.subgroups), predictions.shape[1]))
    for group in range(len(found)):
        influence, share = _influence(target, predictions, group)
        found[group] = half_widths(influence, survey, share)
        if share.any() and np.isnan(found[group]).any():
            warn(
                DataWarning,
                "A group of the target lies almost wholly in one cluster, so its interval is wide. "
                "For these very people, and not their population, leave the target's cluster out.",
            )
            one_cluster = found[0] * np.sqrt(survey.clusters) if group else np.inf
            found[group] = np.maximum(one_cluster, half_widths(influence, None))
    return found


def contrast_half_width(target: Sample, predictions: Floats, slopes: dict[int, Floats]) -> Floats:
    """Of the sum of some groups' means, each times its slope. Their clusters may be shared."""
    parts = [(slopes[group], *_influence(target, predictions, group)) for group in slopes]
    if any(np.isnan(half_widths(own, target.survey, share)).any() for _, own, share in parts):
        alone = sampling_half_widths(target, predictions)
        return np.linalg.norm([alone[group] * slopes[group] for group in slopes], axis=0)
    total = np.sum([slope * own for slope, own, _ in parts], axis=0)
    # The group in fewer clusters sets the degrees of freedom.
    return np.max([half_widths(total, target.survey, share) for *_, share in parts], axis=0)
