"""One cause's survival curves, averaged over three links and over which terms are present."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, is_binary
from mcsurv.errors import InputError
from mcsurv.learners.newton import MAX_HALVINGS, Quadratic, minimise, with_ridge
from mcsurv.methods.recommended import priors
from mcsurv.methods.recommended.along_time import accumulate
from mcsurv.methods.recommended.candidates import (
    RICH,
    Candidates,
    all_terms,
    linear_terms,
    rare_levels,
)
from mcsurv.methods.recommended.corners import likely_corners
from mcsurv.methods.recommended.likelihood import Intervals, Likelihood, cumulative_hazard
from mcsurv.methods.recommended.selection import Luck, Posterior, Prior, sample_posterior
from mcsurv.methods.recommended.terms import Shape, Terms, TimeBasis, atom
from mcsurv.methods.recommended.timeline import fitting_grid, since
from mcsurv.methods.recommended.training import Training
from mcsurv.threads import each_block

# Enough for the ends of a 95% interval to be steady, and few enough to save.
DRAWS = 400
# Past this many rows times candidates squared, those that never enter are weeded out first.
_SCREENING_PAYS, _SCREENING_DRAWS = 2e9, 200
# A large cohort's fit starts on this many rows.
_PILOT_ROWS = 10_000
# The expansion is moved to the posterior mean at most this often, from this much sampling.
_MAX_ROUNDS, _ROUND_SWEEPS, _ROUND_DRAWS = 8, 120, 60
# A squared step, in standard errors, that the sampler's own noise explains.
_SETTLED, _SETTLED_PER_TERM = 2, 0.1
# A link whose score falls this far behind the best is given no weight.
_HOPELESS = 8.0
# In log-likelihood, besides 1 for each column.
_ALLOWANCE = 5
# The shares of the way back to its linear fit that a chain tries, when it meets more rows.
_FALLBACKS = (0, 0.03, 0.1, 0.25, 0.5, 1)
# Starting fits are solved only roughly.
_LOOSE_TOLERANCE = 1e-3
# The cumulative hazard at which survival, 1e-200, is nothing but still has a logarithm.
CERTAIN_EVENT = 460


@dataclass
class LinkFit:
    link: str
    weight: float
    mean: Floats
    draws: Floats


@dataclass
class BaseCurves:
    """`basis` holds the functions of time at the timeline's grid."""

    terms: Terms
    basis: Floats
    fits: list[LinkFit]

    def hazard(self, Z: Floats, points: Ints) -> Floats:
        """Cumulative hazards at these grid points, at each link's posterior mean."""
        parts = self.terms.covariate_part(Z)
        survival = sum(
            fit.weight * np.exp(-self._hazards(fit.link, fit.mean[None], parts, points)[0])
            for fit in self.fits
        )
        return -np.log(np.clip(survival, 1e-200, 1))

    def hazard_draws(self, Z: Floats, points: Ints) -> Floats:
        parts = self.terms.covariate_part(Z)
        by_link = [self._hazards(fit.link, fit.draws, parts, points) for fit in self.fits]
        return np.concatenate(by_link)

    def _hazards(self, link: str, betas: Floats, parts: Floats, points: Ints) -> Floats:
        """Draws by rows by points, laid out as `along_time` wants them."""
        first = np.count_nonzero(self.terms.time == 0)  # of the timed terms
        basis = self.basis[points].take(self.terms.time[first:], axis=1)
        if len(betas) > len(parts):  # the functions of time multiply the smaller factor
            eta = betas[:, first:] @ (basis[:, :, None] * parts[:, first:].T)
        else:
            eta = np.multiply(betas[:, first:], basis[:, None], order="C") @ parts[:, first:].T
        eta += betas[:, :first] @ parts[:, :first].T
        # A timed effect can turn a curve upwards where the source has nobody.
        hazards = cumulative_hazard(link, accumulate(np.maximum, eta.transpose(1, 2, 0)))
        return np.minimum(hazards, CERTAIN_EVENT, out=hazards)


