"""Internal-external cross-validation: each site is estimated by a fit to other sites."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from mcsurv.arrays import Bools, Floats, Ints
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.site_folds import SMALL_SITE, site_folds
from mcsurv.diagnostics.dependent_censoring import report_dependent_censoring
from mcsurv.diagnostics.site_performance import COLUMNS, in_order_of_sites, report_folds, site_rows
from mcsurv.errors import DataWarning, InputError, recorded_warnings, warn
from mcsurv.methods.estimates import ENDS
from mcsurv.methods.method import Fit, PredictingFit
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.recommended.score_curves import score_values, stated_risk
from mcsurv.methods.score import with_score
from mcsurv.methods.task import Question, Task
from mcsurv.settings.score import Score
from mcsurv.settings.study import Censoring
from mcsurv.survival.estimands import Estimand
from mcsurv.survival.observed import Observed
from mcsurv.survival.pseudo import censoring_refusal

# Fits on a fold's `rest`.
Refit = Callable[["Fold"], Fit]

_QUIET_SECONDS = 3
# Among many smaller sites, some would fail the test by chance.
_FEWEST_TO_TEST_CENSORING = 200


@dataclass(frozen=True)
class Fold:
    """Some of the source's sites, which are left out together. Folds are numbered from 1."""

    source: Sample
    number: int
    sites: Ints
    # Of the `rest`, where several methods are to share them.
    pseudo_values: dict[str, Floats] = field(default_factory=dict)

    @property
    def left_out(self) -> Bools:
        assert self.source.site is not None
        return np.isin(self.source.site, self.sites)

    @property
    def rest(self) -> Sample:
        """As if the other sites were all that had been collected."""
        rest = self.source[~self.left_out].with_its_own_sites()
        if not rest.outcomes.failed.any():
            raise InputError("They have no events.")
        if (absent := np.isnan(rest.X).all(axis=0)).any():
            name = rest.encoding.column_covariates[np.argmax(absent)]
            raise InputError(f"{name!r} is missing in all their rows.")
        present, origin = np.unique(rest.origin, return_inverse=True)
        if survey := rest.survey:
            strata = survey.stratum if len(survey.units_in) > 1 else None
            sampling = Sampling(survey.weight, survey.unit if survey.clustered else None, strata)
            survey = sampling.survey(origin)
        cohorts = [rest.cohorts[k] for k in present]
        rest = replace(rest, pseudo_values=self.pseudo_values)
        return replace(rest, cohorts=cohorts, origin=origin, survey=survey)

    def rows(self, refit: Refit, question: Question, by_subgroup: bool = True) -> pd.DataFrame:
        """A site that cannot be estimated keeps its rows, whose `note` says why."""
        source = self.source if by_subgroup else self.source.ungrouped()
        rows, fit, failure = list[dict[str, Any]](), None, ""
        try:
            fit = refit(self)
        except InputError as error:
            failure = f"The other sites could not be fitted. {error}"
        for site in self.sites:
            people, note = source[source.site == site], failure
            answer, predictions = dict[str, Floats](), None
            try:
                if fit:
                    answer, predictions = _answer(fit, as_target(people), question.estimands[0])
                    note = self._unseen_levels(people)
            except InputError as error:
                note = f"The site could not be estimated. {error}"
            about = {"site": source.sites[site], "fold": self.number, "note": note}
            observed = _observed(people, question)
            if predictions is not None and len(people) >= _FEWEST_TO_TEST_CENSORING:
                report_dependent_censoring(predictions, observed)
            rows += [row | about for row in site_rows(observed, answer, predictions)]
        return pd.DataFrame(rows, columns=COLUMNS)

    def _unseen_levels(self, people: Sample) -> str:
        def seen(values: Floats) -> set[bytes]:
            return {row.tobytes() for row in np.unique(values[~np.isnan(values).any(1)], axis=0)}

        lost = [
            repr(name)
            for name, levels in people.encoding.levels.items()
            if levels
            and seen(people.columns_of([name]))
            - seen(self.source.columns_of([name])[~self.left_out])
        ]
        return f"The other sites lack a level of {', '.join(lost)}." if lost else ""


def as_target(people: Sample) -> Sample:
    """These very people, as a new site whose outcomes are unknown."""
    origin = np.zeros(len(people), np.int64)
    survey = Sampling(people.weight).survey(origin)
    people = replace(people, known_outcomes=None, pseudo_values={}, sites=[], site=None)
    return replace(people, cohorts=["a left-out site"], origin=origin, survey=survey)


def _answer(fit: Fit, target: Sample, estimand: Estimand) -> tuple[dict[str, Floats], Any]:
    """The columns of the estimates; and each person's predictions, if the method has any."""
    found = fit.estimate(target, estimand)
    answer = {name: ends for name in ENDS if (ends := getattr(found, name)) is not None}
    if found.flags:
        answer["extrapolated"] = np.broadcast_to(found.flags.extrapolated, found.estimate.shape)
    if found.predictions is None and isinstance(fit, PredictingFit):
        return answer, fit.predict(target, estimand)
    return answer, found.predictions


def _observed(people: Sample, question: Question) -> Observed:
    """Follow-up differs between sites, so each but the smallest has its own censoring model."""
    [estimand], censoring = question.estimands, question.censoring
    plain = Observed(people, question.times, estimand)
    # Competing events that are censored depend on the covariates, as the models allow.
    censors = estimand.ignores_other_causes and people.outcomes.event.max() > 1
    if censors and censoring == Censoring() and not censoring_refusal(people, Censoring("cox")):
        censoring = Censoring("cox")
    if censoring == Censoring() or len(people) < SMALL_SITE:
        return plain
    try:
        (modelled := replace(plain, censoring=censoring)).status(0)
    except InputError as error:
        warn(DataWarning, f"A site's censoring is taken as independent of covariates. {error}")
        return plain
    return modelled


def left_out_rows(refit: Refit, source: Sample, question: Question, progress: bool) -> pd.DataFrame:
    """Of every fold, in the order of the sites."""
    if source.site is None:
        raise InputError("Validation leaves out one site at a time, so it needs at least two.")
    question.check(source)
    folds = tqdm(
        [Fold(source, number, sites) for number, sites in enumerate(site_folds(source.site), 1)],
        "Leaving sites out",
        delay=_QUIET_SECONDS,
        leave=False,
        disable=not progress,
    )
    with recorded_warnings() as warnings:
        rows = in_order_of_sites(pd.concat([fold.rows(refit, question) for fold in folds]))
    if rows["estimate"].isna().all():
        raise InputError(f"No site could be validated. {rows['note'].iloc[0]}")
    report_folds(warnings, rows)
    return rows


@dataclass(frozen=True)
class AsPublished(PredictingFit):
    """A score's own risk at the times that it `states`; at others, that of its `curves`."""

    score: Score
    states: Bools
    curves: PredictingFit | None

    @classmethod
    def of(cls, score: Score, fold: Fold, task: Task) -> "AsPublished":
        states = cls.stated_times(score, task)
        method = Recommended("score", score, calibrates=False)
        return cls(
            score, states, None if states.all() else method.fit(with_score(fold.rest, score), task)
        )

    @staticmethod
    def stated_times(score: Score, question: Question) -> Bools:
        return (question.times == score.time) & (not question.estimands[0].in_time_units)

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        sample, shape = with_score(sample, self.score), (len(sample), len(self.states))
        values = self.curves.predict(sample, estimand) if self.curves else np.empty(shape)
        if self.states.any():
            risk = stated_risk(self.score, score_values(self.score, sample))[:, None]
            values[:, self.states] = 1 - risk if estimand.any_cause else risk
        return values
