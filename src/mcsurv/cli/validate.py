"""What `mcsurv validate` does."""

import sys
from argparse import Namespace
from functools import partial

import pandas as pd

from mcsurv.cli.output import check_outputs, mention_causes, print_table, say
from mcsurv.cli.study import study_of
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.site_performance import validation_tables
from mcsurv.errors import InputError, recorded_warnings, repeat_warnings
from mcsurv.methods.method import Method
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.score import PublishedScore
from mcsurv.methods.task import Question
from mcsurv.methods.validation import left_out_rows
from mcsurv.randomness import StudyStreams
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import Study
from mcsurv.study.real import lone_source, shown_subgroups, source_sample
from mcsurv.study.review import review_times_of
from mcsurv.study.understanding import understood
from mcsurv.study.validation import refit, verdict

# What fits across a terminal.
_BRIEF = ["site", "subgroup", "time", "n", "estimate", "observed", "prediction_lower"]
_BRIEF += ["prediction_upper", "prediction_covered", "observed_over_expected", "slope", "auc"]


def validate(options: Namespace) -> str:
    """Returns its last words, which follow any warnings."""
    if not options.site:
        raise InputError("Name the column of the hospital, trial or year with --site.")
    if not (options.covariates or options.score) or not (options.times or options.score_time):
        raise InputError("Give --covariates and --times, or a --score with its --score-time.")
    study = study_of(
        options,
        covariates=options.covariates or options.subgroups,
        times=options.times or options.score_time,
    )
    check_outputs(options, study)
    try:
        with recorded_warnings() as warnings:
            tables = _tables(study)
    finally:
        repeat_warnings(warnings)
    if options.report:
        from mcsurv.report.validation_page import write_validation  # loads matplotlib

        write_validation(options.report, tables, warnings)
    sites = tables["validation_sites"]
    print_table(sites[_BRIEF].round(3) if sys.stdout.isatty() else sites)
    return "\n".join(verdict(tables))


def _tables(study: Study) -> Tables:
    cohort, question = lone_source(study), Question.of(study)
    source = source_sample([cohort], study)[0].grouped(shown_subgroups([cohort], study))
    say(understood([cohort], study, [source]))
    review_times_of(source, study)
    mention_causes(source, question)
    methods: list[Method] = [Recommended.of("recommended", study)]
    if study.score:
        methods = [
            PublishedScore.of("score-calibrated", study, True),
            PublishedScore.of("score", study),
        ]
    task = question.task(StudyStreams.of(study, OBSERVED))
    rows = pd.concat(
        left_out_rows(partial(refit, each, task), source, question, sys.stderr.isatty()).assign(
            method=each.name, estimand=question.estimands[0].name
        )
        for each in methods
    )
    return validation_tables(rows, methods[0].name, study.min_cell)
