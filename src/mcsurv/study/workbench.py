"""What every stage that runs methods starts from."""

from collections.abc import Sequence
from dataclasses import replace

from mcsurv.methods.method import Method
from mcsurv.methods.recipe import Recipe
from mcsurv.methods.task import Question, Task
from mcsurv.randomness import StudyStreams
from mcsurv.settings.replicates import Draw
from mcsurv.settings.study import ForFits
from mcsurv.storage.archive import Archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts, PseudoValues


class Workbench:
    def __init__(
        self, study: ForFits, recipes: Sequence[Recipe], cohorts: AnyPath, pseudo_values: AnyPath
    ) -> None:
        self.study, self.draws = study, Archive(cohorts, Cohorts)
        self.pseudo_values = Archive(pseudo_values, PseudoValues)
        self.question = Question.of(study, simulated=not self.draws.is_observed)
        self.methods: list[Method] = [recipe.build(study) for recipe in recipes]

    def cohorts(self, draw: Draw) -> Cohorts:
        """With the source's pseudo-values."""
        data = self.draws[draw]
        return replace(data, source=self.pseudo_values[draw].of(data.source))

    def task(self, draw: Draw) -> Task:
        return self.question.task(StudyStreams.of(self.study, draw))
