"""Multicalibration on the log-hazard scale, by shrinkage.

Every auditor gets a hazard multiplier, and all are fitted together under normal priors whose scales
are learned. At the fit, observed less expected events along an auditor equal its coefficient over
its prior variance: a gap that shrinks, against its noise, as events accrue. Scaling hazards keeps
curves monotone and within range.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, chunks
from mcsurv.methods.recommended.auditor_matrix import AuditorMatrix, State, refit, state_at
from mcsurv.methods.recommended.auditors import (
    SMOOTH,
    Family,
    families_of,
    kinds_of,
    of_borrowed,
    pocket,
)
from mcsurv.methods.recommended.averaging import averaged_coefficients
from mcsurv.methods.recommended.base_curves import DRAWS
from mcsurv.methods.recommended.calibration_draws import (
    answers_to_base,
    design_stretch,
    posterior_noise,
    shift_of_all_sites,
)
from mcsurv.methods.recommended.candidates import FLEXIBLE, Categories, rare_levels
from mcsurv.methods.recommended.exposure import ON_GRID, Exposure, window_ends
from mcsurv.methods.recommended.model import Cause
from mcsurv.methods.recommended.multipliers import Calibration, Risk
from mcsurv.methods.recommended.pockets import Pockets
from mcsurv.methods.recommended.priors import FAMILIES, INITIAL_SITE_SCALES
from mcsurv.methods.recommended.scales import learned_scales, precision_of, widened
from mcsurv.methods.recommended.sites.effects import SiteEffects
from mcsurv.methods.recommended.sites.spread import fixed_scales, posterior_scales
from mcsurv.methods.recommended.sites.terms import (
    COMPONENTS,
    Components,
    SiteTerms,
    design_effect,
    fading,
)
from mcsurv.methods.recommended.training import Borrowed, SitePrior, Training, UncertainHazards
from mcsurv.methods.recommended.updating import Update, base_errors
from mcsurv.threads import each_block

# Bounds the cost; a poor base needs a few.
MAX_POCKETS = 40
# Risk is read where this share of the events has happened; later hazards rest on few people.
_RISK_SHARE = 0.7
# Scales are learned again, at most this often, while the fit moves by more than noise.
_MAX_ROUNDS = 4
# This many rows show how an earlier model's hazard is spread over time.
_SHAPE_ROWS = 250
# A borrowed base is searched for a failed group along this many columns.
_GROUP_COLUMNS = 20
# Coefficients are log hazard ratios, so these decimals are ample, and they halve a saved model.
_DECIMALS = 5


class _Fit(NamedTuple):
    families: list[Family]
    matrix: AuditorMatrix
    scales: Floats
    mean: Floats
    state: State

    @classmethod
    def of(
        cls, matrix: AuditorMatrix, families: list[Family], exposure: Exposure, initial: Floats
    ) -> "_Fit":
        """Learn the scales and fit under them, in turn. `initial` holds the first coefficients."""
        scales = np.array([each.prior.usual for each in families])
        mean: Floats = np.append(initial, np.zeros(len(matrix.pairs) - len(initial)))
        state = state_at(matrix, exposure, precision_of(families, scales), mean)
        for _ in range(_MAX_ROUNDS):
            gaps = matrix.totals(state.counts.observed - state.counts.expected)
            linear, previous = state.information @ mean + gaps, mean
            scales = learned_scales(families, scales, state.information, linear)
            precision = precision_of(families, widened(families, scales))
            mean, state = refit(matrix, exposure, precision, mean)
            if (mean - previous) @ state.information @ (mean - previous) < len(mean):
                break
        return cls(families, matrix, widened(families, scales), mean, state)

    @property
    def weak(self) -> Floats:
        """The prior precision under which main effects, and their changes, are hardly shrunk."""
        return precision_of(self.families, self.scales * [f.prior.unshrunk for f in self.families])


class _Coefficients(NamedTuple):
    """See `Calibration`; and `answers_to_base` for the `drift`."""

    mean: Floats
    draws: Floats
    unshrunk: Floats
    drift: Floats


def calibrate(source: Training, cause: Cause, borrowed: Borrowed | None) -> Cause:
    """The cause with its calibration, and with the effects of any sites."""
    ends = window_ends(source.outcomes, source.timeline)
    exposure = _exposure(source, cause, borrowed, ends)
    passed = np.cumsum(exposure.events.sum(axis=0))
    risk = Risk.of(exposure.whole, 1 + int(np.searchsorted(passed, _RISK_SHARE * passed[-1])))
    begins = np.append(-np.inf, source.timeline.grid[ends[:-1]])
    later = begins >= borrowed.until * ON_GRID if borrowed else None
    prior = borrowed.site_priors.get(cause.code) if borrowed else None
    early = fading(exposure.events.sum(axis=0))
    if borrowed and prior:
        early = _by_window(prior.early, borrowed.hazards(cause.code, slice(_SHAPE_ROWS)), ends)
    sites = _site_terms(source, exposure, Components.of(early, risk(exposure.whole)))
    fit, violations = _searched(source, risk, exposure, later, sites)
    if sites:
        fixed = source.heterogeneity
        spread = posterior_scales(sites, fit.state.counts) if fixed is None else fixed_scales(fixed)
        sites.rescale(np.sqrt(np.mean(spread**2, axis=0)), fit.state.counts.curvature)
        fit = _Fit.of(fit.matrix, fit.families, exposure, fit.mean)
    matrix = fit.matrix
    if borrowed and prior:
        assert isinstance(borrowed.hazards, UncertainHazards)
        drawn = partial(borrowed.hazards.draws, cause.code)
        found = _updated(fit, source, exposure, prior.in_units_of(risk), drawn, early, ends)
        cause = replace(cause, inherited=prior.spread.round(_DECIMALS))
    else:
        found = _corrected(fit, source, exposure, borrowed, cause, ends)
    mean, draws, unshrunk, drift = found
    calibration = Calibration(
        matrix.atoms, matrix.pairs, matrix.spans, ends, violations, mean, draws, risk, unshrunk
    )
    cause = replace(cause, early=early.round(_DECIMALS))
    if sites:
        cause.sites = _site_effects(source, matrix, exposure, calibration, spread, drift)
        average = cause.sites.average(cause.code)
        sites.profiled(exposure, matrix.log_multipliers(unshrunk))
        calibration = calibration.with_effect(
            sites.components.by_window.T, average.mean, average.draws, sites.shares @ sites.effects
        )
    return replace(cause, calibration=calibration.rounded(_DECIMALS))


def _corrected(
    fit: _Fit,
    source: Training,
    exposure: Exposure,
    borrowed: Borrowed | None,
    cause: Cause,
    ends: Ints,
) -> _Coefficients:
    families, matrix, scales, mean, state = fit
    unshrunk, _ = refit(matrix, exposure, fit.weak, mean)
    if cause.base:
        noise = posterior_noise(state, source.rng)
        answers, drift = answers_to_base(matrix, state, source, cause.base, ends)
        draws = mean + noise + answers
    else:
        # The estimate is averaged. The interval is not: it does not trust the base to be right,
        # least of all in its shape in time, which these rows gave it.
        least = [FAMILIES["level"].usual * (each.kind == "baseline") for each in families]
        free = precision_of(families, np.maximum(scales, least))
        noise = posterior_noise(replace(state, hessian=state.information + free), source.rng)
        answers, drift = np.zeros_like(noise), np.zeros((DRAWS, COMPONENTS))
        draws = mean + noise
        claimed = borrowed is not None and cause.code in borrowed.claimed
        mean = averaged_coefficients(matrix, exposure, families, scales, claimed)
    if source.survey:
        moves = noise @ state.information - answers @ (state.hessian - state.information)
        draws += moves @ design_stretch(matrix, state, fit.weak, source.survey)
    # Past a short follow-up a score has draws of its own, and windows keep the mean correction.
    windows, events = np.flatnonzero(kinds_of(families) == "baseline"), exposure.events.sum(axis=0)
    unseen = windows[~source.timeline.is_followed(source.timeline.grid[ends])]
    for each in (mean, draws, unshrunk):
        each[..., unseen] = each[..., windows] @ events[:, None] / max(events.sum(), 1e-300)
    return _Coefficients(mean, draws, unshrunk, drift)


def _updated(
    fit: _Fit,
    source: Training,
    exposure: Exposure,
    prior: SitePrior,
    drawn: Callable[[Ints, Ints], Floats],
    early: Floats,
    ends: Ints,
) -> _Coefficients:
    """The draws are the posterior's, so they need no stretching towards an unshrunk fit."""
    families, matrix, scales, _, state = fit
    errors = base_errors(matrix, families, exposure, lambda rows: drawn(rows, ends))
    followed = source.timeline.is_followed(source.timeline.grid[ends])
    stretch = np.eye(len(matrix.pairs))
    if source.survey:
        gain = design_stretch(matrix, state, fit.weak, source.survey)
        stretch += gain @ (state.information + fit.weak)
    update = Update(matrix, families, scales, prior, errors, early, followed)
    mean, draws = update.fitted(exposure, stretch, source.rng)
    drift = np.zeros((DRAWS, COMPONENTS))
    if matrix.sites:
        drift = errors @ _events_added(matrix.sites, matrix, state.counts.curvature)
    return _Coefficients(mean, draws, mean, drift)


