"""What a fit keeps of its sites, and the effect of a target's site: a known one, or a new one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from mcsurv.arrays import Floats
from mcsurv.methods.recommended.sites.spread import SPREAD_DRAWS
from mcsurv.methods.recommended.sites.terms import SiteTerms

# Each draw of the spread gives this many new sites, and as many of the opposite sign.
_PAIRS = 2
NEW_SITES = 2 * _PAIRS * SPREAD_DRAWS
# The correlation of a site's effects on two causes is one of these, equally likely a priori.
_CORRELATIONS = np.linspace(0, 0.98, 8)
_DECIMALS = 5


class SiteEffect(NamedTuple):
    """One site's, on one cause. Draw d belongs with the model's draw d.

    `unshrunk` is the effect that goes with the model's unshrunk fit, if that is not the mean.
    """

    mean: Floats
    draws: Floats
    unshrunk: Floats | None = None

    def under(self, drawn: bool, unshrunk: bool) -> Floats:
        """As sets of effects: the draws, or one."""
        own = self.unshrunk if unshrunk and self.unshrunk is not None else self.mean
        return self.draws if drawn else own[None]


@dataclass
class SiteEffects:
    """On one cause. The fields are the saved format; those after `drift` have a row for each site.

    Attributes:
        scales: Draws of the spread; see `spread`.
        drift: How each draw of the model moves everyone's log hazard, along the components.
        share: A site's weight in the average site.
        mean, covariance: Of a site's effect, at the fitted model.
        shrinkage: The share of a drift that the site's own events take back.
    """

    scales: Floats
    drift: Floats
    share: Floats
    mean: Floats
    covariance: Floats
    shrinkage: Floats

    @classmethod
    def of(
        cls, terms: SiteTerms, curvature: Floats, scales: Floats, added: Floats
    ) -> "SiteEffects":
        """`added` are the events that each draw of the model adds, along the components."""
        information = terms.information(curvature)
        drift = added @ np.linalg.pinv(information.sum(axis=0), rcond=1e-9, hermitian=True)
        inverse = np.linalg.inv(information + terms.precision)
        return cls(
            scales.round(_DECIMALS),
            drift.round(_DECIMALS),
            terms.shares.round(2 * _DECIMALS),
            terms.effects.round(_DECIMALS),
            (terms.design_effect * inverse).round(2 * _DECIMALS),
            (inverse @ information).round(_DECIMALS),
        )

    def average(self, cause: int) -> SiteEffect:
        """That of the source's average site, which the calibration includes."""
        return self._combined(self.share, [cause, 0])

    def of_site(self, site: int, cause: int) -> SiteEffect:
        """Against the average site."""
        own = self._combined(1.0 * (np.arange(len(self.share)) == site), [cause, 1])
        average = self.average(cause)
        return SiteEffect(own.mean - average.mean, own.draws - average.draws)

    def _combined(self, weights: Floats, seed: list[int]) -> SiteEffect:
        """A weighted sum of the sites' effects. Its noise is the same every time."""
        variances, axes = np.linalg.eigh(np.tensordot(weights**2, self.covariance, 1))
        noise = np.random.default_rng(seed).standard_normal(self.drift.shape)
        noise = (noise - noise.mean(axis=0)) / noise.std(axis=0)
        noise = noise @ (axes * np.sqrt(variances.clip(0))) @ axes.T
        mean, shrinkage = weights @ self.mean, np.tensordot(weights, self.shrinkage, 1)
        return SiteEffect(mean, mean + noise - self.drift @ shrinkage.T)


def correlation_of_causes(effects: Sequence[SiteEffects]) -> float:
    r"""The posterior mean of the correlation $\rho$ between a site's effects on any two causes.

    An estimated effect with reliability $r$, over its standard deviation, is standard normal; those
    of two causes have the correlation $\rho \sqrt{r r'}$.
    """
    if len(effects) < 2:
        return float(_CORRELATIONS.mean())
    prior = np.array([np.sum(each.scales[:, :2] ** 2, axis=1).mean() for each in effects]) + 1e-9
    left = np.array([each.covariance[:, :2, :2].sum(axis=(1, 2)) for each in effects]).T
    root = np.sqrt(np.clip(1 - left / prior, 1e-6, 1))
    z = np.array([each.mean[:, :2].sum(axis=1) for each in effects]).T / np.sqrt(prior) / root
    shared = root[:, :, None] * root[:, None] * (1 - np.eye(len(effects)))
    matrices = np.eye(len(effects)) + _CORRELATIONS[:, None, None, None] * shared
    squares = np.einsum("ja,rjab,jb->rj", z, np.linalg.inv(matrices), z)
    return float(
        softmax(-(squares + np.linalg.slogdet(matrices)[1]).sum(axis=1) / 2) @ _CORRELATIONS
    )


def new_sites(scales: Sequence[Floats], correlation: float) -> list[Floats]:
    """For each cause's `scales`, the effects of NEW_SITES sites. They are the same every time."""
    components = scales[0].shape[1] if scales else 0
    normals = _even_normals(components * (len(scales) + 1))
    shared, *own = normals.reshape(len(scales) + 1, components, NEW_SITES)
    correlation = correlation if len(scales) > 1 else 1
    return [
        np.tile(np.repeat(each, _PAIRS, axis=0), (2, 1))
        * (np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * apart).T
        for each, apart in zip(scales, own, strict=True)
    ]


def _even_normals(count: int) -> Floats:
    """Rows of normal quantiles, each in the order of the multiples of an irrational number."""
    primes = [n for n in range(2, 20 * count) if all(n % k for k in range(2, int(n**0.5) + 1))]
    half = NEW_SITES // 2
    ranks = (np.sqrt(primes[:count])[:, None] * np.arange(1, half + 1) % 1).argsort().argsort()
    values = ndtri((ranks + 0.5) / half)
    return np.hstack([values, -values])
