r"""A score's curves between the end of a short follow-up and the score's own time.

The local cumulative hazard is taken as $m s^k$ times the score's, where $s$ is the share of the
score's time that has passed. The level $m$ is that of a new site, and the power $k$ is near 1. The
local events fix only the product $m s^k$ at the end of follow-up, so a surplus of early events is
shared between a higher level, which lasts, and an earlier shape, which does not.
"""

import numpy as np
from scipy.special import gammaincinv, logsumexp, softmax

from mcsurv.arrays import Floats
from mcsurv.data.outcomes import Outcomes
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.base_curves import DRAWS
from mcsurv.methods.recommended.sites.spread import prior_scales, spread_of
from mcsurv.methods.recommended.training import with_effective_weights

# The local curve is used up to this quantile of the follow-up; after it, few people are left.
_RELIED_ON = 0.9
# The posterior is summed over these standard scores of log k, and quantiles of the events' noise.
_POWERS = np.linspace(-4, 4, 161)
_NOISE_POINTS = 15
_DECIMALS = 4


def continued(
    shapes: Floats, grid: Floats, outcomes: Outcomes, time: float, stated: float
) -> tuple[Floats, Floats]:
    """Each cause's `shapes` with a new tail; and the draws of their sum, as ratios to it.

    The score says that the sum reaches `stated` at its `time`.
    """
    events, origin = outcomes.time[outcomes.failed], outcomes.origin
    until = max(np.quantile(outcomes.time, _RELIED_ON, method="lower"), np.median(events))
    last = max(np.searchsorted(grid, until * (1 - 1e-12)), np.searchsorted(grid, origin, "right"))
    passed, reached = (grid[last:] - origin) / (time - origin), shapes[:, last].sum()
    weights = with_effective_weights(outcomes).weights
    count = weights[outcomes.failed & (outcomes.time <= grid[last])].sum()
    noise = gammaincinv(count, (np.arange(_NOISE_POINTS) + 0.5) / _NOISE_POINTS) / count
    powers = priors.SCORE_SHAPE.median * np.exp(priors.SCORE_SHAPE.log_sd * _POWERS)
    levels = np.log(noise * reached / stated) - powers[:, None] * np.log(passed[0])
    spreads = np.sqrt(2) * spread_of(prior_scales())
    log_prior = logsumexp(-((levels[..., None] / spreads) ** 2) / 2 - np.log(spreads), axis=-1)
    posterior = np.cumsum(softmax(log_prior - _POWERS[:, None] ** 2 / 2))
    uniforms = (np.random.default_rng(0).permutation(DRAWS) + 0.5) / DRAWS
    chosen = np.unravel_index(np.searchsorted(posterior, uniforms), levels.shape)
    curves = stated * np.exp(levels[chosen])[:, None] * passed ** powers[chosen[0], None]
    tails = curves - curves[:, :1]
    middle, ratios = reached + np.median(tails, axis=0), np.ones((DRAWS, len(grid)))
    ratios[:, last:] = (reached + tails) / middle
    shapes = np.hstack([shapes[:, :last], np.outer(shapes[:, last] / reached, middle)])
    return shapes, ratios.round(_DECIMALS)
