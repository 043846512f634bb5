"""The way into a `Sample`, for the library, the command line and the workflow alike."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.data.arguments import check_paired
from mcsurv.data.encoder import decode, encode, learn_encoding
from mcsurv.data.encoding import Encoding
from mcsurv.data.joint import Joint
from mcsurv.data.labels import labels
from mcsurv.data.outcome_table import read_outcome_table
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.review.covariates import Norms, review_cohort, review_source
from mcsurv.data.review.follow_up import review_origin, review_outcomes
from mcsurv.data.review.people import review_repeats, review_totals
from mcsurv.data.review.twins import review_spellings
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.subgroups import name_list, report_absent_subgroups, subgroup_masks
from mcsurv.data.summary import Summary
from mcsurv.data.summary_rows import rows_for
from mcsurv.data.table import Form, Table, require_columns
from mcsurv.errors import InputError, located


@dataclass(frozen=True)
class Schema:
    """What a source leaves behind for targets to be read by. It holds nobody's row."""

    encoding: Encoding
    form: Form
    norms: Norms | None
    joint: Joint
    imputes: bool = False

    @property
    def is_named(self) -> bool:
        return self.form.labels is not None


def read_source(
    X: Any,
    y: Any,
    sources: Any = None,
    name: str = "X",
    *,
    sampling: Sampling | None = None,
    entry: Any = None,
    start: float | None = None,
    imputes: bool = False,
) -> tuple[Sample, Schema]:
    """People with outcomes. `sources` names each row's cohort, if there are several."""
    sampling = sampling or Sampling()
    check_paired({name: X, "y": y, "sources": sources, "delayed_entry": entry} | sampling.given)
    table, passed = Table.read(X, name), sampling.passed + ["delayed_entry"] * (entry is not None)
    frame, outcomes = table.frame, read_outcomes_of(table, y, name, passed)
    if entry is not None or (start and outcomes.entry is None):
        outcomes = outcomes.entering(entry, start)
    review_origin(outcomes[outcomes.ever_at_risk], start)
    if empty := [column for column in frame if frame[column].isna().all()]:
        raise InputError(
            f"Column {empty[0]!r} is missing in every row. Fill it in, or leave it out."
        )
    if not frame.shape[1]:
        raise InputError(f"{name} has no columns. Give at least one covariate.")
    encoding = learn_encoding(frame)
    sample = replace(
        Sample.of(encode(frame, encoding, imputes), encoding, "the source", outcomes), table=table
    )
    if sources is not None:
        sample = _with_origins(sample, sources)
    sample = replace(
        sample, survey=sampling.survey(sample.origin), imputes=bool(sample.incomplete.any())
    )
    review_source(frame, encoding, outcomes)
    norms = Norms.of(frame[sample.origin == 0], encoding, sample.cohorts[0])
    for number, cohort in enumerate(sample.cohorts):
        rows = sample.origin == number
        _review(frame[rows], outcomes[rows], encoding, cohort, norms)
    return sample, Schema(encoding, table.form, norms, Joint.of(sample.X, encoding), imputes)


def read_target(
    X: Any,
    schema: Schema,
    subgroups: Sequence[str] | None = None,
    y: Any = None,
    name: str = "the target",
    sampling: Sampling | None = None,
) -> Sample:
    """People to estimate for or, with `y`, to be scored on.

    Columns are matched by name where both tables have names, and else by position.
    """
    sampling = sampling or Sampling()
    if isinstance(X, Summary):
        if y is not None or sampling.passed:
            raise InputError("A summary has no rows, so it takes neither outcomes nor weights.")
        return _summarised(X, schema, subgroups, name)
    check_paired({"X": X, "y": y} | sampling.given)
    table, covariates = Table.read(X, "X"), list(schema.encoding.levels)
    frame = table.frame
    if schema.is_named and table.form.labels is not None:
        with located("The feature names of X must include those seen in fit"):
            require_columns(frame, covariates)
        chosen = frame[covariates]
    elif frame.shape[1] == len(covariates):
        chosen = frame.set_axis(covariates, axis=1)
        frame = chosen if table.form.labels is None else frame
    else:
        raise InputError(
            f"X has {frame.shape[1]} features, but the model was fitted on {len(covariates)}."
        )
    outcomes = None if y is None else read_outcomes_of(table, y, passed=sampling.passed)
    sample = Sample.of(
        encode(chosen, schema.encoding, schema.imputes), schema.encoding, name, outcomes
    )
    _review(chosen, outcomes, schema.encoding, name, schema.norms)
    masks = subgroup_masks(frame, subgroups, schema.imputes)
    for column in set(name_list(subgroups)) - set(covariates):
        review_spellings(frame[column], name)
    survey = sampling.survey(sample.origin)
    return replace(sample, table=Table(chosen, schema.form), survey=survey).grouped(masks)


def _summarised(
    summary: Summary, schema: Schema, subgroups: Sequence[str] | None, name: str
) -> Sample:
    X = rows_for(summary, schema.joint, schema.encoding)
    table = Table(decode(X, schema.encoding), schema.form)
    sample = replace(Sample.of(X, schema.encoding, name), table=table, stands_for=summary.n)
    return sample.grouped(subgroup_masks(table.frame, subgroups))


def _review(
    frame: pd.DataFrame,
    outcomes: Outcomes | None,
    encoding: Encoding,
    cohort: str,
    norms: Norms | None,
) -> None:
    review_cohort(frame, encoding, cohort, norms)
    review_repeats(frame, outcomes, cohort)
    review_totals(frame.assign(**{" ": outcomes.time}) if outcomes else frame, cohort)
    if outcomes:
        review_outcomes(outcomes, cohort)


def source_subgroups(source: Sample, target: Sample, subgroups: Sequence[str] | None) -> Sample:
    """The source, divided by the same columns as the target."""
    with located("Weighting needs the subgroups in the source too"):
        source = source.grouped(subgroup_masks(source.table.frame, subgroups))
    report_absent_subgroups(source, target)
    return source


def read_outcomes_of(
    table: Table, y: Any, name: str = "X", passed: Collection[str] = ()
) -> Outcomes:
    outcomes = read_outcome_table(y, table.frame.columns, passed)
    if len(outcomes) != len(table):
        raise InputError(f"{name} has {len(table)} rows, but there are {len(outcomes)} outcomes.")
    return outcomes


def _with_origins(sample: Sample, sources: Any) -> Sample:
    if np.shape(sources) == (len(sample),):
        origin, cohorts = pd.factorize(labels(pd.Series(np.asarray(sources))))
        if origin.min() >= 0:
            return replace(sample, origin=origin, cohorts=list(cohorts))
    raise InputError(f"sources must name a cohort for each of the {len(sample)} rows of X.")
