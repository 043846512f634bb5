"""What `mcsurv check` does: read and review the files, and fit nothing."""

from argparse import Namespace

from mcsurv.cli.output import say
from mcsurv.cli.study import read_cohorts, study_of
from mcsurv.data.sites import suggest_sites
from mcsurv.errors import InputError
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.task import Question
from mcsurv.randomness import StudyStreams
from mcsurv.settings.replicates import OBSERVED
from mcsurv.study.real import lone_source, source_sample
from mcsurv.study.review import review_times_of
from mcsurv.study.understanding import understood


def check(options: Namespace) -> None:
    if options.target_site is not None and not options.target:
        raise InputError("--target-site says which site the target is. Give --target too.")
    if options.known is not None and not options.target:
        raise InputError("--known gives an outcome of the target. Give --target too.")
    study = study_of(options, times=options.times or [0])
    if options.target:
        cohorts = read_cohorts(study)
        source, lines = cohorts.source, cohorts.understood
    else:
        cohort = lone_source(study)
        source = source_sample([cohort], study)[0]
        suggest_sites(source)
        lines = understood([cohort], study, [source])
    say(lines)
    task = Question.of(study).task(StudyStreams.of(study, OBSERVED))
    Recommended("recommended", study.score).check(source, task)
    review_times_of(source, study)
