r"""The sites' own effects, as random effects that are profiled out of the calibration.

Site $j$ multiplies the hazard of person $i$ in window $w$ by $\exp(u_j^\top \phi_{iw})$. The three
components of $\phi$ are a constant, a function of time that fades, and the person's risk. Each
component of $u_j$ is normal around 0, with a scale that all sites share.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Floats, Ints, group_sums
from mcsurv.data.survey import Survey
from mcsurv.methods.recommended.exposure import Counts, Exposure
from mcsurv.methods.recommended.multipliers import multiplier_of
from mcsurv.methods.recommended.terms import CLIP_AT

COMPONENTS = 3
# A scale of 0 is taken as this, so that it has a precision.
_LEAST_SCALE = 1e-5
# So that no site decides the average alone, its size counts up to this many times the median.
_LARGEST_SIZE = 3
# Steps move no effect by more than 1, and stop when they promise less log-likelihood than this.
_MAX_STEPS, _TOLERANCE = 50, 1e-4


def fading(events: Floats) -> Floats:
    """For each window, 3 (1 - s)^2 averaged over its part s of the events. Its mean is 1."""
    shares = (events + 1e-9) / np.sum(events + 1e-9)
    left = 1 - np.append(0, np.cumsum(shares))
    return left[:-1] ** 2 + left[:-1] * left[1:] + left[1:] ** 2


class Components(NamedTuple):
    """phi, as a factor for each window times one for each person."""

    by_window: Floats
    by_person: Floats

    @classmethod
    def of(cls, early: Floats, risk: Floats) -> "Components":
        always, everyone = np.ones(len(early)), np.ones(len(risk))
        by_person = np.column_stack([everyone, everyone, risk.clip(-CLIP_AT, CLIP_AT)])
        return cls(np.column_stack([always, early, always]), by_person)

    def with_indicators(self, groups: Floats, periods: Floats) -> "Components":
        """One more component for each column of `groups`, and then for each of `periods`."""
        always, everyone = (
            np.ones((len(periods), groups.shape[1])),
            np.ones((len(groups), periods.shape[1])),
        )
        by_window = np.hstack([self.by_window, always, periods])
        return Components(by_window, np.hstack([self.by_person, groups, everyone]))

    def log_multipliers(self, effects: Floats) -> Floats:
        """People by windows, from one effect for each person or for all; or from sets of them.

        An effect may leave out the last components.
        """
        used = effects.shape[-1]
        return (effects * self.by_person[:, :used]) @ self.by_window[:, :used].T

    def scores(self, weights: Floats) -> Floats:
        """Each person's sum of phi times `weights`, which are people by windows."""
        return (weights @ self.by_window) * self.by_person


@dataclass
class SiteTerms:
    """`effects` are the last that were solved for, from which the next solution starts.

    `design_effect` is how many times as noisy clusters make a site's events.
    """

    site: Ints
    weights: Floats
    components: Components
    design_effect: float
    scales: Floats
    effects: Floats = field(init=False)
    _convexity: Floats | float = 0.0

    def __post_init__(self) -> None:
        self.effects = np.zeros((self.site.max() + 1, COMPONENTS))

    @property
    def precision(self) -> Floats:
        """The prior's, against a likelihood that takes people as independent."""
        return np.diag(self.design_effect / np.maximum(self.scales, _LEAST_SCALE) ** 2)

    @property
    def shares(self) -> Floats:
        """Each site's weight in the average site. Large sites often fare unlike small ones."""
        sizes = group_sums(self.site, self.weights)
        sizes = np.minimum(sizes, _LARGEST_SIZE * np.median(sizes))
        return sizes / sizes.sum()

    @property
    def offsets(self) -> Floats:
        return self.components.log_multipliers(self.effects[self.site]) + self._convexity

    def rescale(self, scales: Floats, curvature: Floats) -> None:
        """Go on under these scales.

        An effect that is known to within a variance v multiplies the hazard by exp(v / 2) more, on
        average, than its likeliest value does. Without that, small sites would raise the level.
        """
        self.scales, (time, person) = scales, self.components
        hessian = self.information(curvature) + self.precision
        covariance = self.design_effect * np.linalg.inv(hessian)[self.site]
        products = (time[:, :, None] * time[:, None]).reshape(len(time), -1)
        own = (covariance * person[:, :, None] * person[:, None]).reshape(len(person), -1)
        self._convexity = own @ products.T / 2

    def information(self, curvature: Floats) -> Floats:
        """Each site's, on its own effects."""
        time, person = (each[:, :, None] * each[:, None] for each in self.components)
        products = (curvature @ time.reshape(len(time), -1)) * person.reshape(len(person), -1)
        return group_sums(self.site, products).reshape(-1, COMPONENTS, COMPONENTS)

    def profiled(self, exposure: Exposure, log_multipliers: Floats) -> Counts:
        """The counts at the likeliest effects, with their prior in the loss."""
        for _ in range(_MAX_STEPS):
            counts = exposure.counts(multiplier_of(log_multipliers + self.offsets))
            pull = self.effects @ self.precision
            gaps = self.components.scores(counts.observed - counts.expected)
            gradient, loss = group_sums(self.site, gaps) - pull, np.sum(pull * self.effects) / 2
            hessian = self.information(counts.curvature) + self.precision
            step = np.linalg.solve(hessian, gradient[:, :, None])[:, :, 0]
            if np.sum(step * gradient) < _TOLERANCE:
                break
            self.effects = self.effects + step / np.abs(step).max(1, keepdims=True).clip(1)
        return counts._replace(loss=counts.loss + loss)

    def sums(self, values: Floats, curvature: Floats) -> Floats:
        """Of each column times the curvature times phi: by site, window, component and column."""
        from scipy.sparse import csc_array

        (time, person), cells = self.components, curvature.shape[1] * COMPONENTS
        weights = (curvature[:, :, None] * time * person[:, None]).ravel()
        places = (self.site[:, None] * cells + np.arange(cells)).ravel()
        shape = len(self.effects) * cells, len(person)
        summing = csc_array((weights, places, np.arange(0, len(weights) + 1, cells)), shape)
        return (summing @ values).reshape(len(self.effects), len(time), COMPONENTS, -1)


def design_effect(site: Ints, counts: Counts, survey: Survey | None) -> float:
    """Within sites, the variance of the clusters' gaps over that of independent people's.

    Its excess counts as far as the clusters are nested in the sites: one that all sites share
    alike makes none of them differ.
    """
    if not (survey and survey.clustered):
        return 1.0
    _, first, cluster = np.unique(
        np.column_stack([site, survey.unit]), axis=0, return_index=True, return_inverse=True
    )
    gaps = group_sums(cluster.ravel(), np.sum(counts.observed - counts.expected, axis=1))
    variances, site = group_sums(cluster.ravel(), counts.curvature.sum(axis=1)), site[first]
    shares = variances / np.maximum(group_sums(site, variances)[site], 1e-300)
    within = gaps - shares * group_sums(site, gaps)[site]
    excess = max(float(within @ within) / max(float(variances @ (1 - shares)), 1) - 1, 0)
    # The squared distance of the cells' sizes from those of sites and clusters that are unrelated.
    unit, by_site = survey.unit[first], group_sums(site, variances) / max(variances.sum(), 1e-300)
    by_cluster, squares = group_sums(unit, variances), max(float(variances @ variances), 1e-300)
    unrelated = by_site[site] * by_cluster[unit]
    nested = squares - 2 * variances @ unrelated + (by_site @ by_site) * (by_cluster @ by_cluster)
    return 1 + excess * min(float(nested / squares / max(1 - by_site @ by_site, 1e-9)), 1)
