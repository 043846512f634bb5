"""Pseudo-values of the whole source, before any split."""

from mcsurv.errors import located
from mcsurv.methods.task import Question
from mcsurv.settings.replicates import Draw
from mcsurv.settings.study import ForPseudoValues
from mcsurv.storage.archive import Archive, write_archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts, PseudoValues
from mcsurv.study.review import review_times_of


def run(study: ForPseudoValues, cohorts: AnyPath, pseudo_values: AnyPath) -> None:
    draws = Archive(cohorts, Cohorts)
    question = Question.of(study, simulated=not draws.is_observed)

    def compute(draw: Draw) -> PseudoValues:
        source = draws[draw].source
        with located("times, in the source"):
            question.check(source)
        if draws.is_observed:
            review_times_of(source, study)
        # Every method that needs them refuses such a source.
        unused = source.outcomes.truncated or source.imputes
        return PseudoValues(
            {} if unused else question.with_pseudo_values(source).pseudo_values,
            question.follow_up(source).beyond_follow_up(question.times),
        )

    write_archive(pseudo_values, draws.draws, compute)
