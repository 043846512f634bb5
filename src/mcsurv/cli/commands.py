"""What `estimate`, `fit` and `predict` do. Each describes a study, as a config would."""

import sys
import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mcsurv.cli.output import check_outputs, mention_causes, print_csv, print_table, say
from mcsurv.cli.study import cohorts_of, reviewed_estimand, study_of, with_known_outcomes
from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.cleaning.columns import numbers, refuse
from mcsurv.data.cleaning.pooling import pooled_for_a_model
from mcsurv.data.sample import Sample
from mcsurv.data.sites import suggest_sites
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.suppression import People
from mcsurv.errors import InputError, located, repeat_warnings
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.recommended.disclosure import disclosed_fit, refuse_few_at_risk
from mcsurv.methods.recommended.earlier_model import EarlierModel
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.recommended.other_times import at_times, having_lived, last_time
from mcsurv.methods.recommended.progress import progress_bar
from mcsurv.methods.recommended.quantiles import quantiles
from mcsurv.methods.recommended.saving import as_earlier_model, load_fit, save_fit
from mcsurv.methods.recommended.score_curves import ScoreCurves
from mcsurv.methods.score import with_score
from mcsurv.methods.tabulation import estimates_table, quantile_table
from mcsurv.methods.task import Question
from mcsurv.randomness import StudyStreams
from mcsurv.scheduling.in_process import build
from mcsurv.scheduling.plan import recommended_file
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.score import Score
from mcsurv.settings.study import Study
from mcsurv.storage.archive import Archive
from mcsurv.storage.frames import read_parquet
from mcsurv.storage.writing import write_text
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.known import informed, supplied
from mcsurv.study.real import (
    clean_cohorts,
    lone_source,
    lone_target,
    shown_subgroups,
    source_sample,
    target_sample,
)
from mcsurv.study.results import Results
from mcsurv.study.review import review_times_of
from mcsurv.study.sites import pooled_sites
from mcsurv.study.understanding import understood
from mcsurv.survival.estimands import Estimand


def estimate(options: Namespace) -> None:
    study = study_of(options)
    check_outputs(options, study)
    question = Question.of(study)
    if options.report:
        cohorts, estimates, note = _reported(study, options.report)
    else:
        cohorts = cohorts_of(clean_cohorts(study), study)
    say(cohorts.understood)
    estimand = reviewed_estimand(cohorts.source, study, options)
    if not options.report or options.hazard_ratio != 1 or options.quantile is not None:
        source = with_score(cohorts.source, study.score)
        target = with_score(cohorts.targets[0], study.score)
        fitted = _fitted(source, study, study.score)
        table = _answer(fitted, target, estimand, options.quantile)
        note = fitted.prediction_note(target, estimand)
    else:
        table = estimates_table(estimates, cohorts.targets[0], question.times)
    say([note, *_on_the_ratio(cohorts.targets[0], estimand)])
    print_table(_shown(table, study, len(cohorts.source)))


def fit(options: Namespace) -> None:
    base, settings = _base(options)
    study = study_of(options, **settings)
    check_outputs(options, study)
    cohort = pooled_sites(lone_source(study, base.encoding.levels if base else None), study)
    cohort.variables = pooled_for_a_model(cohort.variables, study.min_cell)
    (source, schema), question = source_sample([cohort], study), Question.of(study)
    say(understood([cohort], study, [source]))
    suggest_sites(source)
    review_times_of(source, study)
    refuse_few_at_risk(source.outcomes.at_risk(question.times), study.min_cell)
    mention_causes(source, question)
    source = base.with_its_levels(source) if base else with_score(source, study.score)
    fitted = _fitted(source, study, base or study.score)
    if source.sites:
        spread = fitted.heterogeneity(question.estimands[0])
        say([f"The standard deviation of log hazards between sites is {spread}."])
    schema = replace(schema, encoding=source.encoding)
    fitted = disclosed_fit(fitted, source, study.min_cell)
    save_fit(options.output, fitted, schema, question, reviewed=options.min_cell is not None)


def _base(options: Namespace) -> tuple[EarlierModel | None, dict[str, Any]]:
    """The model that `fit` is to update, and the settings that it supplies."""
    if not options.base:
        if not (options.covariates and options.times):
            raise InputError("Give --covariates and --times, or a --base that has them.")
        return None, {}
    if options.score:
        raise InputError("Give either --base or --score. A base that has a score brings it along.")
    fitted, schema, question = load_fit(options.base)
    [estimand] = question.estimands
    if not estimand.any_cause and estimand.cause != 1:
        raise InputError(
            f"The base is for cause {estimand.cause}. Update it from Python, which has `cause`."
        )
    return as_earlier_model(fitted, schema), {
        "covariates": list(dict.fromkeys([*schema.encoding.levels, *(options.covariates or [])])),
        "times": options.times or question.times.tolist(),
        "estimands": [options.estimand or estimand.name],
    }


