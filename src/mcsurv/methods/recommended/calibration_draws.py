"""The parts of the calibration's draws: its own noise, the design's, and its answer to the base."""

import numpy as np

from mcsurv.arrays import Floats, Ints, chunks
from mcsurv.data.survey import Survey
from mcsurv.methods.recommended.along_time import increments
from mcsurv.methods.recommended.auditor_matrix import AuditorMatrix, State
from mcsurv.methods.recommended.base_curves import DRAWS, BaseCurves
from mcsurv.methods.recommended.exposure import Counts
from mcsurv.methods.recommended.sandwich import score_covariance
from mcsurv.methods.recommended.sites.terms import COMPONENTS
from mcsurv.methods.recommended.training import Training

# This many rows show how the corrections answer each draw of the base.
_COUPLING_ROWS, _ROWS_AT_ONCE = 2000, 250


def posterior_noise(state: State, rng: np.random.Generator) -> Floats:
    """Normal, with covariance P + P L P for the posterior covariance P and prior precision L.

    If the data have weight s against the prior, this is s(2 - s) times the unshrunk variance, and
    the base's own draws keep (1 - s)^2 of theirs. So what the base had fitted freely keeps exactly
    its variance.
    """
    root = np.linalg.cholesky(2 * state.hessian - state.information)
    return np.linalg.solve(state.hessian, root @ rng.standard_normal((len(root), DRAWS))).T


def design_stretch(matrix: AuditorMatrix, state: State, prior: Floats, survey: Survey) -> Floats:
    """From a draw's move in the scores to what it must gain, for its spread to be the sandwich.

    With information I, a weak `prior` L and H = I + L, a draw's whole move (the base's and the
    calibration's) is regressed on the auditors. That has a covariance near 1 / H, and is mapped
    linearly to (V + L) / H^2, where V is the design-based covariance of the scores.
    """
    whitening, counts = np.linalg.inv(np.linalg.cholesky(state.information + prior)), state.counts
    scores = matrix.scores(counts.observed - counts.expected, state.on_sites) @ whitening.T
    # Each person's information, with the auditors that change in time taken at their mean.
    total = np.maximum(counts.curvature.sum(axis=1, keepdims=True), 1e-300)
    root = matrix.scores(counts.curvature / np.sqrt(total), state.on_sites) @ whitening.T
    if (sites := matrix.sites) and state.on_sites is not None:
        # What the sites' effects add to the scores does not depend on the design.
        pull = state.on_sites * np.sqrt(sites.design_effect * np.diag(sites.precision))[:, None]
        prior = prior + np.tensordot(pull, pull, ([0, 1], [0, 1]))
    covariance = score_covariance(scores, root, survey) + whitening @ prior @ whitening.T
    ratios, axes = np.linalg.eigh(covariance)
    return whitening.T @ (axes * (np.sqrt(np.maximum(ratios, 0)) - 1)) @ axes.T @ whitening


def shift_of_all_sites(
    drift: Floats, counts: Counts, within_sites: float, survey: Survey, rng: np.random.Generator
) -> Floats:
    """The part of each draw's `drift` in the level that is due to clusters which span sites.

    Other such clusters would move every site's events alike, so no site's effect takes it back.
    Its variance V is the level's under the design, less what the design effect `within_sites`
    explains. Given a drift d of variance D, it is normal with mean d V / D and variance
    V (1 - V / D).
    """
    information = max(counts.curvature.sum(), 1e-300)
    gaps = np.sum(counts.observed - counts.expected, axis=1, keepdims=True)
    root = np.sqrt(counts.curvature.sum(axis=1, keepdims=True) / information)
    design_effect = score_covariance(gaps / np.sqrt(information), root, survey).item()
    variance = max(design_effect - within_sites, 0) / information
    share = min(variance / max(drift.var(), 1e-300), 1)
    rest = np.sqrt(max(variance - share**2 * drift.var(), 0))
    return share * drift + rest * rng.standard_normal(len(drift))


def answers_to_base(
    matrix: AuditorMatrix, state: State, source: Training, base: BaseCurves, ends: Ints
) -> tuple[Floats, Floats]:
    """How the coefficients would move, to first order, if each draw of the base were the base.

    Also returns the events that each draw adds, along the components of a site's effect.
    """
    n, weights, sites = len(matrix.values), state.counts.curvature, matrix.sites
    rows = np.sort(source.rng.choice(n, min(n, _COUPLING_ROWS), replace=False))
    sampled = np.zeros_like(weights)
    sampled[rows] = weights[rows] * n / len(rows)
    whole = state.information, state.on_sites
    information, on_sites = whole if len(rows) == n else matrix.information(sampled)
    totals, drift = np.zeros((DRAWS, len(matrix.column))), np.zeros((DRAWS, COMPONENTS))
    for part in (rows[each] for each in chunks(len(rows), _ROWS_AT_ONCE)):
        hazards = increments(base.hazard_draws(source.Z[part], ends))
        added = (hazards / np.maximum(hazards.mean(axis=0), 1e-300) - 1) * sampled[part]
        for window, span in enumerate(matrix.spans.T):
            totals += (added[:, :, window] @ matrix.values[part])[:, matrix.column] * span
        if sites and on_sites is not None:
            along = (added @ sites.components.by_window) * sites.components.by_person[part]
            totals -= np.tensordot(along, on_sites[sites.site[part]], 2)
            drift += along.sum(axis=1)
    return -np.linalg.solve(state.hessian - state.information + information, totals.T).T, drift