def fit_base_curves(source: Training, zero: Floats) -> BaseCurves:
    """`zero` is where each covariate's own zero lies on the scale of `Z`."""
    Z, timeline, rare = source.Z, source.timeline, rare_levels(source.Z, source.categories)
    outcomes = since(source.outcomes, timeline.origin)
    failed, grid = outcomes.failed, fitting_grid(outcomes, timeline.discrete)
    basis = TimeBasis.of(outcomes, grid)
    data = Intervals.of(Z, outcomes, grid)
    pilot = data.pilot(_PILOT_ROWS, source.rng)
    ranked = _ranked(data, basis, rare)
    corners = [("corner", [*each], 0) for each in likely_corners(Z, outcomes, ranked.tolist())]
    candidates = Candidates.of(all_terms(Z, zero, rare, ranked, failed.sum(), basis) + corners)
    starts = _linear_fits(pilot, basis, candidates)
    if len(pilot.Z) * len(candidates.terms) ** 2 > _SCREENING_PAYS:
        candidates = _screened(pilot, data, basis, candidates, min(starts), source)
    likelihood = Likelihood(pilot, basis, candidates.terms)
    chains = [_Chain.of(likelihood, candidates, start, source.rng) for start in starts]
    chains = _in_contention(chains, source)
    if pilot is not data:
        likelihood = Likelihood(data, basis, candidates.terms)
        for chain in chains:
            chain.move_to(likelihood)
        chains = _in_contention(chains, source, at_least=1)
    return _averaged(chains, candidates.terms, basis(timeline.grid - timeline.origin))


class _Start(NamedTuple):
    """One link's linear fit."""

    loss: float
    link: str
    beta: Floats


def _linear_fits(data: Intervals, basis: TimeBasis, candidates: Candidates) -> list[_Start]:
    simple = Likelihood(data, basis, candidates.terms[candidates.linear])
    fits = {link: _mode(simple, link, candidates.kinds[candidates.linear]) for link in priors.LINKS}
    return [_Start(state.loss, link, beta) for link, (beta, state) in fits.items()]


def _screened(
    pilot: Intervals,
    data: Intervals,
    basis: TimeBasis,
    candidates: Candidates,
    start: _Start,
    source: Training,
) -> Candidates:
    """Those that enter some draw. One link serves, since a wrong one only needs more of them."""
    chain = _Chain.of(Likelihood(pilot, basis, candidates.terms), candidates, start, source.rng)
    chain.advance(chain.luck())
    source.tick()
    used = chain.advance(chain.luck(), last=pilot is data).draws.any(axis=0)
    if pilot is not data:  # all rows give the gradient, so that a weak effect is not missed
        chain.advance(chain.luck())
        hessian = chain.state.hessian * data.weight.sum() / pilot.weight.sum()
        chain.move_to(Likelihood(data, basis, candidates.terms), curved=False)
        chain.state.hessian += hessian
    used |= chain.sample(Luck.of(source.rng, len(chain.beta), _SCREENING_DRAWS)).draws.any(axis=0)
    return candidates[np.union1d(np.flatnonzero(used), candidates.linear)]


def _mode(likelihood: Likelihood, link: str, kinds: np.ndarray) -> tuple[Floats, Quadratic]:
    """Under a weak prior. The last term is log time, whose coefficient must be positive."""
    initial = np.append(np.zeros(len(likelihood.terms) - 1), 1.0)
    precision = np.where(kinds == "level", priors.INITIAL_LEVEL_PRECISION, priors.INITIAL_PRECISION)
    precision[0] = priors.FREE_PRECISION

    def state(beta: Floats) -> Quadratic:
        return with_ridge(likelihood(link, beta), precision, beta - initial)

    return minimise(state, initial, "The recommended model", _LOOSE_TOLERANCE)


def _ranked(data: Intervals, basis: TimeBasis, rare: Bools) -> Ints:
    """The columns that vary, by the evidence for a slope, a curve or a change over time."""
    varying = np.flatnonzero((np.ptp(data.Z, axis=0) > 0) & ~rare)
    if len(varying) <= RICH:
        return varying
    squares = [("curve", [atom(Shape.SQUARE, j)], 0) for j in np.flatnonzero(~is_binary(data.Z))]
    timed = [("timed", [atom(Shape.CLIPPED, j)], 1) for j in varying]
    *linear, log_time = linear_terms(rare)
    screened = Candidates.of([*linear, *squares, *timed, log_time])
    terms = screened.terms
    beta, state = _mode(Likelihood(data, basis, terms), "hazards", screened.kinds)
    evidence = beta**2 / np.diag(np.linalg.inv(state.hessian))
    totals = np.bincount(terms.atoms.columns[terms.factors[1:-1, 0]], evidence[1:-1])
    return varying[np.argsort(-totals[varying])]


