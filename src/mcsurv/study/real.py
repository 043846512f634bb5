"""A real study's cohorts, from their files to samples."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Floats
from mcsurv.data.cleaning.cohort import Cohort, clean_cohort
from mcsurv.data.cleaning.columns import merge_as_numbers
from mcsurv.data.cleaning.harmonise import conform, harmonise
from mcsurv.data.cleaning.scores import review_scores, score_numbers
from mcsurv.data.cleaning.study_design import report_absent_sampling, sampling_of
from mcsurv.data.encoder import encode, learn_encoding
from mcsurv.data.encoding import Encoding
from mcsurv.data.imputation import joint_of
from mcsurv.data.intake import Schema, read_source, read_target
from mcsurv.data.joint import Joint
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.review.follow_up import review_outcomes
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.sites import suggest_sites
from mcsurv.data.subgroups import report_absent_subgroups, subgroup_masks
from mcsurv.data.table import require_columns
from mcsurv.diagnostics.small_cells import hidden_levels
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, located, warn
from mcsurv.settings.score import Score
from mcsurv.settings.study import ForCleaning
from mcsurv.study.cohorts import Cohorts, HeldBack, TargetOutcomes
from mcsurv.study.published import published_cohort
from mcsurv.study.review import under_review
from mcsurv.study.sites import (
    in_named_site,
    nameable_sites,
    review_sites_as_subgroups,
    reviewed_sites,
    with_files_as_sites,
)
from mcsurv.study.table_files import is_published
from mcsurv.study.understanding import understood


def clean_cohorts(study: ForCleaning) -> list[Cohort]:
    """The sources, then the targets."""
    with under_review(study):
        if any(is_published(spec, study) for spec in study.source):
            raise InputError("A source needs rows with outcomes. Only a target can be a summary.")
        sources: list[Cohort] = []
        spelled: list[str] = []
        for spec in study.source:
            sources.append(source := clean_cohort(spec, "source", study, spelled))
            categories = source.variables.filter(study.categorical)
            spelled += _spelled({name: own.dropna().unique() for name, own in categories.items()})
        with_rows = [spec for spec in study.target if not is_published(spec, study)]
        read = {spec.name: clean_cohort(spec, "target", study, spelled) for spec in with_rows}
        harmonise([*sources, *read.values()], study)
        review_scores({c.name: c.variables for c in [*sources, *read.values()]}, study)
        report_absent_sampling({c.name: c.sampling for c in [*sources, *read.values()]}, study)
        return sources + [
            read.get(spec.name) or published_cohort(spec, *_distribution_of(sources))
            for spec in study.target
        ]


def _spelled(levels: Mapping[str, Collection[object] | None]) -> list[str]:
    return [name for name, own in levels.items() if own is not None and merge_as_numbers(own)]


def _distribution_of(sources: Sequence[Cohort]) -> tuple[Joint, Encoding]:
    """As a fit has it, and with any subgroups that are no covariates."""
    encoding = learn_encoding(variables := pd.concat([each.variables for each in sources]))
    X, outcomes = encode(variables, encoding, incomplete=True), [each.outcomes for each in sources]
    source = Sample.of(X, encoding, "the source", _outcomes(pd.concat(outcomes)))
    origin = np.repeat(range(len(sources)), [*map(len, outcomes)])
    survey = Sampling(_sampling(sources).sample_weight).survey(origin)
    return joint_of(replace(source, survey=survey)), encoding


def lone_source(study: ForCleaning, known: dict[str, list[str] | None] | None = None) -> Cohort:
    """For a command without a target. `known` are the levels of a model that is to be updated."""
    with under_review(study):
        cohort = clean_cohort(study.source[0], "source", study, _spelled(known or {}))
        _conform_all(cohort, study, known or {})
        review_scores({cohort.name: cohort.variables}, study)
    return cohort


def lone_target(study: ForCleaning, schema: Schema, score: Score | None = None) -> Cohort:
    """For a saved model, which may have calibrated a `score`."""
    with under_review(study):
        if is_published(study.target[0], study):
            cohort = published_cohort(study.target[0], schema.joint, schema.encoding)
            require_columns(cohort.variables, study.subgroups)
            return cohort
        cohort = clean_cohort(study.target[0], "target", study, _spelled(schema.encoding.levels))
        if score:
            with located(cohort.origin):
                score_numbers(cohort.variables[score.column], score)
        _conform_all(cohort, study, schema.encoding.levels)
    return cohort


def _conform_all(cohort: Cohort, study: ForCleaning, known: dict[str, list[str] | None]) -> None:
    harmonise([cohort], study, only=[name for name in study.variables if name not in known])
    for name, levels in known.items():
        conform(cohort, name, levels)
    report_absent_sampling({cohort.name: cohort.sampling}, study)


def source_sample(sources: Sequence[Cohort], study: ForCleaning) -> tuple[Sample, Schema]:
    variables = pd.concat([each.variables[study.covariates] for each in sources], ignore_index=True)
    # Cleaning has settled what is a category, so digits as text are no mistake here.
    declared = variables.astype(dict.fromkeys(variables.select_dtypes(object), "category"))
    names = np.repeat([each.name for each in sources], [len(each.variables) for each in sources])
    outcomes = _outcomes(pd.concat([each.outcomes for each in sources]))
    sampling, imputes = _sampling(sources), study.missing == "impute"
    with under_review(study):
        site = reviewed_sites(sources, study)
        source, schema = read_source(
            declared,
            outcomes,
            names,
            sampling=sampling,
            start=study.start,
            imputes=imputes,
            site=site,
        )
        source = with_files_as_sites(source)
    return replace(source, published_scores=_scores(sources, study)), schema


def target_sample(
    target: Cohort, schema: Schema, study: ForCleaning, sites: Sequence[str] = ()
) -> Sample:
    """It may be one of the source's `sites`."""
    [spec] = (each for each in study.target if each.name == target.name)
    with under_review(study):
        sample = _target_rows(target, schema)
        with located(target.name):
            sample = in_named_site(sample, spec.site, sites, study.min_cell)
    return replace(sample, published_scores=_scores([target], study))


