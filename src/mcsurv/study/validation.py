"""A study's methods, compared by leaving sites out; and what that found, in words."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.sample import EVERYONE, Sample
from mcsurv.data.site_folds import site_folds
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.site_performance import FEWEST_EXPECTED, RATIO
from mcsurv.errors import InputError, recorded_warnings
from mcsurv.methods.method import Fit, Method, PredictingFit
from mcsurv.methods.recipe import Recipe
from mcsurv.methods.regression import Regression
from mcsurv.methods.score import PublishedScore
from mcsurv.methods.task import Question, Task
from mcsurv.methods.validation import AsPublished, Fold, as_target
from mcsurv.randomness import StudyStreams
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForValidation
from mcsurv.study.presentation import leading_estimand
from mcsurv.survival.estimands import Estimand


def refit(method: Method, task: Task, fold: Fold) -> Fit:
    if isinstance(method, PublishedScore) and not method.calibrated:
        return AsPublished.of(method.score, fold, task)
    return method.fit(fold.rest, task)


class _Scored(PredictingFit):
    """The predictions that came with the people."""

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        return sample.scores[estimand.name]


def fold_tables(
    study: ForValidation, source: Sample, number: int, recipes: Sequence[Recipe], headline: str
) -> Tables:
    """For the estimand that leads the report, and one split of the paper's methods."""
    fold, question = Fold(source, number, site_folds(source.site)[number - 1]), Question.of(study)
    leading = question.estimands[study.estimands.index(leading_estimand(study))]
    task = replace(question, estimands=[leading]).task(StudyStreams.of(study, OBSERVED))
    with suppress(InputError), recorded_warnings():  # each method that needs them will refuse
        fold = replace(fold, pseudo_values=task.with_pseudo_values(fold.rest).pseudo_values)
    with recorded_warnings() as warnings:
        rows = _compared(fold, [each.build(study) for each in recipes], task, headline)
    return {"rows": rows, "warnings": pd.DataFrame({"message": warnings})}


def _compared(fold: Fold, methods: Sequence[Method], task: Task, headline: str) -> pd.DataFrame:
    """Every method's rows. One that refuses the study's design is left out, as from its report.

    Only the headline's warnings are given, since the others' are those of the study's own fits.
    """
    [estimand], scored, parts = task.estimands, dict[str | None, Fold](), []
    for method in methods:
        own = scored.get(getattr(method, "corrects", None), fold)
        if method.name == headline:
            rows = own.rows(partial(refit, method, task), task)
        elif method.refusal(own.source, estimand):
            continue
        else:
            with recorded_warnings():
                if not isinstance(method, Regression):
                    rows = own.rows(partial(refit, method, task), task, by_subgroup=False)
                elif based := _with_scores(fold, method, task):
                    scored[method.name] = based
                    rows = based.rows(lambda _: _Scored(), task, by_subgroup=False)
                else:
                    continue
        parts.append(rows.assign(method=method.name, estimand=estimand.name))
    return pd.concat(parts)


def _with_scores(fold: Fold, base: Regression, task: Task) -> Fold | None:
    """Everyone's at once, since a forest is grown while it predicts. None if the fit fails."""
    [estimand] = task.estimands
    try:
        scores = base.fit(fold.rest, task).predict(as_target(fold.source), estimand)
    except InputError:
        return None
    return replace(fold, source=replace(fold.source, scores={estimand.name: scores}))


def verdict(tables: Tables) -> list[str]:
    """It names no site, and holds only what `min_cell` lets show."""
    methods, pooled = tables["validation_methods"], tables["validation_pooled"]
    own = next(methods[methods["headline"]].itertuples())
    if not own.estimates:
        return ["No site could be both estimated from the others and followed to these times."]
    lines = [
        f"Each of {own.sites} sites was left out, and estimated from others by the method "
        f"{own.method}. Over {own.estimates} estimates of the {Quantity(own.estimand).words} in "
        f"whole sites, the mean absolute error was {own.absolute_error:.3g}."
    ]
    if pd.notna(own.prediction_coverage):
        lines.append(
            f"Allowing for each site's own noise, the 95% prediction interval covered "
            f"{own.prediction_coverage:.0%}, and the narrower interval {own.coverage:.0%}."
        )
    if own.noisy:
        lines.append(
            f"In {own.noisy} of those estimates fewer than {FEWEST_EXPECTED} events were expected. "
            "There the error is mostly noise, and nearly any interval covers."
        )
    for score in methods[(methods["method"] == "score") & ~methods["headline"]].itertuples():
        lines.append(f"The score, uncalibrated, erred by {score.absolute_error:.3g}.")
    ratios = pooled[(pooled["subgroup"] == EVERYONE) & (pooled["measure"] == RATIO)]
    lines += [
        f"By time {row.time:g}, observed over expected risk was {row.estimate:.2f} "
        f"({row.lower:.2f} to {row.upper:.2f}) over {row.sites} sites; expect "
        f"{row.prediction_lower:.2f} to {row.prediction_upper:.2f} in a new one."
        for row in ratios[ratios["sites"] > 1].itertuples()
    ]
    return lines
