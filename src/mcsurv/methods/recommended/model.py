"""The recommended model: calibrated curves for each cause, and estimates with intervals.

Nothing in the fit depends on the estimand, so separate fits for survival and for each cause's
incidence agree with each other.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Z_95, Bools, Floats, Ints, Scaling, chunks
from mcsurv.data.outcomes import MAX_CAUSES, Outcomes
from mcsurv.data.sample import Sample
from mcsurv.data.survey import Survey, half_widths
from mcsurv.errors import InputError
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.recommended.base_curves import CERTAIN_EVENT, DRAWS, BaseCurves, fit_base_curves
from mcsurv.methods.recommended.calibration import Borrowed, calibrate
from mcsurv.methods.recommended.candidates import Categories, rare_levels
from mcsurv.methods.recommended.exposure import Exposure, window_ends
from mcsurv.methods.recommended.intervals import Draws, centred_reach, plain_reach
from mcsurv.methods.recommended.multipliers import Calibration
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.survival.estimands import Estimand

# Draws by rows by grid points: 32 MB at a time.
_CELLS_AT_ONCE = 4_000_000
# A subgroup's interval is computed on at most this many of its rows, spread over its predictions.
_INTERVAL_ROWS = 500

# One cause's cumulative hazards of some rows on the grid, from a base other than our own.
ExternalHazards = Callable[[int, slice | Ints], Floats]


@dataclass(frozen=True)
class Start:
    """Such a base, for the source.

    Attributes:
        codes: The causes that it gives hazards for.
        claimed: Those whose level it states, so that it may be right as it is.
        column: A covariate that it is made from, and that calibration therefore leaves out.
        until: The last time that it speaks for.
    """

    hazards: ExternalHazards
    codes: list[int]
    claimed: list[int]
    column: str | None = None
    until: float = np.inf


@dataclass
class Cause:
    """`quiet` marks the requested times before its first event; format 1 did not store it."""

    code: int
    base: BaseCurves | None
    calibration: Calibration | None
    quiet: Bools | None = None


@dataclass
class Model:
    """`people` is the size of the source; format 1 did not store it."""

    scaling: Scaling
    timeline: Timeline
    causes: list[Cause]
    people: int | None = None

    def predict(
        self, X: Floats, estimand: Estimand, external: ExternalHazards | None = None
    ) -> Floats:
        parts = [
            self._values(X, rows, estimand, external, drawn=False)[0] for rows in chunks(len(X))
        ]
        return np.vstack(parts)

    def estimate(
        self,
        target: Sample,
        estimand: Estimand,
        external: ExternalHazards | None = None,
        population: bool = False,
    ) -> Estimates:
        """Each group's mean prediction and its 95% interval; `population` adds sampling error."""
        predictions = self.predict(target.X, estimand, external)
        estimate, deviations, bias = self.draws(target, estimand, external, predictions)
        bound = estimand.bound(self.timeline.times)
        below, above = (
            plain_reach(deviations)
            if bias is None
            else centred_reach(estimate, deviations, bias, bound)
        )
        sampling = _sampling_half_width(target, predictions) if population else 0
        return Estimates(
            estimate,
            lower=np.maximum(estimate - np.hypot(below, sampling), 0),
            upper=np.minimum(estimate + np.hypot(above, sampling), bound),
            predictions=predictions,
        )

    def draws(
        self,
        target: Sample,
        estimand: Estimand,
        external: ExternalHazards | None,
        predictions: Floats,
    ) -> Draws:
        asked = target.X, predictions, _representatives(predictions, target), estimand, external
        unshrunk = self._unshrunk()
        return Draws(
            target.means(predictions),
            self._deviations(*asked, drawn=True),
            unshrunk._deviations(*asked, drawn=False)[0] if unshrunk else None,
        )

    def estimate_each(
        self, X: Floats, estimand: Estimand, external: ExternalHazards | None
    ) -> Estimates:
        """Each person's prediction, with its 95% interval."""
        predictions, bound = (
            self.predict(X, estimand, external),
            estimand.bound(self.timeline.times),
        )
        unshrunk, (below, above) = self._unshrunk(), np.empty((2, *predictions.shape))
        for rows in chunks(len(X), self._rows_at_once(estimand)):
            own = predictions[rows]
            deviations = self._values(X, rows, estimand, external, drawn=True) - own
            if unshrunk:
                bias = unshrunk._values(X, rows, estimand, external, drawn=False)[0] - own
                below[rows], above[rows] = centred_reach(own, deviations, bias, bound)
            else:
                below[rows], above[rows] = plain_reach(deviations)
        return Estimates(
            predictions, np.maximum(predictions - below, 0), np.minimum(predictions + above, bound)
        )

    def _rows_at_once(self, estimand: Estimand) -> int:
        return max(_CELLS_AT_ONCE // (DRAWS * len(self._points(estimand))), 1)

    def _deviations(
        self,
        X: Floats,
        predictions: Floats,
        shares: Floats,
        estimand: Estimand,
        external: ExternalHazards | None,
        drawn: bool,
    ) -> Floats:
        """How this model, or each of its draws, moves each group's mean: by groups and times."""
        chosen = np.flatnonzero(shares.any(axis=0))
        moves = np.zeros((DRAWS if drawn else 1, len(shares), predictions.shape[1]))
        for rows in (chosen[part] for part in chunks(len(chosen), self._rows_at_once(estimand))):
            moves += shares[:, rows] @ (
                self._values(X, rows, estimand, external, drawn) - predictions[rows]
            )
        return moves

    def _unshrunk(self) -> "Model | None":
        """None for a model of format 1, whose intervals stay as they were."""
        causes = [
            replace(cause, calibration=replace(own, mean=own.unshrunk))
            for cause in self.causes
            if (own := cause.calibration) and own.unshrunk is not None
        ]
        return replace(self, causes=causes) if causes else None

    def without_events(self, estimand: Estimand) -> Bools:
        """The times by which the source had no event that counts."""
        quiet = np.ones(len(self.timeline.times), dtype=bool)
        for cause in self.causes:
            if cause.quiet is not None and estimand.counts(cause.code):
                quiet &= cause.quiet
        return quiet

    def uncalibrated(self) -> "Model":
        return replace(self, causes=[replace(each, calibration=None) for each in self.causes])

    def _points(self, estimand: Estimand | None) -> Ints:
        """The grid points that the estimand and the calibration need; all of them for None."""
        if estimand is None:
            return np.arange(len(self.timeline.grid))
        ends = [cause.calibration.ends for cause in self.causes if cause.calibration]
        return np.unique(np.concatenate([self.timeline.needed(estimand), *ends]))

    def _values(
        self,
        X: Floats,
        rows: slice | Ints,
        estimand: Estimand,
        external: ExternalHazards | None,
        drawn: bool,
    ) -> Floats:
        """One set of predictions or, if `drawn`, one for each posterior draw."""
        points = self._points(estimand if drawn else None)
        return self.timeline.values(
            self.hazards(X, rows, points, external, drawn), estimand, points
        )

    def hazards(
        self,
        X: Floats,
        rows: slice | Ints,
        points: Ints,
        external: ExternalHazards | None,
        drawn: bool,
    ) -> dict[int, Floats]:
        """Each cause's hazard since the previous one of `points`."""
        Z = self.scaling(X[rows])
        hazards: dict[int, Floats] = {}
        for cause in self.causes:
            central = _base_hazard(cause, external, Z, rows, points)
            cumulative = cause.base.hazard_draws(Z, points) if drawn and cause.base else central
            hazard = np.maximum(np.diff(cumulative, prepend=0), 0)
            if (calibration := cause.calibration) and len(calibration.mean):
                ends = calibration.ends
                whole = np.diff(central[:, np.searchsorted(points, ends)], prepend=0)
                coefficients = calibration.draws if drawn else calibration.mean[None]
                by_window = calibration.multipliers(Z, whole, coefficients)
                hazard = np.minimum(
                    hazard * by_window[..., np.searchsorted(ends, points)], CERTAIN_EVENT
                )
            hazards[cause.code] = hazard
        # Cause 0 gives the shape where no cause has draws, or there is none.
        shape = DRAWS if drawn else 1, len(Z), len(points)
        if not any(each.shape == shape for each in hazards.values()):
            hazards[0] = np.zeros(shape)
        return hazards


def _representatives(predictions: Floats, target: Sample) -> Floats:
    """Each group's weights on the rows that stand for it."""
    groups, weight = target.subgroups, target.weight
    order, shares = np.argsort(predictions.sum(axis=1), kind="stable"), np.zeros(groups.shape)
    for share, members in zip(shares, groups, strict=True):
        if len(rows := order[members[order]]):
            count = min(len(rows), _INTERVAL_ROWS) if weight is None else _INTERVAL_ROWS
            passed = np.cumsum(target.weights[rows])
            chosen = np.searchsorted(passed, (np.arange(count) + 0.5) * passed[-1] / count, "right")
            np.add.at(share, rows[np.minimum(chosen, len(rows) - 1)], 1 / count)
    return shares


def _sampling_half_width(target: Sample, predictions: Floats) -> Floats:
    """Of each group's mean, had the target been drawn again."""
    means = target.means(predictions)
    if not target.survey:
        variance = np.maximum(target.means(predictions**2) - means**2, 0)
        return Z_95 * np.sqrt(variance / np.maximum(target.sizes - 1, 1))
    shares = (each / max(each.sum(), 1e-300) for each in target.subgroups * target.weights)
    return np.array(
        [
            half_widths(share[:, None] * (predictions - mean), target.survey, share)
            for share, mean in zip(shares, means, strict=True)
        ]
    )


def _base_hazard(
    cause: Cause, external: ExternalHazards | None, Z: Floats, rows: slice | Ints, points: Ints
) -> Floats:
    if cause.base:
        return cause.base.hazard(Z, points)
    assert external
    return np.minimum(external(cause.code, rows)[:, points], CERTAIN_EVENT)


def fit_model(
    source: Sample,
    timeline: Timeline,
    rng: np.random.Generator,
    tick: Callable[[], object],
    start: Start | None,
    calibrates: bool,
) -> Model:
    scaling, codes = Scaling.of(source.X), start.codes if start else source.outcomes.causes
    if len(codes) > MAX_CAUSES:
        raise InputError(
            f"event has {len(codes)} causes, and the limit is {MAX_CAUSES}. Merge the rare ones."
        )
    if start and start.column:
        scaling.spread[source.encoding.column_covariates.index(start.column)] = np.inf
    Z, categories, causes = scaling(source.X), source.encoding.categories, []
    zero, rare = scaling(np.zeros(Z.shape[1])), rare_levels(Z, categories)
    outcomes = timeline.entering_on_visits(source.outcomes)
    if (weight := outcomes.weight) is not None:
        # The weights add up to the effective size, so that the priors weigh as they should.
        outcomes = replace(outcomes, weight=weight * weight.sum() / (weight @ weight))
    for code in codes:
        own = _of_one_cause(outcomes, code, timeline)
        base = None if start else fit_base_curves(Z, zero, rare, own, timeline, rng, tick)
        cause = Cause(code, base, None, timeline.times < own.time[own.failed].min(initial=np.inf))
        if calibrates:
            cause.calibration = _calibration(
                cause, Z, categories, own, timeline, start, rng, tick, source.survey
            )
        causes.append(cause)
    return Model(scaling, timeline, causes, len(source))


def _calibration(
    cause: Cause,
    Z: Floats,
    categories: Categories,
    outcomes: Outcomes,
    timeline: Timeline,
    start: Start | None,
    rng: np.random.Generator,
    tick: Callable[[], object],
    survey: Survey | None,
) -> Calibration:
    grid, ends, external = (
        timeline.grid,
        window_ends(outcomes, timeline),
        start.hazards if start else None,
    )
    parts = [
        Exposure.of(
            _base_hazard(cause, external, Z[rows], rows, np.arange(len(grid))),
            outcomes[rows],
            timeline,
            ends,
        )
        for rows in chunks(len(Z))
    ]

    def base_draws(rows: Ints) -> Floats:
        assert cause.base
        return np.diff(cause.base.hazard_draws(Z[rows], ends), prepend=0)

    exposure = Exposure(*map(np.vstack, zip(*parts, strict=True)))
    if not start:
        return calibrate(Z, categories, exposure, ends, base_draws, rng, tick, survey)
    later = np.append(-np.inf, grid[ends[:-1]]) >= start.until
    return calibrate(
        Z,
        categories,
        exposure,
        ends,
        Borrowed(cause.code in start.claimed, later),
        rng,
        tick,
        survey,
    )


def _of_one_cause(outcomes: Outcomes, code: int, timeline: Timeline) -> Outcomes:
    """Lower causes act first: whoever they take is at risk of this one only until just before."""
    own = outcomes.counting(outcomes.event == code)
    if not timeline.discrete:
        return own
    distinct, step = np.unique(outcomes.time, return_inverse=True)
    taken = outcomes.failed & (outcomes.event < code)
    return replace(own, time=np.where(taken, np.append(-1.0, distinct)[step], own.time))
