r"""Updating an earlier model: the local rows are one more site, and its spread of sites the prior.

The coefficients have a mixture of normal priors, with covariances $B + F_f + U S_k U^\top$. $B$ is
the base's own error, $F_f$ a flaw, and $S_k$ a draw of the spread along the directions $U$ in which
sites differ. With the loss $\gamma^\top I \gamma / 2 - h^\top \gamma$ expanded at the posterior
mean, a prior $\Sigma$ has the gain $P = (1 + \Sigma I)^{-1} \Sigma$, the mean $P h$ and the
evidence $|1 + \Sigma I|^{-1/2} \exp(h^\top P h / 2)$. A draw is $u + P (h + e - I (u + b))$, for a
draw $b$ of the base's error, $u$ of the rest of the prior, and $e$ of the scores' noise.
Each window also differs by a quarter of the spread. Causes are updated apart, with correlated $u$.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.auditor_matrix import AuditorMatrix, state_at
from mcsurv.methods.recommended.auditors import Family, kinds_of
from mcsurv.methods.recommended.base_curves import DRAWS
from mcsurv.methods.recommended.exposure import Exposure
from mcsurv.methods.recommended.scales import precision_of
from mcsurv.methods.recommended.sites.spread import spread_of
from mcsurv.methods.recommended.training import SitePrior

# The base's error is read on this many rows, and fitted as closely as that many events would be.
_ERROR_ROWS, _ERROR_EVENTS = 250, 20_000
# A draw of the base counts as at most this far from it, in log hazard.
_FARTHEST = 3.0
# Of the groups that the base may have failed, this many of the likeliest are kept.
_GROUPS_KEPT = 4
_MAIN = ("slopes", "binaries", "category")
# No step moves a log multiplier by more than 1, and the last one gains less than this.
_MAX_STEPS, _TOLERANCE = 40, 1e-3


class _Flaw(NamedTuple):
    """Its prior covariance is `root` times its transpose."""

    probability: float
    root: Floats


class _Posterior:
    """Under one flaw, for each draw of the `scales` along the `directions`."""

    def __init__(
        self, rest: Floats, directions: Floats, scales: Floats, information: Floats, linear: Floats
    ) -> None:
        total = np.eye(len(rest)) + information @ rest
        self.rest, self.directions, self.left = rest, directions, np.linalg.inv(total)
        self.information = self.left @ information
        own = directions.T @ self.information @ directions
        inner = np.eye(len(own)) + own * scales[:, :, None] * scales[:, None]
        self.gains = np.linalg.inv(inner) * scales[:, :, None] * scales[:, None]
        self.means = self.gained(linear[None], slice(None))
        occam = np.linalg.slogdet(total)[1] + np.linalg.slogdet(inner)[1]
        self.log_evidence = (self.means @ linear - occam) / 2

    def gained(self, scores: Floats, spreads: Ints | slice) -> Floats:
        """P times each row of `scores`, under the matching one of the `spreads`."""
        left = scores @ self.left.T
        effects = (self.gains[spreads] @ (left @ self.directions)[:, :, None])[:, :, 0]
        effects = effects @ self.directions.T
        return effects + (left - effects @ self.information.T) @ self.rest


class Update:
    """`learned` are the families' scales, `errors` each draw of the base's along the auditors.

    `early` is a site's early effect in each window, and `followed` marks those that the rows reach.
    """

    def __init__(
        self,
        matrix: AuditorMatrix,
        families: list[Family],
        learned: Floats,
        prior: SitePrior,
        errors: Floats,
        early: Floats,
        followed: Bools,
    ) -> None:
        self.matrix, self.prior, self.errors, self.kinds = matrix, prior, errors, kinds_of(families)
        self.error = errors.T @ errors / len(errors)
        unit = np.eye(len(self.kinds))
        level, windows, risk = (unit[:, self.kinds == k] for k in ("level", "baseline", "risk"))
        self.directions = np.column_stack([level, windows @ early, risk[:, 0], windows])
        periods = np.outer(spread_of(prior.scales), np.full(len(early), priors.PERIOD_SPREAD))
        self.scales = np.hstack([prior.scales, periods])
        learned = np.repeat(learned, [len(each.auditors) for each in families])
        # The base cannot be right about a covariate that it lacks, so that is free under any flaw.
        columns = [int(matrix.atoms.columns[left]) for left in matrix.pairs[:, 0]]
        lacking = np.isin(columns, np.flatnonzero(prior.unknown)) & np.isin(self.kinds, _MAIN)
        self.new = (unit * learned)[:, lacking]
        self.flaws = [
            _Flaw(each.probability, unit * [each.scales.get(kind, 0.0) for kind in self.kinds])
            for each in priors.UPDATE_FLAWS
        ]
        self.flaws += [
            _Flaw(priors.PASSING_ODDS, priors.PASSING_SCALE * (windows @ followed)[:, None]),
            _Flaw(priors.UNLIKE_ODDS, unit * learned * (self.kinds != "groups")),
        ]

    def fitted(
        self,
        exposure: Exposure,
        stretch: Floats,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """The posterior mean, and its draws.

        `stretch` turns the scores' noise among independent people into that under their design.
        Where that is larger, the likelihood is discounted by the level's design effect.
        """
        mean, zero = np.zeros(len(self.kinds)), np.zeros((len(self.kinds),) * 2)
        matrix, normals = self.matrix, rng.standard_normal((DRAWS, len(mean)))
        state = state_at(matrix, exposure, zero, mean)
        plain = normals @ _root(state.information)
        discount = max((plain @ stretch[:, 0]).var() / max(plain[:, 0].var(), 1e-300), 1)
        for done in range(_MAX_STEPS):
            information = state.information / discount
            linear = information @ mean - state.gradient / discount
            flaws = self.flaws + self._failed_groups(information, linear)
            found = [self._under(each.root, self.scales, information, linear) for each in flaws]
            logs = np.array([each.log_evidence for each in found]).T
            weights = softmax(logs + np.log([each.probability for each in flaws]))
            step = sum(w @ each.means for w, each in zip(weights.T, found, strict=True)) - mean
            size = np.abs(matrix.log_multipliers(step)).max()
            # Ever shorter steps end any swing between a narrow spread and a wide one.
            mean = mean + step / max(size, 1 + done // 10)
            if step @ information @ step < _TOLERANCE and size < 1:
                break
            state = state_at(matrix, exposure, zero, mean)
        chosen = np.searchsorted(np.cumsum(weights), self.prior.uniforms)
        spread, flaw = np.unravel_index(chosen, weights.shape)
        periods = rng.standard_normal((DRAWS, self.scales.shape[1] - self.prior.normals.shape[1]))
        draws = (self.scales[spread] * np.hstack([self.prior.normals, periods])) @ self.directions.T
        noise = normals @ _root(state.information) @ stretch / discount
        for number in np.unique(flaw):
            own, root = flaw == number, np.hstack([flaws[number].root, self.new])
            draws[own] += rng.standard_normal((own.sum(), root.shape[1])) @ root.T
            scores = linear + noise[own] - (draws[own] + self.errors[own]) @ information
            draws[own] += found[number].gained(scores, spread[own])
        return mean, draws

    def _under(
        self, root: Floats, scales: Floats, information: Floats, linear: Floats
    ) -> _Posterior:
        rest = self.error + self.new @ self.new.T + root @ root.T
        return _Posterior(rest, self.directions, scales, information, linear)

    def _failed_groups(self, information: Floats, linear: Floats) -> list[_Flaw]:
        """Ranked by the evidence that each would add to a site of the usual spread."""
        groups = np.flatnonzero(np.isin(self.kinds, ["groups", "pocket"]))
        usual = np.sqrt(np.mean(self.scales**2, axis=0))
        rest = self._under(self.directions * usual, 0 * self.scales[:1], information, linear)
        total = 1 + np.diag(rest.information)[groups].clip(0) * priors.GROUP_SCALE**2
        gains = ((rest.left @ linear)[groups] * priors.GROUP_SCALE) ** 2 / total - np.log(total)
        unit = priors.GROUP_SCALE * np.eye(len(linear))
        return [
            _Flaw(priors.UPDATE_GROUP_ODDS / len(groups), unit[:, [group]])
            for group in groups[np.argsort(-gains.round(6), kind="stable")[:_GROUPS_KEPT]]
        ]


def base_errors(
    matrix: AuditorMatrix,
    families: list[Family],
    exposure: Exposure,
    drawn: Callable[[Ints], Floats],
) -> Floats:
    """Each draw of the base, as the coefficients that come closest to its log hazard ratios.

    `drawn` gives some rows' cumulative hazards at the ends of the windows.
    """
    rows = np.unique(np.linspace(0, len(matrix.values) - 1, _ERROR_ROWS).astype(int))
    whole, weights = exposure.whole[rows], np.zeros_like(exposure.whole)
    ratios = np.diff(drawn(rows), prepend=0) / np.maximum(whole, 1e-300)
    logs = np.log(ratios.clip(np.exp(-_FARTHEST), np.exp(_FARTHEST)))
    events = np.exp(whole - np.cumsum(whole, axis=1)) * -np.expm1(-whole)
    weights[rows] = events * _ERROR_EVENTS / max(events.sum(), 1e-300)
    moves = (logs - logs.mean(axis=0)) * weights[rows]
    sums = (moves.transpose(0, 2, 1) @ matrix.values[rows])[:, :, matrix.column]
    ridge = precision_of(families, np.array([each.prior.usual for each in families]))
    return np.linalg.solve(matrix.gram(weights) + ridge, np.sum(sums * matrix.spans.T, axis=1).T).T


def _root(covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(variances.clip(0))) @ axes.T
