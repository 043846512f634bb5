"""What `mcsurv check` does: all that `estimate` does before its fit, and a line for each column."""

from argparse import Namespace
from dataclasses import replace

from mcsurv.cli.output import say
from mcsurv.cli.study import cohorts_of, reviewed_estimand, study_of
from mcsurv.data.sites import suggest_sites
from mcsurv.errors import InputError
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.recommended.score_curves import score_values
from mcsurv.methods.score import with_score
from mcsurv.methods.task import Question
from mcsurv.randomness import StudyStreams
from mcsurv.settings.replicates import OBSERVED
from mcsurv.study.column_lines import column_lines
from mcsurv.study.real import clean_cohorts, lone_source, source_sample
from mcsurv.study.understanding import understood


def check(options: Namespace) -> None:
    if options.target_site is not None and not options.target:
        raise InputError("--target-site says which site the target is. Give --target too.")
    if options.known is not None and not options.target:
        raise InputError("--known gives an outcome of the target. Give --target too.")
    study = study_of(options, times=options.times or [0])
    cleaned = clean_cohorts(study) if options.target else [lone_source(study)]
    say(column_lines(cleaned, study))
    if options.target:
        cohorts = cohorts_of(cleaned, study)
        source, targets, lines = cohorts.source, cohorts.targets, cohorts.understood
    else:
        source, targets = source_sample(cleaned, study)[0], []
        suggest_sites(source)
        lines = understood(cleaned, study, [source])
    say(lines)
    reviewed_estimand(source, study, options)
    question, time = Question.of(study), source.outcomes.time
    if not options.times:  # the earliest that could be asked for, to which nothing can object
        first = time[time > source.outcomes.origin].min(initial=time.max(), keepdims=True)
        question = replace(question, times=first)
    task = question.task(StudyStreams.of(study, OBSERVED))
    if not study.scores:
        Recommended("recommended").rehearse(source, task)
    for score in study.scores:
        Recommended("recommended", score).rehearse(with_score(source, score), task)
        for target in targets:
            score_values(score, with_score(target, score))
