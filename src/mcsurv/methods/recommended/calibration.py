"""Multicalibration on the log-hazard scale, by shrinkage.

Every auditor gets a hazard multiplier, and all are fitted together under normal priors whose scales
are learned. At the fit, observed less expected events along an auditor equal its coefficient over
its prior variance: a gap that shrinks, against its noise, as events accrue. Scaling hazards keeps
curves monotone and within range.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcsurv.arrays import Z_95, Bools, Floats, Ints, chunks
from mcsurv.data.survey import Survey
from mcsurv.methods.recommended.auditors import (
    SCALES,
    SMOOTH,
    Family,
    families_of,
    of_borrowed,
    pocket,
)
from mcsurv.methods.recommended.base_curves import DRAWS
from mcsurv.methods.recommended.candidates import FLEXIBLE, Categories, rare_levels
from mcsurv.methods.recommended.caution import cautious_coefficients
from mcsurv.methods.recommended.design import Design, State, refit, state_at
from mcsurv.methods.recommended.exposure import Exposure
from mcsurv.methods.recommended.multipliers import Calibration, Risk
from mcsurv.methods.recommended.pockets import Pockets
from mcsurv.methods.recommended.scales import learned_scales, precision_of, widened

# Bounds the cost; a poor base needs a few.
MAX_POCKETS = 40
# Risk is read where this share of the events has happened; later hazards rest on few people.
_RISK_SHARE = 0.7
# Scales are learned again, at most this often, while the fit moves by more than noise.
_MAX_ROUNDS = 4
# This many rows show how the corrections answer each draw of the base.
_COUPLING_ROWS, _ROWS_AT_ONCE = 2000, 250
# Intervals reach towards the fit in which main effects have scales this many times as wide.
_UNSHRUNK = 4.0
_MAIN_EFFECTS = ("slopes", "binaries", "category")
# A borrowed base is searched for a failed group along this many columns.
_GROUP_COLUMNS = 20
# Coefficients are log hazard ratios, so these decimals are ample, and they halve a saved model.
_DECIMALS = 5

# The base's hazard in each window for some rows, under each of its draws: draws by rows by windows.
BaseDraws = Callable[[Ints], Floats]


@dataclass(frozen=True)
class Borrowed:
    """A base that was not fitted to these rows. It may have `claimed` a level of its own.

    `later` marks the windows past the time that it speaks for.
    """

    claimed: bool
    later: Bools


class _Fit(NamedTuple):
    design: Design
    scales: Floats
    mean: Floats
    state: State

    @classmethod
    def of(cls, Z: Floats, families: Sequence[Family], exposure: Exposure, start: Floats) -> "_Fit":
        """Learn the scales and fit under them, in turn. `start` holds the first coefficients."""
        design = Design(Z, families)
        scales = np.array([SCALES[each.kind].usual for each in families])
        mean: Floats = np.append(start, np.zeros(len(design.pairs) - len(start)))
        state = state_at(design, exposure, precision_of(families, scales), mean)
        for _ in range(_MAX_ROUNDS):
            linear = state.information @ mean + design.totals(
                state.counts.observed - state.counts.expected
            )
            scales, start = learned_scales(families, scales, state.information, linear), mean
            mean, state = refit(
                design, exposure, precision_of(families, widened(families, scales)), mean
            )
            if (mean - start) @ state.information @ (mean - start) < len(mean):
                break
        return cls(design, widened(families, scales), mean, state)


def calibrate(
    Z: Floats,
    categories: Categories,
    exposure: Exposure,
    ends: Ints,
    base: BaseDraws | Borrowed,
    rng: np.random.Generator,
    tick: Callable[[], object],
    survey: Survey | None = None,
) -> Calibration:
    """`categories` lists the columns of each covariate with three levels or more."""
    events = exposure.events.sum(axis=0)
    risk = Risk.of(
        exposure.whole, 1 + int(np.searchsorted(np.cumsum(events), _RISK_SHARE * events.sum()))
    )
    flexible, Z = _most_related(Z, categories, exposure), risk.appended(Z, exposure.whole)
    later = base.later if isinstance(base, Borrowed) else np.zeros(len(ends), dtype=bool)
    every = families_of(Z, categories, flexible, events, later)
    families = [each for each in every if each.kind not in SMOOTH]
    if isinstance(base, Borrowed):
        families += of_borrowed(Z, _most_missed(Z[:, :-1], exposure), flexible, later)
    fit = _Fit.of(Z, families, exposure, np.zeros(0))
    pockets = Pockets(Z, [*sorted(flexible), Z.shape[1] - 1], len(ends))
    violations: list[float] = []
    tick()
    while len(violations) < MAX_POCKETS and (found := pockets.worst(fit.state.counts)):
        families.append(pocket(found[0]))
        violations.append(found[1])
        fit = _Fit.of(Z, families, exposure, fit.mean)
        tick()
    families += [each for each in every if each.kind in SMOOTH]
    design, scales, mean, state = _Fit.of(Z, families, exposure, fit.mean)
    wider = scales * [_UNSHRUNK if each.kind in _MAIN_EFFECTS else 1 for each in families]
    unshrunk, _ = refit(design, exposure, precision_of(families, wider), mean)
    if isinstance(base, Borrowed):
        # The estimate is cautious. The interval is not: it does not trust the base to be right.
        free = precision_of(families, _free(families, scales))
        noise = _noise(replace(state, hessian=state.information + free), rng)
        answers, draws = np.zeros_like(noise), mean + noise
        mean = cautious_coefficients(design, exposure, families, scales, base.claimed)
    else:
        noise, answers = _noise(state, rng), _answers(design, state, base, rng)
        draws = mean + noise + answers
    if survey:
        draws += _design_effect(
            design, state, precision_of(families, wider), noise, answers, survey
        )
    coefficients = mean.round(_DECIMALS), draws.round(_DECIMALS)
    return Calibration(
        design.atoms,
        design.pairs,
        design.spans,
        ends,
        np.array(violations),
        *coefficients,
        risk,
        unshrunk.round(_DECIMALS),
    )


def _free(families: Sequence[Family], scales: Floats) -> Floats:
    """A borrowed base takes its shape in time from these rows, so that is uncertain too."""
    return np.where(
        [each.kind == "baseline" for each in families],
        np.maximum(scales, SCALES["level"].usual),
        scales,
    )


def _most_related(Z: Floats, categories: Categories, exposure: Exposure) -> list[int]:
    """The columns along which events are most frequent or rare, for the time at risk."""
    events, lived = (
        exposure.events,
        exposure.weight * exposure.lived / np.maximum(exposure.whole, 1e-300),
    )
    residual = np.sum(
        events - lived * events.sum(axis=0) / np.maximum(lived.sum(axis=0), 1), axis=1
    )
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


def _noise(state: State, rng: np.random.Generator) -> Floats:
    """Normal, with covariance P + P L P for the posterior covariance P and prior precision L.

    If the data have weight s against the prior, this is s(2 - s) times the unshrunk variance, and
    the base's own draws keep (1 - s)^2 of theirs. So what the base had fitted freely keeps exactly
    its variance.
    """
    root = np.linalg.cholesky(2 * state.hessian - state.information)
    return np.linalg.solve(state.hessian, root @ rng.standard_normal((len(root), DRAWS))).T


def _design_effect(
    design: Design, state: State, prior: Floats, noise: Floats, answers: Floats, survey: Survey
) -> Floats:
    """What to add to each draw, for its spread along the auditors to be the survey's sandwich.

    With information I, a weak `prior` L and H = I + L, a draw's whole move (the base's and the
    calibration's) is regressed on the auditors. That has a covariance near 1 / H, and is mapped
    linearly to (V + L) / H^2, where V is the design-based covariance of the scores.
    """
    information, counts = state.information, state.counts
    spread = survey.root(design.scores(counts.observed - counts.expected)) * survey.quantile / Z_95
    whitening = np.linalg.inv(np.linalg.cholesky(information + prior))
    ratios, axes = np.linalg.eigh(whitening @ (spread.T @ spread + prior) @ whitening.T)
    stretch = (axes * (np.sqrt(np.maximum(ratios, 0)) - 1)) @ axes.T
    moves = noise @ information - answers @ (state.hessian - information)
    return moves @ whitening.T @ stretch @ whitening


def _answers(
    design: Design, state: State, base_draws: BaseDraws, rng: np.random.Generator
) -> Floats:
    """How the coefficients would move, to first order, if each draw of the base were the base."""
    n, weights = len(design.values), state.counts.curvature
    rows = np.sort(rng.choice(n, min(n, _COUPLING_ROWS), replace=False))
    sampled = np.zeros_like(weights)
    sampled[rows] = weights[rows] * n / len(rows)
    totals = np.zeros((DRAWS, len(design.column)))
    for part in (rows[each] for each in chunks(len(rows), _ROWS_AT_ONCE)):
        hazards = base_draws(part)
        for window, span in enumerate(design.spans.T):
            own, values = hazards[:, :, window], design.values[part] * sampled[part, window, None]
            excess = own / np.maximum(own.mean(axis=0), 1e-300) - 1
            totals += (excess @ values)[:, design.column] * span
    information = state.information if len(rows) == n else design.gram(sampled)
    return -np.linalg.solve(state.hessian - state.information + information, totals.T).T