def _by_window(values: Floats, hazards: Floats, ends: Ints) -> Floats:
    """The mean of `values` on the grid, weighted by some people's cumulative `hazards`."""
    steps = np.diff(hazards.mean(axis=0), prepend=0).clip(1e-12)
    windows = np.searchsorted(ends, np.arange(len(steps)))
    return np.bincount(windows, steps * values) / np.bincount(windows, steps)


def _events_added(sites: SiteTerms, matrix: AuditorMatrix, curvature: Floats) -> Floats:
    """By each coefficient, along the components of a site's effect."""
    sums = sites.sums(matrix.values, curvature).sum(axis=0)[..., matrix.column]
    return np.einsum("wqk,kw->kq", sums, matrix.spans)


def _site_effects(
    source: Training,
    matrix: AuditorMatrix,
    exposure: Exposure,
    calibration: Calibration,
    spread: Floats,
    drift: Floats,
) -> SiteEffects:
    """`drift` is the base's part in the events that each draw adds; see `answers_to_base`."""
    sites = matrix.sites
    assert sites
    counts = sites.profiled(exposure, matrix.log_multipliers(calibration.mean))
    own = (calibration.draws - calibration.mean) @ _events_added(sites, matrix, counts.curvature)
    effects = SiteEffects.of(sites, counts.curvature, spread, drift + own)
    if source.survey and source.survey.clustered:
        effects.drift[:, 0] -= shift_of_all_sites(
            effects.drift[:, 0], counts, sites.design_effect, source.survey, source.rng
        )
    return effects


