"""Every listed diagnostic, for each target."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mcsurv.data.sample import Sample
from mcsurv.diagnostics.candidate import Candidate
from mcsurv.diagnostics.catalogue import DIAGNOSTICS
from mcsurv.diagnostics.evidence import Evidence
from mcsurv.diagnostics.gate import disclosed
from mcsurv.errors import DataWarning, recorded_warnings, warn
from mcsurv.methods.score import as_it_is, with_score
from mcsurv.methods.task import Question
from mcsurv.methods.weights import Propensities
from mcsurv.randomness import SingleStream
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForDiagnosis
from mcsurv.storage.archive import Archive
from mcsurv.storage.frames import read_frames, write_frames
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts, HeldBack
from mcsurv.study.disclosure import people_of
from mcsurv.study.explanation import explanation
from mcsurv.study.presentation import leading_estimand
from mcsurv.study.results import Results


def run(
    study: ForDiagnosis,
    audited: Sequence[str],
    featured: Sequence[str],
    cohorts: AnyPath,
    outcomes: AnyPath,
    weights: AnyPath,
    recommended: AnyPath,
    predictions: Sequence[AnyPath],
    validations: Sequence[AnyPath],
    diagnostics: AnyPath,
) -> None:
    data = Archive(cohorts, Cohorts)[OBSERVED].filled()
    held_back = Archive(outcomes, HeldBack)[OBSERVED]
    propensities, question = Archive(weights, Propensities)[OBSERVED], Question.of(study)
    leading = question.estimands[study.estimands.index(leading_estimand(study))]
    results = [each for path in predictions for each in Archive(path, Results)[0].results]
    fitted = {
        (each.target, each.method): each.estimates.predictions
        for each in results
        if each.estimand == leading.name and each.estimates.predictions is not None
    }
    tables = defaultdict(list)
    for target, known in zip(data.targets, held_back.targets, strict=True):
        [name] = target.cohorts
        overall = propensities.find(name, by_subgroup=False)
        assert overall
        models = {m: fitted[name, m][known.known] for m in audited if (name, m) in fitted}
        asked = question.times, leading, question.censoring, featured, question.estimands
        odds = overall.weights(data.source, target)
        with recorded_warnings() as warnings:
            followed = known.of(target)
            scores = _scores(study, data.source, followed, replace(question, estimands=[leading]))
            evidence = Evidence(data.source, target, odds, followed, models, *asked, scores)
            found = {kind: table for each in DIAGNOSTICS for kind, table in each(evidence).items()}
        tables["warnings"].append(pd.DataFrame({"message": warnings}))
        for kind, table in found.items():
            tables[kind].append(table.assign(target=name))
    for each in results:
        for kind, columns in each.supplements.items():
            key = {"target": each.target, "estimand": each.estimand, "method": each.method}
            tables[kind].append(pd.DataFrame(columns).assign(**key))
    for kind, table in explanation(cohorts, recommended, results, leading, study.min_cell).items():
        tables[kind].append(table)
    people = people_of(data, held_back, study.times, study.min_cell)
    whole = {kind: pd.concat(parts) for kind, parts in tables.items()}
    shown = disclosed(whole, replace(people, in_time_units=leading.in_time_units))
    for path in validations:  # these have passed the gate
        for kind, table in read_frames(path).items():
            shown[kind] = pd.concat([shown[kind], table]) if kind in shown else table
    write_frames(diagnostics, shown)


def _scores(
    study: ForDiagnosis, source: Sample, followed: Sample, question: Question
) -> dict[str, Candidate]:
    """Each of a list of scores, as it is; none if there is nothing to compare."""
    if not study.other_scores:
        return {}
    if not len(followed):
        warn(
            DataWarning,
            f"{followed.cohorts[0]} has no outcomes to compare the scores on, so only the first, "
            f"{study.scores[0].column!r}, is used there. mcsurv audit compares them in the source.",
        )
        return {}
    # An uncalibrated score's predictions rest on no random number.
    task = question.task(SingleStream(0))
    return {
        each.column: as_it_is(each, with_score(source, each), with_score(followed, each), task)
        for each in study.scores
    }