@dataclass
class _Chain:
    """One link's posterior. Each round samples under the loss's expansion at the last mean."""

    likelihood: Likelihood
    link: str
    beta: Floats
    prior: Prior
    rng: np.random.Generator
    score: float = -np.inf
    moved: float = np.inf

    @classmethod
    def of(
        cls, likelihood: Likelihood, candidates: Candidates, start: _Start, rng: np.random.Generator
    ) -> "_Chain":
        beta = np.zeros(len(candidates.terms))
        beta[candidates.linear] = start.beta
        signal = float(np.std(likelihood.data.Z @ start.beta[1:-1]))
        return cls(likelihood, start.link, beta, candidates.prior(start.link, signal), rng)

    def __post_init__(self) -> None:
        self.state, self.present = self.likelihood(self.link, self.beta), self.beta != 0
        self.start = self.beta

    def move_to(self, likelihood: Likelihood, curved: bool = True) -> None:
        """To more rows. It falls back towards its start until all their events are possible."""
        for share in _FALLBACKS:
            beta = self.beta + share * (self.start - self.beta)
            if (state := likelihood(self.link, beta, curved)).loss < np.inf:
                break
        self.likelihood, self.beta, self.state, self.moved = likelihood, beta, state, np.inf

    @property
    def settled(self) -> bool:
        return self.moved < _SETTLED + _SETTLED_PER_TERM * self.present.sum()

    def luck(self, draws: int = _ROUND_DRAWS) -> Luck:
        return Luck.of(self.rng, len(self.beta), draws, max(2 * draws, _ROUND_SWEEPS))

    def sample(self, luck: Luck) -> Posterior:
        hessian = self.state.hessian
        linear = hessian @ self.beta - self.state.gradient
        return sample_posterior(hessian, linear, self.prior, self.present, luck)

    def advance(self, luck: Luck, last: bool = False) -> Posterior:
        """Sample, and move the expansion to the mean. Draws move with it if it falls short.

        The `last` step is short, so the curvature is kept as it was.
        """
        posterior = self.sample(luck)
        step = whole_step = posterior.mean - self.beta
        spread = posterior.draws - posterior.mean
        self.present, self.moved = posterior.present, float(step @ self.state.hessian @ step)
        # Dropping weak terms raises the loss a little; more than that means the step overshot.
        allowance = _ALLOWANCE + self.likelihood.data.Z.shape[1]
        for _ in range(MAX_HALVINGS):
            state = self.likelihood(self.link, self.beta + step, curved=not last)
            if state.loss < self.state.loss + allowance:
                break
            step = step / 2
        else:
            raise InputError("The recommended model cannot be fitted. Look for extreme values.")
        if last:
            state.hessian = self.state.hessian
        self.beta, self.state = self.beta + step, state
        self.score = -state.loss - np.sum(spread @ state.hessian * spread) / len(spread)
        return Posterior(self.beta, posterior.draws + (step - whole_step), self.present)


def _in_contention(chains: list[_Chain], source: Training, at_least: int = 2) -> list[_Chain]:
    """Each is advanced for `at_least` so many rounds and until it settles or is hopeless."""
    for done in range(_MAX_ROUNDS):
        moving = [(chain, chain.luck()) for chain in chains if done < at_least or not chain.settled]
        for _ in each_block(lambda run: run[0].advance(run[1]), moving):
            source.tick()
        best = max(chain.score for chain in chains)
        chains = [c for c in chains if not done or c.score + 2 * c.moved > best - _HOPELESS]
    return chains


def _averaged(chains: list[_Chain], terms: Terms, basis: Floats) -> BaseCurves:
    """Links are weighted by their fit less their effective number of parameters (DIC)."""
    scores = np.array([c.score + np.log(priors.LINKS[c.link].probability) for c in chains])
    weights = np.exp(scores - scores.max())
    counts = np.diff(np.round(DRAWS * np.cumsum(weights) / weights.sum()), prepend=0).astype(int)
    runs = [
        (chain, chain.luck(count)) for chain, count in zip(chains, counts, strict=True) if count
    ]
    posteriors = each_block(lambda run: run[0].advance(run[1], last=True), runs)
    fits = [
        LinkFit(chain.link, len(found.draws) / DRAWS, found.mean, found.draws)
        for (chain, _), found in zip(runs, posteriors, strict=True)
    ]
    used = np.flatnonzero(np.any([fit.mean for fit in fits], axis=0))
    for fit in fits:
        fit.mean, fit.draws = fit.mean[used], fit.draws[:, used]
    return BaseCurves(terms[used], basis, fits)
