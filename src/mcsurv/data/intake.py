"""The way into a `Sample`, for the library, the command line and the workflow alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Rows
from mcsurv.data.arguments import as_numbers, check_paired
from mcsurv.data.encoder import decode, encode, learn_encoding
from mcsurv.data.encoding import Encoding
from mcsurv.data.exclusion import CountedRows
from mcsurv.data.joint import Joint
from mcsurv.data.known import with_known
from mcsurv.data.labels import labels
from mcsurv.data.normal_joint import NormalJoint
from mcsurv.data.review.covariates import Norms, review_cohort, review_source
from mcsurv.data.review.design import review_weights
from mcsurv.data.review.findings import column_of
from mcsurv.data.review.follow_up import review_outcomes
from mcsurv.data.review.people import review_repeats, review_totals
from mcsurv.data.review.twins import review_spellings
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.sites import review_sites, with_sites
from mcsurv.data.subgroups import name_list, report_absent_subgroups, subgroup_masks
from mcsurv.data.summary import Summary
from mcsurv.data.summary_margins import margins_of
from mcsurv.data.summary_rows import rows_for
from mcsurv.data.table import Form, Table, require_columns
from mcsurv.data.unmeasured import needed_columns, report_unmeasured
from mcsurv.errors import InputError, located


@dataclass(frozen=True)
class Schema:
    """What a source leaves behind for targets to be read by. It holds nobody's row.

    `design` and `start` are those of its `Sample` and its `Outcomes`.
    """

    encoding: Encoding
    form: Form
    norms: Norms | None
    joint: Joint | NormalJoint
    imputes: bool = False
    design: list[str] = field(default_factory=list)
    start: float = 0.0
    smallest_site: int = 0

    @property
    def is_named(self) -> bool:
        return self.form.labels is not None


def read_source(X: Any, y: Any, sources: Any = None, **more: Any) -> tuple[Sample, Schema]:
    """`source_people`, and what targets are to be read by."""
    sample = source_people(X, y, sources, **more)
    joint = Joint.of(sample.X, sample.encoding, sample.weights)
    return sample, schema_of(sample, joint, more.get("imputes", False))


def schema_of(sample: Sample, joint: Joint | NormalJoint, imputes: bool) -> Schema:
    form, start = sample.table.form, sample.outcomes.start
    schema = Schema(sample.encoding, form, _norms(sample), joint, imputes, sample.design, start)
    if sample.site is not None:
        schema = replace(schema, smallest_site=int(np.bincount(sample.site).min()))
    return schema


def source_people(
    X: Any,
    y: Any,
    sources: Any = None,
    name: str = "X",
    *,
    sampling: Sampling | None = None,
    entry: Any = None,
    start: float | None = None,
    imputes: bool = False,
    site: Any = None,
) -> Sample:
    """People with outcomes. `sources` names each row's cohort, if there are several."""
    check_paired({name: X, "y": y, "sources": sources, "site": site})
    rows = CountedRows.read(X, y, sampling, entry, start, name)
    frame = rows.table.frame
    if empty := [column for column in frame if frame[column].isna().all()]:
        raise InputError(
            f"Column {empty[0]!r} is missing in every row. Fill it in, or leave it out."
        )
    if not frame.shape[1]:
        raise InputError(f"{name} has no columns. Give at least one covariate.")
    encoding = learn_encoding(frame)
    sample = Sample.of(encode(frame, encoding, imputes), encoding, "the source", rows.outcomes)
    sample = with_sites(_with_origins(sample, sources), site, rows.kept)
    sample = rows.of(replace(sample, table=rows.table), start)
    review_sites(sample)
    frame, outcomes = sample.table.frame, sample.outcomes
    review_source(frame, encoding, outcomes)
    norms = _norms(sample) if sample.cohorts[1:] else None
    for number, cohort in enumerate(sample.cohorts):
        own = sample.origin == number
        _review(sample if own.all() else sample[own], cohort, norms)
        _review_weights(rows, cohort, own)
    return replace(sample, imputes=bool(sample.incomplete.any()))


def _norms(source: Sample) -> Norms:
    return Norms.of(source.table.frame[source.origin == 0], source.encoding, source.cohorts[0])


