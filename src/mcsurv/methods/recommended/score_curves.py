"""Whole curves from a score that is one number for each person.

With x the score on the log-hazard scale, cause c has the cumulative hazard shape_c(t) exp(g_c(x)).
The shapes are Breslow's estimates from the local outcomes. For a risk, g makes the curves give
exactly that risk at its time; for an index, and for competing causes, it is a Cox model's line.
After a later start, the risk is that from the start to its time, among those who reach the start.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Floats, Ints, head_sums
from mcsurv.data.arguments import refuse_rows
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.scores import BACKWARDS
from mcsurv.discretion import rounded
from mcsurv.errors import DataWarning, InputError, suggestion, warn
from mcsurv.learners.cox import CoxState, RiskSets, fit_cox
from mcsurv.methods.recommended.priors import SCORE_SLOPE_PRECISION
from mcsurv.methods.recommended.score_tail import continued
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.recommended.training import (
    BorrowedHazards,
    UncertainHazards,
    with_effective_weights,
)
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.score import Score
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.log_log import log_log, risk_of, rounding_margins

# g is tabulated over all risks that `log_log` tells apart.
_RISK_KNOTS = np.linspace(-14, 2.7, 335)
# An index acts this many standard deviations out, and no further.
_INDEX_CLIP_AT = 6
# Shapes are straight between these quantiles of the events, and this share of them is even.
_SHAPE_QUANTILES, _EVEN_SHARE = np.linspace(0, 1, 9)[1:], 0.02
_ITERATIONS = 40


@dataclass
class ScoreCurves:
    """`log_ratios` and `shapes` have a row for each of `codes`, at `knots` and on the grid.

    `claimed` are the causes whose level the score states. An index is `logged` if that fits better.
    `margins` say what a rounded risk of 0 or 1 stands for; older files have none.
    `tail` has draws of the shapes past a short follow-up, as ratios to them.
    """

    score: Score
    logged: bool
    codes: list[int]
    claimed: list[int]
    knots: Floats
    log_ratios: Floats
    shapes: Floats
    margins: Floats | None = None
    tail: Floats | None = None

    @classmethod
    def fit(
        cls, score: Score, source: Sample, timeline: Timeline, estimand: Estimand
    ) -> "ScoreCurves":
        outcomes, values = timeline.entering_on_visits(source.outcomes), score_values(score, source)
        codes, wanted = outcomes.causes, outcomes.counting(estimand.counts(outcomes.event))
        own = [code for code in codes if estimand.counts(code)]
        _check_follow_up(score, wanted, timeline)
        is_index = score.time is None
        logged = is_index and _fits_better_logged(values, wanted)
        margins = None if is_index else rounding_margins(stated_risk(score, values))
        x = _on_hazard_scale(score, values, logged, margins)
        _check_direction(score, x, wanted)
        centre, span = x.mean(), _INDEX_CLIP_AT * (x.std() or 1)
        knots = np.array([centre - span, centre + span]) if is_index else _RISK_KNOTS
        grid = np.union1d(timeline.grid, [] if score.time is None else [score.time])
        slopes, shapes = [], []
        for code in codes:
            cause = outcomes.counting(outcomes.event == code)
            slopes.append(1.0 if code in own and not is_index else _slope(x, cause)[0])
            shapes.append(baseline_shape(np.exp(slopes[-1] * (x - centre)), cause, grid, timeline))
        log_ratios = np.outer(slopes, knots - centre)
        curves = cls(score, logged, codes, [], knots, log_ratios, np.array(shapes), margins)
        points = np.searchsorted(grid, timeline.grid)
        if score.time is not None and timeline.followed is not None:
            curves.shapes, tail = continued(curves.shapes, grid, wanted, score.time, np.exp(centre))
            curves.tail = tail[:, points]
        elif score.time is not None and _is_followed_to(score, outcomes):
            curves._anchor(replace(timeline, times=np.array([score.time]), grid=grid), own)
            curves.claimed = own
        _check_not_a_share(score, values, wanted)
        curves.shapes = curves.shapes[:, points]
        return curves

    def hazards(self, sample: Sample, timeline: Timeline) -> BorrowedHazards:
        values = score_values(self.score, sample)
        x = _on_hazard_scale(self.score, values, self.logged, self.margins)

        def hazard(code: int, rows: slice | Ints) -> Floats:
            k = self.codes.index(code)
            ratios = np.exp(np.interp(x[rows], self.knots, self.log_ratios[k]))
            return np.outer(ratios, self.shapes[k])

        if (tail := self.tail) is None:
            return hazard
        return UncertainHazards(
            hazard, lambda code, rows, points: hazard(code, rows)[:, points] * tail[:, None, points]
        )

    def _anchor(self, at_time: Timeline, own: list[int]) -> None:
        """Scale the causes `own` so that, beside the others, they give the stated risk."""
        counted, points = np.isin(self.codes, own), np.arange(len(at_time.grid))
        if not self.shapes[counted, at_time.steps[0] - 1].any():
            raise InputError(
                f"No follow-up is recorded by the score's time, {self.score.time:g}. Check its "
                "unit."
            )
        if counted.all():
            self.log_ratios[:] = self.knots - np.log(self.shapes[:, at_time.steps[0] - 1].sum())
            return
        stated, steps = risk_of(self.knots), np.diff(self.shapes, prepend=0)
        low, high = self.knots - 20, self.knots + 20
        incidence = Estimand(Quantity.INCIDENCE, cause=own[0])
        for _ in range(_ITERATIONS):
            self.log_ratios[counted] = middle = (low + high) / 2
            by_cause = np.exp(self.log_ratios)[:, :, None] * steps[:, None]
            hazards = dict(zip(self.codes, by_cause, strict=True))
            short = at_time.values(hazards, incidence, points)[:, 0] < stated
            low, high = np.where(short, middle, low), np.where(short, high, middle)


def score_values(score: Score, sample: Sample) -> Floats:
    """The score's column, checked against its kind."""
    levels, name = sample.encoding.levels, f"The score {score.column!r}"
    if score.column not in levels:
        raise InputError(f"{name} is not a column of X. {suggestion(score.column, levels)}")
    if levels[score.column] is not None:
        raise InputError(f"{name} must hold numbers, not categories.")
    values = sample.columns_of([score.column])[:, 0]
    if score.kind != "index":
        top = 100 if score.kind == "percent" else 1
        if sample.stands_for and 0 < (mean := values.mean()) < top:
            for _ in range(_ITERATIONS):  # rows made up for a table keep its mean, within the range
                values = np.clip(values + mean - values.mean(), 0, top)
        remedy = "if these are percentages or points, set its kind to percent or index"
        rule = f"a {score.kind} lies between 0 and {top}; {remedy}"
        refuse_rows((values < 0) | (values > top), values, name, rule)
    return values


