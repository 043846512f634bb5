"""A study's published score: as it is, and calibrated."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.candidate import Candidate
from mcsurv.errors import DataWarning, warn
from mcsurv.learners.splitting import random_folds
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import Method, PredictingFit, Supplements
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.recommended.score_curves import score_values, stated_risk
from mcsurv.methods.task import Task
from mcsurv.settings.score import Score
from mcsurv.settings.study import ForRecommended
from mcsurv.survival.estimands import Estimand


def with_score(sample: Sample, score: Score | None) -> Sample:
    """With the score as a last column. A study keeps it apart, so that no other method uses it."""
    if not score or score.column not in sample.published_scores.keys() - sample.encoding.levels:
        return sample
    X = np.column_stack([sample.X, sample.published_scores[score.column]])
    return replace(sample, X=X, encoding=Encoding(sample.encoding.levels | {score.column: None}))


def without_columns(sample: Sample, names: Collection[str]) -> Sample:
    if not names:
        return sample
    levels = {name: each for name, each in sample.encoding.levels.items() if name not in names}
    return replace(sample, X=sample.columns_of(list(levels)), encoding=Encoding(levels), table=None)


def as_it_is(score: Score, source: Sample, people: Sample, task: Task) -> Candidate:
    """The score's predictions for `people`. The source gives its curves their shape in time."""
    [estimand], source, people = task.estimands, _as_one_site(source), _as_one_site(people)
    fit = Recommended("score", score, calibrates=False).fit(source, task)
    predictions, values = fit.predict(people, estimand), score_values(score, people)
    if score.time is None:
        # An imputed index has no one value to rank by.
        return Candidate(predictions, None if np.isnan(values).any() else values, states_risk=False)
    risk = stated_risk(score, values)
    if not estimand.in_time_units:
        predictions[:, task.times == score.time] = (1 - risk if estimand.any_cause else risk)[
            :, None
        ]
    is_followed = not source.outcomes.beyond_follow_up(np.array([score.time]))[0]
    return Candidate(predictions, None if np.isnan(risk).any() else risk, is_followed)


def before_and_after(source: Sample, score: Score, task: Task) -> tuple[Candidate, Candidate]:
    """Everyone's predictions by the score, and by its calibration on the other folds."""
    task.check(source)
    [estimand], source = task.estimands, _as_one_site(source)
    before = as_it_is(score, source, source, task)
    if score.time is None:
        warn(
            DataWarning,
            "An index states no risk, so its level and slope before calibration are fitted to "
            "these same people. Its AUC and its gaps between groups are its own.",
        )
    after, method = np.empty_like(before.predictions), Recommended("score-calibrated", score)
    for held_out in random_folds(len(source), task.rng("folds")):
        # The whole source reaches the times, though a part of it may just fall short.
        fit = method.fit(source[~held_out], replace(task, carries_flat=True))
        after[held_out] = fit.predict(source[held_out], estimand)
    return before, Candidate(after)


def _as_one_site(sample: Sample) -> Sample:
    """An audit judges the cohort as a whole, and not its average site."""
    return replace(sample, sites=[], site=None)


@dataclass(frozen=True)
class ScoreFit(PredictingFit):
    score: Score
    fit: RecommendedFit
    calibrated: bool

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        return self.fit.predict(with_score(sample, self.score), estimand)

    def estimate(self, target: Sample, estimand: Estimand) -> Estimates:
        if self.calibrated:
            return self.fit.estimate(with_score(target, self.score), estimand)
        return super().estimate(target, estimand)

    def prediction_note(self, target: Sample, estimand: Estimand) -> str:
        return self.fit.prediction_note(target, estimand) if self.calibrated else ""

    def supplements(self, target: Sample, estimands: Sequence[Estimand]) -> list[Supplements]:
        if self.calibrated:
            return self.fit.supplements(with_score(target, self.score), estimands)
        return super().supplements(target, estimands)


@dataclass(frozen=True)
class PublishedScore(Method[ScoreFit]):
    """Uncalibrated, it takes only the shape of its curves in time from the source."""

    score: Score
    calibrated: bool
    heterogeneity: float | None = None

    @classmethod
    def of(cls, name: str, study: ForRecommended, calibrated: bool = False) -> "PublishedScore":
        assert study.score
        return cls(name, study.score, calibrated, study.heterogeneity)

    def refusal(self, source: Sample, estimand: Estimand) -> str | None:
        return Recommended(self.name, self.score).refusal(source, estimand)

    def _fit(self, source: Sample, task: Task) -> ScoreFit:
        method = Recommended(self.name, self.score, self.calibrated, self.heterogeneity)
        fit = method.fit(with_score(source, self.score), task)
        return ScoreFit(self.score, fit, self.calibrated)