def read_target(
    X: Any,
    schema: Schema,
    subgroups: Sequence[str] | None = None,
    y: Any = None,
    name: str = "the target",
    sampling: Sampling | None = None,
    entry: Any = None,
    known: Any = None,
) -> Sample:
    """People to estimate for or, with `y`, to be scored on.

    Columns are matched by name where both tables have names, and else by position.
    """
    sampling = sampling or Sampling()
    if isinstance(X, Summary):
        if y is not None or sampling.passed:
            raise InputError(
                "A summary has no rows, so it takes no outcomes, weights, clusters or strata. "
                "Leave them out, and give the table of the weighted population."
            )
        sample = _summarised(X, schema, subgroups, name)
        return with_known(sample, known, sample.table.frame)
    rows = CountedRows.read(X, y, sampling, entry, schema.start, needs_outcomes=y is not None)
    table, frame, covariates = rows.table, rows.table.frame, list(schema.encoding.levels)
    if schema.is_named and table.form.labels is not None:
        with located("The feature names of X must include those seen in fit"):
            require_columns(frame, needed_columns(covariates, frame.columns, schema.imputes))
        chosen = frame.reindex(columns=covariates)
    elif frame.shape[1] == len(covariates):
        chosen = frame.set_axis(covariates, axis=1)
        frame = chosen if table.form.labels is None else frame
    else:
        raise InputError(
            f"X has {frame.shape[1]} features, but the model was fitted on {len(covariates)}."
        )
    X = encode(chosen, schema.encoding, schema.imputes)
    report_unmeasured(chosen, frame.columns, name)
    sample = Sample.of(X, schema.encoding, name, rows.outcomes)
    sample = sample.grouped(subgroup_masks(frame, subgroups, schema.imputes))
    sample = rows.of(replace(sample, table=Table(chosen, schema.form)), schema.start)
    _review(sample, name, schema.norms)
    _review_weights(rows, name)
    for column in set(name_list(subgroups)) - set(covariates):
        review_spellings(frame[column], name)
    return with_known(sample, known, frame[rows.kept]) if known is not None else sample


def _summarised(
    summary: Summary, schema: Schema, subgroups: Sequence[str] | None, name: str
) -> Sample:
    margins = margins_of(summary, schema.encoding, schema.joint.typical(schema.encoding))
    X, openness = rows_for(margins, summary.n, schema.joint, schema.encoding)
    table = Table(decode(X, schema.encoding), schema.form)
    sample = Sample.of(X, schema.encoding, name)
    sample = replace(sample, table=table, stands_for=summary.n, openness=openness)
    return sample.grouped(subgroup_masks(table.frame, subgroups))


def _review(people: Sample, cohort: str, norms: Norms | None) -> None:
    frame, outcomes = people.table.frame, people.known_outcomes
    review_cohort(frame, people.encoding, cohort, norms)
    review_repeats(frame, outcomes, people.survey, cohort)
    review_totals(frame.assign(**{" ": outcomes.time}) if outcomes else frame, cohort)
    if outcomes:
        review_outcomes(outcomes, cohort)


def _review_weights(rows: CountedRows, cohort: str, own: Rows = slice(None)) -> None:
    """As they were given, since a sample's are rescaled."""
    if (given := rows.sampling.sample_weight) is not None:
        weights = as_numbers(given, "sample_weight")[rows.kept][own]
        review_weights(weights, column_of("sample_weight"), cohort)


def source_subgroups(source: Sample, target: Sample, subgroups: Sequence[str] | None) -> Sample:
    """The source, divided by the same columns as the target."""
    with located("Weighting needs the subgroups in the source too"):
        source = source.grouped(subgroup_masks(source.table.frame, subgroups))
    report_absent_subgroups(source, target)
    return source


def _with_origins(sample: Sample, sources: Any) -> Sample:
    if sources is None:
        return sample
    if np.shape(sources) == (len(sample),):
        origin, cohorts = pd.factorize(labels(pd.Series(np.asarray(sources))))
        if origin.min() >= 0:
            return replace(sample, origin=origin, cohorts=list(cohorts))
    raise InputError(f"sources must name a cohort for each of the {len(sample)} rows of X.")
