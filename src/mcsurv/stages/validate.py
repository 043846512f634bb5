"""Every method, fitted without one fold of sites and compared with what happened in those."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import pandas as pd

from mcsurv.errors import recorded_warnings
from mcsurv.methods.recipe import Recipe
from mcsurv.methods.task import Question
from mcsurv.methods.validation import folds_of
from mcsurv.randomness import StudyStreams
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForDiagnosis, ForValidation
from mcsurv.storage.archive import Archive
from mcsurv.storage.frames import write_frames
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.presentation import leading_estimand
from mcsurv.study.validation import compared


def run(
    study: ForValidation,
    fold: str,
    methods: Sequence[Recipe],
    headline: str,
    cohorts: AnyPath,
    left_out: AnyPath,
) -> None:
    """The jobs are planned before the sites are counted, so a `fold` may have none."""
    folds, tables = folds_of(Archive(cohorts, Cohorts)[OBSERVED].source), {}
    if int(fold) <= len(folds):
        question = Question.of(study)
        name = leading_estimand(cast(ForDiagnosis, study))
        question = replace(question, estimands=[question.estimands[study.estimands.index(name)]])
        task, built = (
            question.task(StudyStreams.of(study, OBSERVED)),
            [each.build(study) for each in methods],
        )
        with recorded_warnings() as warnings:
            tables["rows"] = compared(folds[int(fold) - 1], built, task, headline)
        tables["warnings"] = pd.DataFrame({"message": warnings})
    write_frames(left_out, tables)
