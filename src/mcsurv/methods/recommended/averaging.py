"""Bayesian model averaging, which corrects someone else's model only as the evidence warrants.

Such a base was not fitted to these people, so it may simply be right, and any correction would then
add noise. The corrections are averaged over explanations of the residuals, weighted by their
evidence: nothing is wrong; or some of the level, the slope, the shape in time and the covariates
are; or everything is. To any of these, one failed group may be added.
"""

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from mcsurv.arrays import Floats, Ints
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.auditor_matrix import AuditorMatrix, refit, state_at
from mcsurv.methods.recommended.auditors import Family, kinds_of
from mcsurv.methods.recommended.exposure import Exposure

# Of all the pairs of an explanation and a group, this many of the likeliest are fitted.
_GROUPS_FITTED = 30


class _Explanation(NamedTuple):
    """`scales` has each coefficient's prior scale, which is 0 where the base is taken as right."""

    scales: Floats
    log_prior: float
    log_weight: float
    mean: Floats


class _Residuals:
    def __init__(self, matrix: AuditorMatrix, exposure: Exposure, families: list[Family]) -> None:
        self.matrix, self.exposure = matrix, exposure
        self.shape = block_diag(*(each.shape for each in families))
        self.sizes = [len(each.auditors) for each in families]
        self.kinds = kinds_of(families)
        self.groups: Ints = np.flatnonzero(np.isin(self.kinds, ["groups", "pocket"]))

    def explained(self, scales: Floats, log_prior: float, initial: Floats) -> _Explanation:
        """Under a prior precision L, the evidence is (|L| / |H|)^(1/2) exp(-loss), by Laplace.

        Each explanation needs its own fit. A loss expanded once, at the widest fit, would put the
        level of a narrow one too high by half the variance of the log multipliers that it drops.
        """
        free, mean = np.flatnonzero(scales), np.zeros(len(scales))
        precision = self._precision(scales)
        mean[free], state = refit(self.matrix[free], self.exposure, precision, initial[free])
        occam = (np.linalg.slogdet(precision)[1] - np.linalg.slogdet(state.hessian)[1]) / 2
        return _Explanation(scales, log_prior, log_prior + occam - state.loss, mean)

    def group_gains(self, explanation: _Explanation) -> Floats:
        """The log evidence that a group would add: (g^2 / (v + 1/s^2) - log(1 + v s^2)) / 2.

        Here g is its gap, v the variance that the explanation leaves it, and s its prior scale.
        """
        free = np.flatnonzero(explanation.scales)
        matrix, own = self.matrix[np.append(free, self.groups)], slice(len(free))
        at = np.append(explanation.mean[free], np.zeros(len(self.groups)))
        state = state_at(matrix, self.exposure, np.zeros((len(at), len(at))), at)
        gram, gaps = state.information, -state.gradient
        shared, gaps = gram[own, len(free) :], gaps[len(free) :]
        fitted = np.linalg.solve(gram[own, own] + self._precision(explanation.scales), shared)
        variances = np.maximum(np.diag(gram)[len(free) :] - np.sum(shared * fitted, axis=0), 0)
        total = 1 + variances * priors.GROUP_SCALE**2
        gains = (gaps**2 * priors.GROUP_SCALE**2 / total - np.log(total)) / 2
        return np.where(explanation.scales[self.groups] > 0, -np.inf, gains)

    def _precision(self, scales: Floats) -> Floats:
        free = np.flatnonzero(scales)
        return self.shape[np.ix_(free, free)] / np.outer(scales[free], scales[free])


def averaged_coefficients(
    matrix: AuditorMatrix, exposure: Exposure, families: list[Family], scales: Floats, claimed: bool
) -> Floats:
    """`scales` are those learned for every family. A base may have `claimed` its own level."""
    residuals, zeros = _Residuals(matrix, exposure, families), np.zeros(len(matrix.pairs))
    explanations = _explanations(residuals.kinds, np.repeat(scales, residuals.sizes), claimed)
    found = [residuals.explained(each, np.log(weight), zeros) for weight, each in explanations]
    found += _with_groups(residuals, found)
    logs = np.array([each.log_weight for each in found])
    # That the base is simply right leaves no room for a group, so this weight joins afterwards.
    weights = np.exp(logs - logs.max())
    weights[0] *= 1 + claimed * priors.RIGHT_ODDS / np.exp(found[0].log_prior)
    return np.average([each.mean for each in found], axis=0, weights=weights)


def _with_groups(residuals: _Residuals, found: list[_Explanation]) -> list[_Explanation]:
    groups = residuals.groups
    pairs = [
        (each.log_weight + gain, number, group)
        for number, each in enumerate(found)
        for gain, group in zip(residuals.group_gains(each), groups, strict=True)
        if gain > -np.inf
    ]
    return [
        residuals.explained(
            found[number].scales + priors.GROUP_SCALE * (np.arange(len(residuals.kinds)) == group),
            found[number].log_prior + np.log(priors.GROUP_ODDS / len(groups)),
            found[number].mean,
        )
        for _, number, group in sorted(pairs, reverse=True)[:_GROUPS_FITTED]
    ]


def _explanations(
    kinds: np.ndarray, learned: Floats, claimed: bool
) -> Iterator[tuple[float, Floats]]:
    """Each one's prior weight and scales. The first frees the least."""
    level = priors.LEVEL_FLAWS if claimed else [priors.LEVEL_FLAWS[1]._replace(probability=1)]
    for flaws in product(level, *priors.OTHER_FLAWS):
        freed = {kind: scale for each in flaws for kind, scale in each.scales.items()}
        freed["later"] = priors.FAMILIES["later"].usual
        scales = np.array([freed.get(kind, 0.0) for kind in kinds])
        scales += learned * (kinds == "later effects")
        yield prod(each.probability for each in flaws), scales
    yield priors.ALL_WRONG_ODDS, learned * (kinds != "groups")