def stated_risk(score: Score, values: Floats) -> Floats:
    return {"risk": values, "percent": values / 100, "survival": 1 - values}[score.kind]


def _on_hazard_scale(score: Score, values: Floats, logged: bool, margins: Floats | None) -> Floats:
    if score.kind == "index":
        return np.log(np.maximum(values, np.finfo(float).tiny)) if logged else values
    return log_log(stated_risk(score, values), margins)


def _cox(x: Floats, outcomes: Outcomes) -> tuple[Floats, CoxState]:
    order = np.argsort(outcomes.time, kind="stable")
    sets = RiskSets.of_sorted(with_effective_weights(outcomes)[order])
    scaled = (x - x.mean()) / (x.std() or 1)
    return fit_cox(scaled[order, None], sets, np.array([SCORE_SLOPE_PRECISION]))


def _slope(x: Floats, outcomes: Outcomes) -> tuple[float, float]:
    """The log hazard ratio for one unit of `x`, and the same in standard errors."""
    [slope], state = _cox(x, outcomes)
    return slope / (x.std() or 1), slope * np.sqrt(state.hessian[0, 0])


def _fits_better_logged(values: Floats, outcomes: Outcomes) -> bool:
    """As a hazard ratio does, where a linear predictor does not."""
    return bool(
        values.min() > 0 and _cox(np.log(values), outcomes)[1].loss < _cox(values, outcomes)[1].loss
    )


