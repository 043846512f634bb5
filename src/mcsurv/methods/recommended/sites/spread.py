r"""The spread $\tau$ of the sites' effects: its prior, and its posterior given their events.

$\tau$ is the standard deviation between sites of the log hazard, at equal covariates and averaged
over the events. A `Pattern` shares it out among the components of an effect. A distribution of the
spread is held as equally likely draws of the three components' scales, in order of $\tau$.
"""

import numpy as np
from scipy.special import ndtri, softmax

from mcsurv.arrays import Floats, group_sums
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.exposure import Counts
from mcsurv.methods.recommended.sites.terms import COMPONENTS, SiteTerms

SPREAD_DRAWS = 128
# The evidence is computed at these spreads, and interpolated between them.
_GRID = np.geomspace(0.008, 3, 14)
_FINE_GRID = np.geomspace(_GRID[0], _GRID[-1], 300)
# For the evidence, people are pooled in bands of risk with these limits.
_RISK_BANDS = (-0.5, 0.5)
# What all sites share is all but free: a scale of 3.
_SHARED_PRECISION = np.eye(COMPONENTS) / 9
_MAX_STEPS, _TOLERANCE = 30, 1e-2
_EVEN = (np.arange(SPREAD_DRAWS) + 0.5) / SPREAD_DRAWS
# Multiples of the golden ratio fill the unit interval evenly, in an order unrelated to `_EVEN`.
_SHUFFLED = (np.arange(SPREAD_DRAWS) * 0.6180339887 + 0.5) % 1


def spread_of(scales: Floats) -> Floats:
    return np.hypot(scales[..., 0], scales[..., 1])


def _patterns() -> tuple[Floats, Floats]:
    """Their probabilities, and their scales at a spread of 1."""
    probability, early, slope = np.array(priors.SITE_PATTERNS).T
    scales = np.column_stack([np.ones(len(early)), early, slope])
    return probability / probability.sum(), scales / spread_of(scales)[:, None]


def fixed_scales(spread: float) -> Floats:
    """A spread that the user states is that of a hazard ratio which lasts."""
    return np.tile([spread, 0.0, 0.0], (SPREAD_DRAWS, 1))


def prior_scales() -> Floats:
    probability, scales = _patterns()
    spreads = priors.UNSEEN_SPREAD.median * np.exp(priors.UNSEEN_SPREAD.log_sd * ndtri(_EVEN))
    return spreads[:, None] * scales[np.searchsorted(np.cumsum(probability), _SHUFFLED)]


def posterior_scales(terms: SiteTerms, counts: Counts) -> Floats:
    """`counts` are those at the present effects."""
    probability, scales = _patterns()
    below, above = (np.log(_FINE_GRID / each.median) / each.log_sd for each in priors.SEEN_SPREAD)
    log_prior = -(np.minimum(below, 0) ** 2 + np.maximum(above, 0) ** 2) / 2
    posterior = softmax(_log_evidence(terms, counts) + log_prior + np.log(probability)[:, None])
    point = np.searchsorted(np.cumsum(posterior.sum(axis=0)), _EVEN)
    passed = np.cumsum(posterior[:, point], axis=0) < _SHUFFLED * posterior[:, point].sum(axis=0)
    return _FINE_GRID[point, None] * scales[passed.sum(axis=0)]


def _log_evidence(terms: SiteTerms, counts: Counts) -> Floats:
    """By pattern and point of _FINE_GRID, up to a constant.

    Each site's events are taken as Poisson in cells of window and risk, with the slope and the
    curvature that the likelihood has in them.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    (time, person), sites = terms.components, len(terms.effects)
    bands, band = len(_RISK_BANDS) + 1, np.searchsorted(_RISK_BANDS, person[:, -1])
    curvature, weight = counts.curvature, counts.curvature.sum(axis=1, keepdims=True)
    observed, expected = (
        group_sums(terms.site * bands + band, each, sites * bands).reshape(sites, -1)
        / terms.design_effect
        for each in (
            counts.observed - counts.expected + curvature,
            curvature / np.exp(terms.offsets),
        )
    )
    means = group_sums(band, weight * person, bands) / group_sums(band, weight, bands).clip(1e-300)
    design, scales = (means[:, None] * time).reshape(-1, COMPONENTS), _patterns()[1]
    found = _laplace(
        observed, expected, design, (scales[:, None] * _GRID[:, None]).reshape(-1, COMPONENTS)
    )
    return CubicSpline(np.log(_GRID), found.reshape(len(scales), -1), axis=1)(np.log(_FINE_GRID))


def _laplace(observed: Floats, expected: Floats, design: Floats, scales: Floats) -> Floats:
    r"""For each row of `scales`, the log marginal likelihood of counts that are sites by cells.

    Site $j$ has the log rates $X (m + u_j)$. Both $m$ and the $u_j$ are integrated out by Laplace's
    method, so the spread is not understated where sites are few, as in REML. Newton's steps
    eliminate each site's block $H_j = D_j + P$, which leaves $\sum_j (D_j - D_j H_j^{-1} D_j)$.
    """
    precision = 1 / np.maximum(scales, 1e-4)[:, None] ** 2
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    effects = np.zeros((len(scales), len(observed), COMPONENTS))
    shared = np.zeros((len(scales), 1, COMPONENTS))

    def times(matrices: Floats, vectors: Floats) -> Floats:
        return np.einsum("...ab,...b->...a", matrices, vectors)

    for _ in range(_MAX_STEPS):
        logs = (effects + shared) @ design.T
        fitted = expected * np.exp(logs)
        gaps, own = (observed - fitted) @ design, (fitted @ products).reshape(*effects.shape, -1)
        inverse = np.linalg.inv(own + precision[..., None] * np.eye(COMPONENTS))
        gradient, shrinkage = gaps - precision * effects, own @ inverse
        left = np.sum(own - shrinkage @ own, axis=1, keepdims=True) + _SHARED_PRECISION
        slope = np.sum(gaps - times(shrinkage, gradient), axis=1, keepdims=True)
        shared_step = times(np.linalg.inv(left), slope - shared @ _SHARED_PRECISION)
        step = times(inverse, gradient - times(own, shared_step))
        if (size := np.abs(step + shared_step).max(axis=(1, 2), keepdims=True)).max() < _TOLERANCE:
            break
        effects, shared = effects + step / size.clip(1), shared + shared_step / size.clip(1)
    likelihood = np.sum(observed * logs - fitted, axis=(1, 2))
    likelihood -= np.sum(precision * effects**2, axis=(1, 2)) / 2
    likelihood -= np.sum(shared @ _SHARED_PRECISION * shared, axis=(1, 2)) / 2
    occam = np.linalg.slogdet(inverse * precision[..., None])[1].sum(axis=1)
    return likelihood + (occam - np.linalg.slogdet(left)[1][:, 0]) / 2
