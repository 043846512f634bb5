r"""The effect of a target's site, given some aggregate outcomes of its own.

For each cause, the effect $u$ has the usual components, one more for each subgroup that has a
figure, and one for the time up to each figure but the last. Its prior is a mixture of normals
$\Sigma_k$, one for each draw of the spread. Each includes the model's own error in the figures'
log-odds $f$, since a figure corrects that too. With $J$ the slope of $f$ and $V$ their noise,

$$G_k = \Sigma_k J^\top (J \Sigma_k J^\top + V)^{-1}, \qquad
\hat u = \sum_k w_k G_k \, (z - f(\hat u) + J \hat u),$$

where $w_k$ is the evidence for $\Sigma_k$, and $z$ the working response of Fisher's scoring for the
binomial. Each draw solves the same for a draw of the model, of the prior and of the noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, softmax

from mcsurv.arrays import Z_95, Floats
from mcsurv.errors import DataWarning, warn
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.base_curves import DRAWS
from mcsurv.methods.recommended.intervals import QUANTILES
from mcsurv.methods.recommended.prediction import Prediction
from mcsurv.methods.recommended.sites.effects import SiteEffect, new_sites
from mcsurv.methods.recommended.sites.figures import Figures, known_subgroups
from mcsurv.methods.recommended.sites.spread import spread_of

# This many rows of a figure's group show how it answers an effect.
_ROWS = 64
_MAX_STEPS, _TOLERANCE, _NUDGE = 40, 1e-3, 1e-3
# No step moves an effect by more than this, nor a working response by more than that.
_LONGEST_STEP, _FARTHEST = 1.0, 3.0
# A draw is corrected this often for the curvature of f.
_CORRECTIONS = 2
# A figure is reported beyond this many half-widths of the prediction interval and its own noise.
_FAR_OUT = 1.25


@dataclass(frozen=True)
class _Response:
    """The figures' log-odds as a function of the effect, which is causes by components, flat."""

    target: Prediction
    figures: Figures

    @cached_property
    def _probe(self) -> Prediction:
        """With a group and a time for each figure."""
        people = self.target.people
        assert people.known_groups is not None
        grouped = people.grouped({str(k): rows for k, rows in enumerate(people.known_groups)})
        return replace(self.target, people=grouped).at(self.figures.times)

    def by_cause(self, effects: Floats) -> dict[int, Floats]:
        codes = [cause.code for cause in self.target.model.causes]
        return dict(zip(codes, np.split(effects, len(codes), axis=-1), strict=True))

    def roughly(self, effects: Floats, drawn: bool = False, unshrunk: bool = False) -> Floats:
        """For each of several effects, from a few rows."""
        means = self._probe.moved(self.by_cause(effects), _ROWS, drawn, unshrunk)
        return np.diagonal(self._probe.scale.log_odds(means), axis1=1, axis2=2)

    def exactly(self, effect: Floats) -> Floats:
        own = {code: SiteEffect(each, each[None]) for code, each in self.by_cause(effect).items()}
        probe = replace(self._probe, site=(*self._probe.site, own))
        return np.diag(probe.scale.log_odds(probe.people.means(probe.values)))

    def slope(self, effect: Floats) -> tuple[Floats, Floats]:
        """The rough log-odds there, and their derivatives: figures by components."""
        values = self.roughly(effect + _NUDGE * np.eye(len(effect) + 1, len(effect), -1))
        return values[0], (values[1:] - values[0]).T / _NUDGE


def updated(target: Prediction, scales: list[Floats], correlation: float) -> dict[int, SiteEffect]:
    """What the target's known outcomes add to its site's effect on each cause.

    `scales` are each cause's draws of the spread of what is not yet known of that effect.
    """
    timeline = target.model.timeline
    figures = Figures.of(target.people, target.estimand, timeline.origin, timeline.end)
    response = _Response(target, figures)
    further = known_subgroups(target.people).shape[1], len(np.unique(figures.times)) - 1
    ratios = np.repeat([priors.SUBGROUP_SPREAD, priors.PERIOD_SPREAD], further)
    scales = [np.column_stack([each, np.outer(spread_of(each), ratios)]) for each in scales]
    causes = correlation + (1 - correlation) * np.eye(len(scales))
    together = np.kron(causes, np.eye(scales[0].shape[1]))
    usual = np.tile(np.append(priors.ERROR_PATTERN, ratios), len(scales))

    zero = np.zeros(len(together))
    (centre, slope), exact = response.slope(zero), response.exactly(zero)
    errors = response.roughly(np.zeros((DRAWS, len(zero))), drawn=True) - centre
    _report_far_out(response, scales, correlation, exact - centre, errors.var(axis=0))
    own_error = _as_effects(errors, slope, together * np.outer(usual, usual))
    flat = np.hstack(scales)
    covariances = together * flat[:, :, None] * flat[:, None] + np.cov(own_error.T)

    fit = _posterior(response, covariances, zero, exact - centre)
    fit = _posterior(response, covariances, fit.mean, response.exactly(fit.mean) - fit.rough)
    rng = np.random.default_rng(0)
    chosen = np.searchsorted(np.cumsum(fit.weights), (rng.permutation(DRAWS) + 0.5) / DRAWS)
    prior = flat[chosen] * _normals(together, rng)
    draws = _drawn(response, fit, fit.gains[chosen], prior, _normals(fit.noise, rng))
    unshrunk = fit.mean
    if target.model.unshrunk():
        bias = response.roughly(fit.mean[None], unshrunk=True)[0] - fit.rough
        unshrunk = fit.mean - np.tensordot(fit.weights, fit.gains, 1) @ bias
    parts = [response.by_cause(each) for each in (fit.mean, draws, unshrunk)]
    return {code: SiteEffect(*(each[code] for each in parts)) for code in parts[0]}


