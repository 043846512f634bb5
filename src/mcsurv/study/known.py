"""A study's known outcomes: onto its targets, checked as far as they can be without a fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mcsurv.data.known import with_known
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.small_cells import is_small
from mcsurv.errors import InputError, located, suggestion
from mcsurv.methods.recommended.sites.figures import Figures
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.task import Question
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import ForKnown
from mcsurv.study.cohorts import Cohorts
from mcsurv.survival.estimands import Estimand


def informed_targets(cohorts: Cohorts, variables: pd.DataFrame, study: ForKnown) -> list[Sample]:
    """`variables` has the source's rows, and then each target's."""
    ends = np.cumsum([len(each) for each in (cohorts.source, *cohorts.targets)])
    targets = [
        informed(target, variables.iloc[end - len(target) : end], study)
        for target, end in zip(cohorts.targets, ends[1:], strict=True)
    ]
    for target in (each for each in targets if each.known):
        _check(target, cohorts.source, Question.of(study))
    return targets


def informed(target: Sample, variables: pd.DataFrame, study: ForKnown) -> Sample:
    [name] = target.cohorts
    figures = study.known.get(name, [])
    with located(name):
        for figure in (each for each in figures if not each.is_overall):
            if (column := str(figure.subgroup).partition("=")[0].strip()) not in variables:
                raise InputError(
                    f"The known outcome {figure} needs its column among the covariates or the "
                    f"subgroups. {suggestion(column, variables.columns)}"
                )
        target = with_known(target, figures, variables)
        counts = [each.n for each in figures if each.n]
        if target.known_groups is not None and not target.stands_for:
            counts += target.known_groups.sum(axis=1).tolist()
        if is_small(np.array(counts), study.min_cell).any():
            raise InputError(
                "A known outcome is for fewer than min_cell people, by its n or by its subgroup of "
                "the target, and the output would quote it. Leave it out, or give a larger group's."
            )
    return target


def _check(target: Sample, source: Sample, question: Question) -> None:
    """On the timeline that the fit will have; without times, on the longest possible."""
    estimand = question.estimands[0]
    outcomes = estimand.seen(source.outcomes)
    times = question.times[question.times > outcomes.origin]
    timeline = Timeline.of(outcomes, times if len(times) else outcomes.time.max(keepdims=True))
    with located(target.cohorts[0]):
        Figures.of(target, estimand, timeline.origin, timeline.end)


def supplied(targets: Sequence[Sample], estimand: Estimand) -> list[str]:
    """A line for each figure, which says what it was taken to be."""
    return [
        f"{target.cohorts[0]}: known {Quantity(estimand.name).words} of {figure}"
        for target in targets
        for figure in target.known
    ]