def baseline_shape(ratios: Floats, outcomes: Outcomes, grid: Floats, timeline: Timeline) -> Floats:
    """Breslow's cumulative hazard, smoothed, and continued at its mean rate past the follow-up."""
    origin, order = timeline.origin, np.argsort(outcomes.time, kind="stable")
    sets = RiskSets.of_sorted(outcomes[order])
    at_risk = sets.sums((outcomes.weights * ratios)[order])
    cumulative = head_sums(sets.step_failures / np.maximum(at_risk, 1e-300))
    events = np.quantile(outcomes.time[outcomes.failed], _SHAPE_QUANTILES)
    knots = grid if timeline.discrete else np.unique([origin, *events, *timeline.times])
    shape = np.interp(grid, knots, cumulative[np.searchsorted(sets.step_time, knots, "right")])
    even = cumulative[-1] * (grid - origin) / (outcomes.time.max() - origin or 1)
    return (1 - _EVEN_SHARE) * (shape + np.maximum(even - cumulative[-1], 0)) + _EVEN_SHARE * even


def _check_follow_up(score: Score, outcomes: Outcomes, timeline: Timeline) -> None:
    if not outcomes.failed.any():
        raise InputError("There are no events to calibrate the score on. Check the event codes.")
    if score.time is not None and score.time <= timeline.origin:
        raise InputError(
            f"The score is for time {score.time:g}, but follow-up starts at "
            f"{rounded(timeline.origin)}. Its risk is that from the start to its time, on the "
            "scale of the follow-up, so add the start to its time, or set its kind to index."
        )


def check_carries(
    score: Score, outcomes: Outcomes, times: Floats, estimands: list[Estimand]
) -> None:
    """That the score can carry the curves from the end of the follow-up to the times."""
    if score.time is None:
        reason = "An index states no risk for the time after it: give a score with a time"
    elif times.max() > score.time:
        reason = f"The score speaks only up to time {score.time:g}: give one for a later time"
    elif not all(each.counts(code) for each in estimands for code in each.seen(outcomes).causes):
        reason = "The score says nothing of the competing events after it: use a model as the base"
    else:
        return
    raise InputError(
        f"Time {times.max():.10g} is past the longest follow-up, {rounded(outcomes.time.max())}. "
        f"{reason}, or ask for earlier times. Check that they are in the unit of the follow-up."
    )


def _check_direction(score: Score, x: Floats, outcomes: Outcomes) -> None:
    if _slope(x, outcomes)[1] < BACKWARDS:
        remedies = {"index": "Negate it", "survival": "If it is a risk, set its kind to risk"}
        otherwise = "If it is the chance of no event, set its kind to survival"
        remedy = remedies.get(score.kind, otherwise)
        raise InputError(
            f"The score {score.column!r} ranks people backwards: those it calls safer have more "
            f"events. {remedy}, and check the event codes."
        )


def _is_followed_to(score: Score, outcomes: Outcomes) -> bool:
    if beyond := bool(outcomes.beyond_follow_up(np.array([score.time]))[0]):
        warn(
            DataWarning,
            f"The score is for time {score.time:g}, past the follow-up, so only its ranking and "
            "spread can be used. Check that its time is in the unit of the follow-up.",
        )
    return not beyond


def _check_not_a_share(score: Score, values: Floats, outcomes: Outcomes) -> None:
    by_then = outcomes.failed & (outcomes.time <= (score.time or 0))
    seen = np.average(by_then, weights=outcomes.weight)
    if score.kind == "percent" and values.max() <= 1 < 100 * seen / 2:
        raise InputError(
            f"The score {score.column!r} never passes 1%, but {seen:.0%} had the event. If it is a "
            "probability, set its kind to risk."
        )