def predict(options: Namespace) -> None:
    fitted, schema, question = load_fit(options.model)
    fitted, [estimand] = at_times(fitted, options.times), question.estimands
    given = _number_or_name(options.given)
    read = list(dict.fromkeys([*schema.encoding.levels, *[given] * isinstance(given, str)]))
    estimand = replace(estimand, hazard_ratio=options.hazard_ratio)
    options.missing = options.missing or ("impute" if schema.imputes else "exclude")
    schema = replace(schema, imputes=options.missing == "impute")
    # The target's outcomes, if it has any, are of no use here.
    study = study_of(options, covariates=read, times=[0], time="(time)", event="(event)")
    if options.quantile is not None and options.times:
        raise InputError("--quantile finds a time, so it takes no --times.")
    base = fitted.first.base
    cohort = lone_target(study, schema, base.score if isinstance(base, ScoreCurves) else None)
    target = target_sample(cohort, schema, study, fitted.sites.names)
    target = target.grouped(shown_subgroups([cohort], study))
    target = informed(target, cohort.variables, study)
    target = having_lived(target, _lived(given, cohort), fitted)
    say([*understood([cohort], study, [target]), *supplied([target], estimand)])
    say(_on_the_ratio(target, estimand))
    say(estimand.conventions(schema.start, len(fitted.first.model.causes) > 1))
    means = options.estimates or options.subgroups or target.stands_for
    means = means or options.quantile is not None
    fitted = _with_heterogeneity(fitted, study.heterogeneity) if means or target.known else fitted
    if means:
        say([fitted.prediction_note(target, estimand)])
        table = _answer(fitted, target, estimand, options.quantile)
        return print_table(_shown(table, study, fitted.first.model.people or 0))
    if study.heterogeneity is not None and not target.known:
        raise InputError(
            "--heterogeneity sets the prediction interval of a mean, and changes nobody's own "
            "prediction. Add --estimates, or leave it out."
        )
    fitted.support.report_extrapolation(target)
    columns = [f"{estimand.name}_{t:g}" for t in fitted.times]
    table = pd.DataFrame(fitted.predict(target, estimand), cohort.variables.index, columns)
    if options.intervals:
        each = fitted.estimate_each(target, estimand)
        table[[f"{name}_lower" for name in columns]] = each.lower
        table[[f"{name}_upper" for name in columns]] = each.upper
    if target.known:
        plain = fitted.predict(replace(target, known=[], known_groups=None), estimand)
        table[[f"{name}_without_known" for name in columns]] = plain
    print_csv(table.reset_index(names="row"))


def _number_or_name(text: str | None) -> Any:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _lived(given: float | str | None, cohort: Cohort) -> Any:
    if not isinstance(given, str):
        return given
    with located(cohort.origin):
        if cohort.stands_for:
            raise InputError("A published table has no rows, so --given must be a number.")
        lived = numbers(cohort.variables[given])
        refuse(lived, ~(lived >= 0), "is no time lived. Give one of 0 or more in every row.")
    return lived


def _answer(
    fitted: RecommendedFit, target: Sample, estimand: Estimand, q: float | None
) -> pd.DataFrame:
    if q is None:
        return estimates_table(fitted.estimate(target, estimand), target, fitted.times)
    return quantile_table(quantiles(fitted, target, estimand, q), target, q, last_time(fitted))


def _on_the_ratio(target: Sample, estimand: Estimand) -> list[str]:
    line = "--hazard-ratio multiplies the hazard that the known outcomes give, not the source's."
    return [line] if target.known and estimand.hazard_ratio != 1 else []


def _with_heterogeneity(fitted: RecommendedFit, given: float | None) -> RecommendedFit:
    if given is None:
        return fitted
    with located("This model's sites were fitted with another --heterogeneity, or without it"):
        return fitted.with_heterogeneity(given)


def _fitted(source: Sample, study: Study, base: Score | EarlierModel | None) -> RecommendedFit:
    with progress_bar(source, sys.stderr.isatty()) as tick:
        return Recommended("recommended", base, heterogeneity=study.heterogeneity).fit(
            source, Question.of(study).task(StudyStreams.of(study, OBSERVED), tick)
        )


def _reported(study: Study, path: str) -> tuple[Cohorts, Estimates, str]:
    """Write the report, and take the estimates and their note from the stages that made it."""
    with tempfile.TemporaryDirectory() as folder:
        files = build("report", study, Path(folder))
        write_text(path, files["report"].read_text("utf-8"))
        cohorts, fits = (
            Archive(files["cohorts"], Cohorts),
            Archive(files[recommended_file(study)], Results),
        )
        repeat_warnings(cohorts.warnings + fits.warnings)
        method = "score-calibrated" if study.score else "recommended"
        if not (found := [each for each in fits[OBSERVED].results if each.method == method]):
            raise InputError(f"{method} was left out, for the reason above.")
        data = with_known_outcomes(cohorts[OBSERVED], read_parquet(files["variables"]), study)
        return data, found[0].estimates, found[0].note


def _shown(table: pd.DataFrame, study: Study, source_size: int) -> pd.DataFrame:
    people = People(study.min_cell, source_size=source_size)
    return disclosed({"estimates": table[table["n"] > 0]}, people)["estimates"]