@dataclass(frozen=True)
class _Posterior:
    """At its `mean`: the `rough` log-odds, their `slope`, and what they miss of the figures."""

    mean: Floats
    rough: Floats
    slope: Floats
    residual: Floats
    noise: Floats
    weights: Floats
    gains: Floats


def _posterior(
    response: _Response, covariances: Floats, mean: Floats, offset: Floats
) -> _Posterior:
    """By Fisher's scoring from `mean`. `offset` takes the rough log-odds to the exact ones."""
    figures = response.figures
    for done in range(_MAX_STEPS):
        rough, slope = response.slope(mean)
        risk = expit(rough + offset).clip(1e-6, 1 - 1e-6)
        residual = ((figures.risk - risk) / (risk * (1 - risk))).clip(-_FARTHEST, _FARTHEST)
        noise, working = figures.covariance(risk), residual + slope @ mean
        inverse = np.linalg.inv(slope @ covariances @ slope.T + noise)
        weights = softmax((np.linalg.slogdet(inverse)[1] - working @ inverse @ working) / 2)
        gains = covariances @ slope.T @ inverse
        step = weights @ (gains @ working) - mean
        if (size := np.abs(step).max()) < _TOLERANCE or done == _MAX_STEPS - 1:
            break
        # Ever shorter steps end any swing between a narrow spread and a wide one.
        mean = mean + step / max(size / _LONGEST_STEP, 1 + done // 10)
    return _Posterior(mean, rough, slope, residual, noise, weights, gains)


def _drawn(
    response: _Response, fit: _Posterior, gains: Floats, prior: Floats, noise: Floats
) -> Floats:
    """Gauss-Newton steps from each draw of the `prior` towards its own noisy figures."""
    aims = fit.rough + fit.residual + noise

    def solved(at: Floats, values: Floats) -> Floats:
        return prior + np.einsum("dck,dk->dc", gains, aims - values + (at - prior) @ fit.slope.T)

    draws = solved(fit.mean, fit.rough)
    for _ in range(_CORRECTIONS):
        step = solved(draws, response.roughly(draws, drawn=True)) - draws
        draws = draws + step / (np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP).clip(1)
    return draws


def _as_effects(errors: Floats, slope: Floats, usual: Floats) -> Floats:
    """The likeliest effects, under the covariance `usual`, that would explain these errors."""
    explained = slope @ usual @ slope.T
    ridge = (1e-3 * explained.diagonal().mean() + 1e-12) * np.eye(len(explained))
    return errors @ np.linalg.solve(explained + ridge, slope @ usual)


def _normals(covariance: Floats, rng: np.random.Generator) -> Floats:
    """In pairs of opposite sign."""
    half = rng.standard_normal((DRAWS // 2, len(covariance))) @ np.linalg.cholesky(covariance).T
    return np.vstack([half, -half])


def _report_far_out(
    response: _Response, scales: list[Floats], correlation: float, offset: Floats, variance: Floats
) -> None:
    figures = response.figures
    expected = response.roughly(np.hstack(new_sites(scales, correlation))) + offset
    low, middle, high = np.quantile(expected, QUANTILES, axis=0)
    gap = logit(figures.smoothed) - middle
    noise = Z_95 * np.sqrt(variance + figures.covariance(figures.smoothed).diagonal())
    half_width = np.hypot(np.where(gap < 0, middle - low, high - middle), noise)
    whose = "" if np.any(scales) else " It is taken to be from a site that the model was fitted on."
    for k in np.flatnonzero(np.abs(gap) > _FAR_OUT * half_width):
        warn(
            DataWarning,
            f"The known outcome {figures.known[k]} lies far outside the prediction interval. It is "
            f"used, but check that it is {response.target.estimand.name}, for the same event, and "
            f"in the same unit of time.{whose}",
        )
