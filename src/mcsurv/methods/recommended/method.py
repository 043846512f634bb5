"""The recommended estimator as a method."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Scaling
from mcsurv.data.imputation import Imputation
from mcsurv.data.joint import Joint
from mcsurv.data.outcomes import MAX_CAUSES, Outcomes
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.support import Support
from mcsurv.discretion import rounded
from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.methods.bases.base import Base, supported_by
from mcsurv.methods.method import USUAL, Feature, Method
from mcsurv.methods.recommended.base_curves import fit_base_curves
from mcsurv.methods.recommended.calibration import calibrate
from mcsurv.methods.recommended.earlier_model import EarlierModel
from mcsurv.methods.recommended.external_base import ONE_CURVE, ExternalBase
from mcsurv.methods.recommended.fit import BasedModel, RecommendedFit
from mcsurv.methods.recommended.model import Cause, Model
from mcsurv.methods.recommended.sandwich import report_levels_in_few_clusters
from mcsurv.methods.recommended.score_curves import ScoreCurves, check_carries
from mcsurv.methods.recommended.sites.target import Sites
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.recommended.training import Borrowed, Training, of_one_cause
from mcsurv.methods.task import Task
from mcsurv.randomness import SAMPLER, SingleStream
from mcsurv.settings.score import Score
from mcsurv.settings.study import ForRecommended
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.outcome_warnings import report_no_events
from mcsurv.threads import threads_for_blocks


@dataclass(frozen=True)
class Recommended(Method[RecommendedFit]):
    """`base` takes the place of the built-in survival models.

    `heterogeneity` fixes the spread between sites, which is otherwise learned.
    """

    base: Base | Score | EarlierModel | None = None
    calibrates: bool = True
    heterogeneity: float | None = None

    remedy = "Put the base's risk in a column, and use a Score"

    @classmethod
    def of(cls, name: str, study: ForRecommended) -> "Recommended":
        return cls(name, heterogeneity=study.heterogeneity)

    @property
    def supports(self) -> set[Feature]:
        """A base that is code gives curves from 0, and may need any column."""
        if isinstance(self.base, Base):
            return supported_by(self.base)
        return {*USUAL, Feature.DELAYED_ENTRY, Feature.MISSING}

    def refusal(self, source: Sample, estimand: Estimand) -> str | None:
        if isinstance(self.base, Base) and source.outcomes.origin and not source.outcomes.truncated:
            return f"{self.name} cannot honour a later start, since its base starts at 0"
        return super().refusal(source, estimand)

    def _check(self, source: Sample, task: Task) -> None:
        """An earlier model, or a score for a later time, carries the curves past the follow-up."""
        outcomes = task.follow_up(source)
        if self._carries(outcomes, task):
            if isinstance(self.base, Score):
                check_carries(self.base, source.outcomes, task.times, task.estimands)
            task = replace(task, times=np.minimum(task.times, outcomes.time.max()))
        task.check(source)

    def _carries(self, outcomes: Outcomes, task: Task) -> bool:
        if isinstance(self.base, Score):
            return not task.carries_flat and bool(outcomes.beyond_follow_up(task.times).any())
        return isinstance(self.base, EarlierModel) and task.times.max() > outcomes.time.max()

    def rehearse(self, source: Sample, task: Task) -> None:
        """The steps of `fit` that judge its input, without those that learn the model."""
        self.check(source, task)
        self._review(source, task)
        report_levels_in_few_clusters(source)
        seen, timeline = self._on_timeline(source, task.estimands[0], task)
        if isinstance(self.base, Score):
            ScoreCurves.fit(self.base, seen, timeline, task.estimands[0])

    def _review(self, source: Sample, task: Task) -> None:
        for estimand in task.estimands:
            report_no_events(estimand.seen(source.outcomes), estimand)
            if isinstance(self.base, Base) and not estimand.any_cause:
                raise InputError(ONE_CURVE)
        if self._carries(task.follow_up(source), task):
            warn(
                DataWarning,
                f"Follow-up ends at {rounded(source.outcomes.time.max())}, so later times rest on "
                "the base, and on how much of an early difference may last. Check that the "
                "follow-up is in the base's unit of time.",
            )

    def _fit(self, source: Sample, task: Task) -> RecommendedFit:
        self._review(source, task)
        source = source.with_its_own_sites()
        sites, completed = Sites(source.sites, self.heterogeneity), [source]
        filled = source.X
        if source.incomplete.any():
            rng, imputation = task.rng(SAMPLER), Imputation(source)
            completed = [replace(source, X=X, table=None) for X in imputation.completions(rng)]
            task, filled = replace(task, rng=SingleStream(rng)), imputation.first
        report_levels_in_few_clusters(completed[0])
        scored = source.outcomes.causes if isinstance(self.base, Score) else []
        with threads_for_blocks():
            models = {
                endpoint: [self._based_model(each, estimand, task) for each in completed]
                for endpoint, estimand in task.endpoints(scored).items()
            }
        joint = Joint.of(filled, source.encoding, source.weights)
        leading = task.estimands[0] if task.estimands[1:] else None
        support = Support.of(completed[0], task.times)
        if isinstance(self.base, EarlierModel):
            assert self.base.sites
            support.base = self.base.carried(completed[0], task.times)
            basis = self.base.sites.inherited or f"as in the base: {self.base.sites.basis}"
            sites = replace(sites, inherited=basis, is_local=not sites.names)
        if isinstance(self.base, Score) and self._carries(task.follow_up(source), task):
            support.scored = task.times > source.outcomes.time.max()
        return RecommendedFit(models, support, joint, scored, sites, leading)

    def _on_timeline(
        self, source: Sample, estimand: Estimand, task: Task
    ) -> tuple[Sample, Timeline]:
        given, outcomes = self.base, estimand.seen(source.outcomes)
        if isinstance(given, Base):
            outcomes = outcomes.counting(outcomes.failed)
        source = replace(source, known_outcomes=outcomes)
        earlier = given.model.timeline if isinstance(given, EarlierModel) else None
        # Follow-up without an event does not show whether it is recorded at visits.
        visits = not earlier or bool(outcomes.failed.any())
        timeline = Timeline.of(outcomes, task.times, isinstance(given, Score | None), visits)
        if self._carries(task.follow_up(source), task):
            timeline = timeline.continued(outcomes, earlier)
        timeline.report_times_before_visits()
        return source, timeline

    def _based_model(self, source: Sample, estimand: Estimand, task: Task) -> BasedModel:
        given, (source, timeline) = self.base, self._on_timeline(source, estimand, task)
        base: ExternalBase | ScoreCurves | EarlierModel | None = None
        borrowed = None
        if isinstance(given, Base):
            base, borrowed = ExternalBase.fit(given, source, task, timeline)
        elif isinstance(given, Score):
            base = ScoreCurves.fit(given, source, timeline, estimand)
            until = given.time or task.times.max()
            borrowed = Borrowed(base.hazards(source, timeline), base.codes, base.claimed, until)
        elif given:
            given.check(source, timeline)
            base, task = given, replace(task, rng=SingleStream(task.rng(SAMPLER)))
            borrowed = base.borrowed(source, timeline, self.heterogeneity, task.rng(SAMPLER))
        return BasedModel(fit_model(self, source, timeline, task, borrowed), base)


def fit_model(
    method: Recommended, source: Sample, timeline: Timeline, task: Task, borrowed: Borrowed | None
) -> Model:
    codes = borrowed.codes if borrowed else source.outcomes.causes
    if len(codes) > MAX_CAUSES:
        raise InputError(
            f"event has {len(codes)} causes, and the limit is {MAX_CAUSES}. Merge the rare ones."
        )
    scaling, categories = Scaling.of(source.X), source.encoding.categories
    if isinstance(method.base, Score):  # it enters as the base's risk, and not again as a covariate
        scaling.spread[source.encoding.column_covariates.index(method.base.column)] = np.inf
    if isinstance(method.base, EarlierModel):
        # A level that only the base has seen is scaled like any other, and keeps its prior.
        scaling.spread[[j for columns in categories for j in columns]] = 0.5
    Z, zero = scaling(source.X), scaling(np.zeros(source.X.shape[1]))
    rng, sites, causes = task.rng(SAMPLER), (source.site, method.heterogeneity), []
    for code in codes:
        own = of_one_cause(source.outcomes, code, timeline)
        data = Training(Z, categories, own, source.survey, timeline, rng, task.tick, *sites)
        base = None if borrowed else fit_base_curves(data, zero)
        quiet = timeline.times < own.time[own.failed].min(initial=np.inf)
        if isinstance(method.base, EarlierModel):
            quiet &= method.base.quiet(code, timeline.times)
        cause = Cause(code, base, None, quiet)
        causes.append(calibrate(data, cause, borrowed) if method.calibrates else cause)
    degrees = source.survey.degrees_of_freedom if source.survey else np.inf
    return Model(scaling, timeline, causes, len(source), degrees if np.isfinite(degrees) else None)
