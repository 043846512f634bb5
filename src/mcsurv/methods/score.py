"""A study's published score: as it is, and calibrated."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, warn
from mcsurv.learners.splitting import random_folds
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import Method, PredictingFit
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.recommended.score_curves import score_values, stated_risk
from mcsurv.methods.task import Task
from mcsurv.settings.score import Score
from mcsurv.settings.study import ForRecommended
from mcsurv.survival.estimands import Estimand


def with_score(sample: Sample, score: Score | None) -> Sample:
    """With the score as a last column. A study keeps it apart, so that no other method uses it."""
    if score is None or sample.published_score is None or score.column in sample.encoding.levels:
        return sample
    X = np.column_stack([sample.X, sample.published_score])
    return replace(sample, X=X, encoding=Encoding(sample.encoding.levels | {score.column: None}))


def before_and_after(source: Sample, score: Score, task: Task) -> dict[str, Floats]:
    """Everyone's predictions by the score, and by its calibration on the other folds."""
    task.check(source)
    # Both are judged on the source as a whole, and not on its average site.
    [estimand], source = task.estimands, replace(source, sites=[], site=None)
    before = (
        Recommended("score", score, calibrates=False).fit(source, task).predict(source, estimand)
    )
    if score.time is None:
        warn(
            DataWarning,
            "An index states no risk, so its level and slope before calibration are fitted to "
            "these same people. Its AUC and its gaps between groups are its own.",
        )
    elif not estimand.in_time_units:
        risk = stated_risk(score, score_values(score, source))[:, None]
        before[:, task.times == score.time] = 1 - risk if estimand.any_cause else risk
    after, method = np.empty_like(before), Recommended("score-calibrated", score)
    for held_out in random_folds(len(source), task.rng("folds")):
        # The whole source reaches the times, though a part of it may just fall short.
        fit = method.fit(source[~held_out], replace(task, carries_flat=True))
        after[held_out] = fit.predict(source[held_out], estimand)
    return {"before": before, "after": after}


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

    def supplements(self, target: Sample, estimand: Estimand) -> dict[str, dict[str, list]]:
        scored = with_score(target, self.score)
        return self.fit.supplements(scored, estimand) if self.calibrated else {}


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