def _target_rows(target: Cohort, schema: Schema) -> Sample:
    variables = target.variables[list(schema.encoding.levels)]
    if size := target.stands_for:
        sample = Sample.of(encode(variables, schema.encoding), schema.encoding, target.name)
        return replace(sample, stands_for=size, openness=target.openness)
    sample = read_target(variables, schema, name=target.name, sampling=_sampling([target]))
    if len(known := target.outcomes.dropna()):
        review_outcomes(_outcomes(known), target.name)
    return sample


def samples_of(cleaned: Sequence[Cohort], study: ForCleaning) -> tuple[Cohorts, HeldBack]:
    sources, targets = cleaned[: len(study.source)], cleaned[len(study.source) :]
    source, schema = source_sample(sources, study)
    suggest_sites(source)
    review_sites_as_subgroups(targets, source, study)
    sites = nameable_sites(source, study.min_cell)
    samples = [source, *(target_sample(each, schema, study, sites) for each in targets)]
    masks, ends = shown_subgroups(cleaned, study), np.cumsum([len(each) for each in samples])
    source, *grouped = (
        replace(sample, table=None).grouped(
            {name: rows[end - len(sample) : end] for name, rows in masks.items()}
        )
        for sample, end in zip(samples, ends, strict=True)
    )
    source = replace(source, imputes=any(each.incomplete.any() for each in samples))
    for target in grouped:
        report_absent_subgroups(source, target)
        for name in np.array(target.subgroup_names)[~target.subgroups.any(axis=1)]:
            warn(
                DataWarning,
                f"{target.cohorts[0]} has nobody in {private(name, 'a subgroup')}, which is left "
                "out.",
            )
    flow = [step for cohort in cleaned for step in cohort.flow]
    checksums = {name: digest for cohort in cleaned for name, digest in cohort.checksums.items()}
    held_back = [_held_back(each.outcomes, source.outcomes.start) for each in targets]
    lost = {
        "the rows behind " * each.pooled + each.name: float(1 - each.complete_share)
        for each in cleaned
    }
    lines = understood(cleaned, study, [source, *grouped])
    cohorts = Cohorts(source, grouped, flow, checksums, lines, lost)
    return cohorts, HeldBack(held_back)


def shown_subgroups(cohorts: Sequence[Cohort], study: ForCleaning) -> dict[str, Bools]:
    """Masks over all the cohorts' rows, without the subgroups that `min_cell` hides."""
    table = pd.concat([cohort.variables for cohort in cohorts])
    sizes = [len(cohort.variables) for cohort in cohorts]
    if min(sizes) < study.min_cell:
        raise InputError("A cohort is smaller than min_cell, so nothing about it could be shown.")
    shown, starts = subgroup_masks(table, []), np.cumsum([0, *sizes[:-1]])
    for column in study.subgroups:
        masks = dict(list(subgroup_masks(table, [column], incomplete=True).items())[1:])
        parts = np.array([*masks.values(), table[column].isna()])
        counts = np.add.reduceat(parts, starts, axis=1, dtype=int).T
        real = list(compress(counts, [not each.stands_for for each in cohorts])) or [0 * counts[0]]
        hidden = np.any([hidden_levels(own, gaps, study.min_cell) for *own, gaps in real], axis=0)
        if hidden.any():
            warn(
                DataWarning,
                f"Some levels of {column!r} are left out of the subgroups, by min_cell.",
            )
        shown |= compress(masks.items(), ~hidden)
    return shown


def _sampling(cohorts: Sequence[Cohort]) -> Sampling:
    return sampling_of([each.sampling for each in cohorts], [each.whole for each in cohorts])


def _scores(cohorts: Sequence[Cohort], study: ForCleaning) -> dict[str, Floats]:
    return {
        score.column: np.concatenate([c.variables[score.column].to_numpy(float) for c in cohorts])
        for score in study.scores
    }


def _held_back(table: pd.DataFrame, start: float) -> TargetOutcomes:
    """From the source's start, since the estimates are for those who reach it."""
    known = table["event"].notna().to_numpy(copy=True)
    outcomes = _outcomes(table[known]).entering(None, start)
    known[known] = at_risk = outcomes.ever_at_risk
    return TargetOutcomes(known, outcomes[at_risk])


def _outcomes(table: pd.DataFrame) -> Outcomes:
    """Cleaning has checked them, and can name a bad row by its place in the file."""
    entry = table["entry"].to_numpy(float) if "entry" in table and table["entry"].any() else None
    return Outcomes(table["time"].to_numpy(float), table["event"].to_numpy(np.int64), entry)
