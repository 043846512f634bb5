r"""Multiple imputation of covariates, by chained equations that agree with the outcome model.

As in Bartlett and others' substantive-model-compatible imputation, a gap is drawn from

$$P(x_j \mid x_{-j}, y) \propto
P(x_j \mid x_{-j}) \prod_k h_k(t \mid x)^{\delta_k} e^{-H_k(t \mid x)},$$

where each cause $k$ has a `WorkingModel`. The first factor is a `Conditional` of the covariate's
bin. The value is then that of somebody in that bin, as in predictive mean matching. Each completion
is learned under a Bayesian bootstrap, so that they differ by the models' own uncertainty too.
"""

from copy import deepcopy

import numpy as np

from mcsurv.arrays import Floats, Ints, effective_size, group_sums, head_sums, ranks, standardised
from mcsurv.data.conditional import Conditional, places
from mcsurv.data.joint import Joint
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.data.shape import Shape
from mcsurv.data.working_model import WorkingModel
from mcsurv.threads import threads_for_blocks

IMPUTATIONS = 5
# Rounds that all completions share, and then those of each.
_FIRST_ROUNDS, _OWN_ROUNDS = 4, 2
_PEOPLE_PER_BIN = 3


class Imputation:
    """One completion of a sample, the same under any seed, from which others can be drawn.

    Its outcomes are used if it has them, and so are its weights and sites.
    """

    def __init__(self, sample: Sample) -> None:
        outcomes = sample.known_outcomes
        self._order = np.argsort(
            outcomes.time if outcomes else np.zeros(len(sample)), kind="stable"
        )
        self._given, self._sample = sample, sample[self._order]
        self._chain = _Chain(self._sample)
        rng = np.random.default_rng(0)
        with threads_for_blocks():
            for _ in range(_FIRST_ROUNDS):
                self._chain.run(1.0, rng.random(self._chain.values.shape), searches=True)

    @property
    def first(self) -> Floats:
        return self._matrix(self._chain)

    def completions(self, rng: np.random.Generator, count: int = IMPUTATIONS) -> list[Floats]:
        """A unit's bootstrap weights have mean 1 over the completions, and a gap's draws are spread
        evenly over them. Both take noise out of the pooled estimate."""
        survey, shape = self._sample.survey, (count, *self._chain.values.shape)
        unit = survey.unit if survey else np.arange(len(self._sample))
        _, first, unit = np.unique(unit, return_index=True, return_inverse=True)
        unit = ranks(first * 1.0)[unit]  # so that their labels do not matter
        # Between completions these have variance 1, as a bootstrap needs.
        bootstrap = count * rng.dirichlet(np.full(count, 1 - 1 / count), unit.max() + 1)[unit].T
        chains = [deepcopy(self._chain) for _ in range(count)]
        with threads_for_blocks():
            for _ in range(_OWN_ROUNDS):
                uniforms = (rng.random(shape).argsort(axis=0) + rng.random(shape)) / count
                for chain, weights, own in zip(chains, bootstrap, uniforms, strict=True):
                    chain.run(np.maximum(weights, 1e-6), own, searches=False)
        return [self._matrix(chain) for chain in chains]

    def _matrix(self, chain: "_Chain") -> Floats:
        values = chain.values[np.argsort(self._order), : len(self._given.encoding.levels)]
        return self._given.encoding.filled(self._given.X, values)


def completions(sample: Sample, rng: np.random.Generator, count: int = IMPUTATIONS) -> list[Floats]:
    return Imputation(sample).completions(rng, count)


def joint_of(sample: Sample, fewest: int = 11) -> Joint:
    """Of one completion, since the available cases may depend on the outcome."""
    X = Imputation(sample).first if sample.incomplete.any() else sample.X
    return Joint.of(X, sample.encoding, sample.weights, fewest)


class _Chain:
    """The state of the chained equations. The site is one more covariate."""

    def __init__(self, sample: Sample) -> None:
        self.values = sample.encoding.positions(sample.X)
        kinds = [levels is not None for levels in sample.encoding.levels.values()]
        if sample.site is not None:
            self.values, kinds = np.column_stack([self.values, sample.site]), [*kinds, True]
        weights = np.maximum(sample.weights, 1e-9)
        self.weights = weights * effective_size(weights) / weights.sum()
        self.gaps = np.isnan(self.values)
        self.shapes = [
            Shape.of(own, weights, kind, _PEOPLE_PER_BIN)
            for own, kind in zip(self.values.T, kinds, strict=True)
        ]
        self.bins = np.column_stack([*map(Shape.bins, self.shapes, self.values.T)])
        known, self.models = [np.log(weights)[:, None]], []
        if sample.known_outcomes:
            outcomes = sample.outcomes
            known.append(_of_outcomes(outcomes))
            causes = (outcomes.counting(outcomes.event == code) for code in outcomes.causes)
            self.models = [WorkingModel(each, self.shapes) for each in causes]
        # These make up for what the working models miss.
        self.known = standardised(np.hstack(known))
        self.conditionals: dict[int, Conditional] = {}

    def run(self, bootstrap: Floats | float, uniforms: Floats, searches: bool) -> None:
        """One round. In the first, the gaps are at their means, so the outcomes have no model."""
        weights, models = self.weights * bootstrap, self.models if self.conditionals else []
        for model in models:
            model.fit(self.bins, weights, searches)
        for j in np.flatnonzero(self.gaps.any(axis=0)).tolist():
            gaps, shape = self.gaps[:, j], self.shapes[j]
            seen = ~gaps & (self.bins[:, j] >= 0)
            others = [s.leading[self.bins[:, k]] for k, s in enumerate(self.shapes) if k != j]
            F, offset = np.hstack([self.known, *others]), np.zeros((len(gaps), len(shape.share)))
            for model in models:
                offset += model.log_likelihood(j)
            start = Conditional.independent(shape.leading[:-1], shape.share, F.shape[1])
            own, weight = self.bins[seen, j], weights[seen]
            totals = group_sums(own, weight), (shape.leading[own].T * weight) @ F[seen]
            fitted = self.conditionals.get(j, start).fitted(F[seen], weight, *totals, offset[seen])
            drawn = places(fitted.chances(F[gaps], offset[gaps]), uniforms[gaps, j])
            self.conditionals[j], self.bins[gaps, j] = fitted, drawn.astype(int)
            self.values[gaps, j] = _donated(self.values[seen, j], own, weight, drawn)
            for model in models:
                model.move(j, self.bins[:, j])


def _donated(values: Floats, bins: Ints, weights: Floats, drawn: Floats) -> Floats:
    """The observed value at each drawn place."""
    order, totals = np.argsort(values, kind="stable"), head_sums(group_sums(bins, weights))
    reached = np.interp(drawn, np.arange(len(totals)), totals)
    donor = np.searchsorted(np.cumsum(weights[order]), reached, side="right")
    return values[order[np.minimum(donor, len(order) - 1)]]


def _of_outcomes(outcomes: Outcomes) -> Floats:
    """Each cause's indicator and the Nelson-Aalen hazard lived (White and Royston, 2009)."""
    steps, events = np.unique(outcomes.time[outcomes.failed], return_counts=True)
    hazard = np.append(0, np.cumsum(events / np.maximum(outcomes.at_risk(steps), 1)))
    lived = hazard[np.searchsorted(steps, outcomes.time, side="right")]
    if outcomes.entry is not None:
        lived = lived - hazard[np.searchsorted(steps, outcomes.entry, side="right")]
    return np.column_stack([lived, *(outcomes.event == code for code in outcomes.causes)])