def _site_terms(source: Training, exposure: Exposure, components: Components) -> SiteTerms | None:
    if source.site is None:
        return None
    counts = exposure.counts(np.ones_like(exposure.whole))
    noise = design_effect(source.site, counts, source.survey)
    scales = np.array(INITIAL_SITE_SCALES)
    return SiteTerms(source.site, source.outcomes.weights, components, noise, scales)


def _exposure(source: Training, cause: Cause, borrowed: Borrowed | None, ends: Ints) -> Exposure:
    points, hazards = np.arange(len(source.timeline.grid)), borrowed.hazards if borrowed else None

    def of(rows: slice) -> Exposure:
        hazard = cause.base_hazard(source.Z[rows], rows, points, hazards)
        return Exposure.of(hazard, source.outcomes[rows], source.timeline, ends)

    parts = each_block(of, chunks(len(source.Z)))
    return Exposure(*map(np.vstack, zip(*parts, strict=True)))


def _searched(
    source: Training, risk: Risk, exposure: Exposure, later: Bools | None, sites: SiteTerms | None
) -> tuple[_Fit, Floats]:
    """The fit of all auditors, and the gaps of the pockets among them.

    For a borrowed base, `later` marks the windows past the time that it speaks for.
    """
    Z, events = risk.appended(source.Z, exposure.whole), exposure.events.sum(axis=0)
    flexible = _most_related(source.Z, source.categories, exposure)
    spoken_for = np.ones(len(events), dtype=bool) if later is None else ~later
    every = families_of(Z, source.categories, flexible, events, spoken_for)
    families = [each for each in every if each.kind not in SMOOTH]
    if later is not None:
        families += of_borrowed(Z, _most_missed(source.Z, exposure), flexible, later)

    def fitted(families: list[Family], initial: Floats) -> _Fit:
        return _Fit.of(AuditorMatrix(Z, families, sites), families, exposure, initial)

    fit = fitted(families, np.zeros(0))
    pockets = Pockets(Z, [*sorted(flexible), Z.shape[1] - 1], len(events))
    violations: list[float] = []
    source.tick()
    while len(violations) < MAX_POCKETS and (found := pockets.worst(fit.state.counts)):
        violations.append(found[1])
        fit = fitted([*fit.families, pocket(found[0])], fit.mean)
        source.tick()
    families, mean = fit.families + [each for each in every if each.kind in SMOOTH], fit.mean
    del fit  # makes room for the last matrix, the largest thing in memory
    return fitted(families, mean), np.array(violations)


def _most_related(Z: Floats, categories: Categories, exposure: Exposure) -> list[int]:
    """The columns along which events are most frequent or rare, for the time at risk."""
    events = exposure.events
    lived = exposure.weight * exposure.lived / np.maximum(exposure.whole, 1e-300)
    expected = lived * events.sum(axis=0) / np.maximum(lived.sum(axis=0), 1)
    residual = np.sum(events - expected, axis=1)
    eligible = (np.ptp(Z, axis=0) > 0) & ~rare_levels(Z, categories)
    return _strongest(Z, residual, eligible, FLEXIBLE)


def _most_missed(Z: Floats, exposure: Exposure) -> list[int]:
    """The columns along which the base's expected events are furthest from those observed."""
    events, expected = exposure.events.sum(axis=1), (exposure.weight * exposure.lived).sum(axis=1)
    residual = events - expected * events.sum() / max(expected.sum(), 1e-300)
    return _strongest(Z, residual, np.ptp(Z, axis=0) > 0, _GROUP_COLUMNS)


def _strongest(Z: Floats, residual: Floats, eligible: Bools, count: int) -> list[int]:
    columns = np.flatnonzero(eligible)
    strength = np.abs(residual @ Z[:, columns]) / Z[:, columns].std(axis=0)
    return columns[np.argsort(-strength.round(6), kind="stable")[:count]].tolist()
