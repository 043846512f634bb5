"""The study that a command's flags describe."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from mcsurv.cli.flags import columns, declared_flags
from mcsurv.cli.output import mention_causes, say
from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.cleaning.columns import has_column
from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.readers.tables import read_table
from mcsurv.data.sample import Sample
from mcsurv.errors import InputError, recorded_warnings
from mcsurv.methods.recommended.quantiles import check_quantile
from mcsurv.methods.task import Question
from mcsurv.settings.config import default_config, merged, resolve_studies
from mcsurv.settings.study import Study
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.known import informed_targets, supplied
from mcsurv.study.real import samples_of
from mcsurv.study.review import review_times_of
from mcsurv.survival.estimands import Estimand

# Enough to show how much the paper's methods vary, in a few seconds.
_REPORT_SPLITS = 5


def study_of(options: Namespace, **settings: Any) -> Study:
    """`settings` stand in for flags that the command does not have, or that a base supplies."""
    _check_together(options)
    study: dict[str, Any] = {"cohort": {}, "target": {}}
    for flag in declared_flags():
        if (value := getattr(options, flag.name.replace("-", "_"), None)) is not None:
            key = "target" if flag.key == "cohort" and "target" in flag.groups else flag.key
            study = merged(study, {key: {flag.part: value} if flag.part else value})
    study |= settings
    read_options, given = study.pop("cohort"), vars(options)
    # A study has both cohorts; `fit` and `predict` read only their own.
    source = given.get("source") or given["target"]
    target = given.get("target") or source
    for flag in declared_flags():
        if flag.keywords.get("type") is columns and study.get(flag.key):
            study[flag.key] = _whole_names(study[flag.key], source, read_options)
    if "score" in study:
        study["score"] = scores = _scores(options, source, read_options)
        # A command that can do without covariates then has the scores alone.
        alone = dict.fromkeys(each["column"] for each in scores)
        study["covariates"] = study.get("covariates") or list(alone)
    study |= {
        "source": {"path": source, **read_options},
        "target": {"path": target, **read_options, **study["target"]},
        "title": f"{Path(source).name} to {Path(target).name}",
        "replicates": _REPORT_SPLITS,
    }
    return resolve_studies(default_config() | {"studies": {"options": study}})["options"]


def cohorts_of(cleaned: list[Cohort], study: Study) -> Cohorts:
    cohorts, _ = samples_of(cleaned, study)
    return with_known_outcomes(cohorts, pd.concat([each.variables for each in cleaned]), study)


def with_known_outcomes(cohorts: Cohorts, variables: pd.DataFrame, study: Study) -> Cohorts:
    targets = informed_targets(cohorts, variables, study)
    lines = supplied(targets, Question.of(study).estimands[0])
    return replace(cohorts, targets=targets, understood=[*cohorts.understood, *lines])


def reviewed_estimand(source: Sample, study: Study, options: Namespace) -> Estimand:
    """What `estimate` is asked for, once all is said of it that needs no fit."""
    question, outcomes = Question.of(study), source.outcomes
    estimand = replace(question.estimands[0], hazard_ratio=options.hazard_ratio)
    if options.quantile is not None:
        check_quantile(options.quantile)
    say(estimand.conventions(outcomes.start, len(outcomes.causes) > 1))
    review_times_of(source, study)
    mention_causes(source, question)
    return estimand


def _check_together(options: Namespace) -> None:
    if "source" not in options:
        return
    if bool(options.time) == bool(options.entry) or bool(options.entry) != bool(options.exit):
        raise InputError("Give either --time, or both --entry and --exit.")
    if options.score is None and (options.score_time is not None or options.score_kind):
        raise InputError("Name the score's column with --score.")


def _scores(options: Namespace, path: str, read_options: dict[str, Any]) -> list[dict[str, Any]]:
    names = [options.score]
    if "," in options.score and not _columns_among(
        names, columns(options.score), path, read_options
    ):
        names = _whole_names(columns(options.score), path, read_options) or names
    compares = options.command == "estimate" and options.report
    if len(names) > 1 and not (compares or options.command in ("audit", "check")):
        raise InputError(
            f"mcsurv {options.command} calibrates one score, and --score names {len(names)}. Give "
            "one. To compare them, use mcsurv audit, or mcsurv estimate with --report."
        )
    if len(names) > 1 and compares:
        say([f"The estimates use the first score, {names[0]}. The report compares them all."])
    kinds = _one_each(options.score_kind or ["risk"], len(names), "--score-kind", "score")
    scores: list[dict[str, Any]] = [
        {"column": name, "kind": kind} for name, kind in zip(names, kinds, strict=True)
    ]
    if options.score_time:
        # If all are indexes, `Score` refuses the time.
        timed = [each for each in scores if each["kind"] != "index"] or scores
        times = _one_each(options.score_time, len(timed), "--score-time", "score that is no index")
        for score, time in zip(timed, times, strict=True):
            score["time"] = time
    return scores


def _one_each(values: list[Any], count: int, flag: str, what: str) -> list[Any]:
    if len(values) not in (1, count):
        raise InputError(
            f"{flag} has {len(values)} values. Give one for all, or one for each {what} ({count})."
        )
    return values * (count // len(values))


def _whole_names(pieces: list[str], path: str, read_options: dict[str, Any]) -> list[str]:
    """`age,weight, kg` names two columns if the file has one called `weight, kg`."""
    if any(piece.startswith(" ") for piece in pieces):
        joined = _columns_among([*map(",".join, pairwise(pieces))], pieces, path, read_options)
        for k in reversed(range(1, len(pieces))):
            if (whole := f"{pieces[k - 1]},{pieces[k]}") in joined:
                pieces = [*pieces[: k - 1], whole, *pieces[k + 1 :]]
    return [piece.strip() for piece in pieces]


def _columns_among(
    names: list[str], pieces: list[str], path: str, read_options: dict[str, Any]
) -> list[str]:
    """Those of the `names` that the file has. Either they or their `pieces` mark its header."""
    with suppress(InputError), recorded_warnings():  # the cleaning will say the same
        table = read_table(path, ReadOptions(**read_options, expected_columns=[*pieces, *names]))
        return [name for name in names if has_column(table, name)]
    return []
