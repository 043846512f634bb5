"""One cohort, from its file to the columns that a study uses, counting every row removed."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.cleaning.annotations import Annotations, event_coding, review_event_coding
from mcsurv.data.cleaning.columns import MissingColumn, column, has_column, refuse
from mcsurv.data.cleaning.expressions import condition
from mcsurv.data.cleaning.loading import joined, load, load_file, steps_as_text
from mcsurv.data.cleaning.outcomes import event_codes, outcome_columns, read_outcomes
from mcsurv.data.cleaning.people import (
    check_identity,
    further_rows,
    review_nobody_censored,
    review_removal,
)
from mcsurv.data.cleaning.scores import score_numbers
from mcsurv.data.cleaning.sites import site_column
from mcsurv.data.cleaning.steps import STEPS, flow_label
from mcsurv.data.cleaning.study_design import (
    entry_times,
    has_weight,
    sampling_columns,
    whole_design,
)
from mcsurv.data.readers.notes import taken_notes
from mcsurv.data.readers.options import name_key
from mcsurv.data.unmeasured import needed_columns
from mcsurv.errors import DataWarning, InputError, located, warn
from mcsurv.settings.study import CohortSpec, ForCleaning, Step


@dataclass
class Cohort:
    """`outcomes` has `time` and `event`, both NaN for a target row without them.

    `coding` says how its event codes were read, and `rows` holds the rows left by each step.
    `sampling` has its weights, clusters and strata, and `whole` the last two for all rows read. It
    `stands_for` a number of people if it is a published table, with a `Sample`'s `openness`.
    `complete_share` is the share of
    its own people, those that `where` selects, whom no missing value removed. It is `pooled` with
    the file's other rows if some were removed before the columns of `where` were made. A source
    with the study's site column has each row's `site`. `gaps` counts the rows that lacked each
    variable, and `outcome_gaps` the time and the event, before any were excluded for that.
    """

    name: str
    role: str
    origin: str
    variables: pd.DataFrame = field(default_factory=pd.DataFrame)
    outcomes: pd.DataFrame = field(default_factory=pd.DataFrame)
    flow: list[dict[str, Any]] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    coding: str = ""
    rows: list[pd.Index] = field(default_factory=list)
    sampling: pd.DataFrame = field(default_factory=pd.DataFrame)
    whole: pd.DataFrame = field(default_factory=pd.DataFrame)
    site: pd.Series | None = None
    stands_for: int | None = None
    openness: Floats | None = None
    reading: list[str] = field(default_factory=list)
    where: str | None = None
    complete_share: float = 1.0
    pooled: bool = False
    gaps: dict[str, int] = field(default_factory=dict)
    outcome_gaps: list[int] = field(default_factory=list)

    def note_gaps(self, before: pd.DataFrame, kept: pd.Index) -> None:
        """Until `where` is applied, the table may hold other cohorts' people too."""
        own = before.index
        try:
            own = own[condition(self.where or 1, before) == 1]
        except InputError:
            self.pooled |= len(kept) < len(own)
        if len(own):
            self.complete_share *= own.isin(kept).mean()

    def count(self, step: str, frame: pd.DataFrame) -> None:
        before = self.flow[-1]["remaining"] if self.flow else len(frame)
        counts = {"removed": before - len(frame), "remaining": len(frame)}
        self.flow.append({"cohort": self.name, "step": step, **counts})
        self.rows.append(frame.index)
        if not len(frame):
            raise InputError(f"No rows are left after {step!r}. Check that step and its columns.")


def clean_cohort(
    spec: CohortSpec, role: str, study: ForCleaning, spelled: Collection[str] = ()
) -> Cohort:
    """`spelled` are the columns in which an earlier cohort has codes such as 250.1 and 250.10."""
    cohort = Cohort(spec.name, role, str(spec.path or spec.dataset), where=spec.where)
    with located(cohort.origin):
        frame, cohort.checksums = load(spec, study, spelled)
        cohort.count("Rows read", frame)
    notes = taken_notes(frame)
    for other in spec.join:
        with located(other.path):
            table, checksums = load_file(other, spec, study, spelled)
        notes = taken_notes(table) | notes
        with located(cohort.origin):
            before, frame = frame, joined(frame, table, other)
            cohort.note_gaps(before, frame.index)
            cohort.count(f"Has a row in {Path(other.path).name}", frame)
        cohort.checksums |= checksums
    if spec.join:
        cohort.origin += f" (whose row numbers these are) joined with {', '.join(spec.files[1:])}"
    annotations = Annotations(frame, notes)
    with located(cohort.origin):
        for number, step in enumerate([*spec.steps, *study.steps], start=1):
            frame = _apply(frame, step, f"step {number}", cohort, study)
        if spec.where:
            frame = _apply(frame, {"keep": spec.where}, "where", cohort, study)
        if not (counted := has_weight(frame, study)).all():
            cohort.count("Has a weight above 0", frame := frame[counted])
        if (further := further_rows(frame, study, cohort.name)).any():
            cohort.count("Is a person's own row", frame := frame[~further])
        keys = [key for each in spec.join for key in each.key]
        check_identity(frame, study, keys, cohort.name, required=role == "source")
        used = set(map(name_key, [*study.variables, *outcome_columns(study)]))
        annotations.review(frame.index, used, steps_as_text(spec, study), cohort.name)
        outcomes = _outcomes(frame, cohort, spec, study, annotations)
        frame, outcomes = _at_risk(frame, outcomes, cohort, study)
        design = sampling_columns(frame, study, cohort.name)
        site = site_column(frame, study) if role == "source" else None
        _select(_variables(frame, study, _may_lack(cohort, study)), outcomes, cohort, study)
        cohort.sampling = design.loc[cohort.variables.index]
        cohort.site = None if site is None else site.loc[cohort.variables.index]
        cohort.whole = whole_design(annotations.read, design, study)
    if spec.published_rows:
        cohort.flow[-1]["published"] = spec.published_rows
    return cohort


def _apply(
    frame: pd.DataFrame, step: Step, place: str, cohort: Cohort, study: ForCleaning
) -> pd.DataFrame:
    kinds = [key for key in step if key != "label"]
    with located(f"{place} ({', '.join(kinds)})"):
        if len(kinds) != 1:
            raise InputError("A step does one thing. Start each with its own dash.")
        kind, settings = kinds[0], step[kinds[0]]
        before = frame
        try:
            frame = STEPS[kind](frame, settings)
        except MissingColumn:
            if cohort.role == "source" or not _makes_only_outcomes(kind, settings, study):
                raise
        if kind == "complete":
            cohort.note_gaps(before, frame.index)
        if label := flow_label(kind, settings):
            cohort.count(step.get("label", label), frame)
    return frame


def _makes_only_outcomes(kind: str, settings: Any, study: ForCleaning) -> bool:
    """Such a step is passed over in a target that has no outcomes."""
    match kind:
        case "rename":
            made = set(settings.values())
        case "recode" | "derive":
            made = set(settings)
        case "convert_time":
            made = {settings["column"]}
        case _:
            return False
    return made <= set(outcome_columns(study))


def _outcomes(
    frame: pd.DataFrame,
    cohort: Cohort,
    spec: CohortSpec,
    study: ForCleaning,
    annotations: Annotations,
) -> pd.DataFrame:
    absent = [name for name in outcome_columns(study) if not has_column(frame, name)]
    if absent and cohort.role == "target":  # which needs none
        if len(absent) < len(outcome_columns(study)):
            warn(
                DataWarning, f"A target has no column {absent[0]!r}, so its outcomes are not used."
            )
        return pd.DataFrame(np.nan, frame.index, ["time", "event"])
    outcomes, given = read_outcomes(frame, spec, study, annotations), column(frame, study.event)
    codes, note = event_codes(given, study.event_codes), annotations.of(given)
    review_event_coding(given, codes, note, bool(study.event_codes), cohort.name)
    cohort.coding = event_coding(given, codes, note)
    if cohort.role == "source":
        _review_steps(given, annotations.read, cohort, study)
        unseen = codes.isna().sum() + len(cohort.rows[0]) - len(cohort.rows[len(spec.join)])
        review_nobody_censored(codes, unseen, study.event, cohort.name)
    return outcomes


def _at_risk(
    frame: pd.DataFrame, outcomes: pd.DataFrame, cohort: Cohort, study: ForCleaning
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Adds `entry`. Who is never at risk leaves a source; in a target, only their outcome does."""
    if not (study.delayed_entry or study.start):
        return frame, outcomes
    entry, is_source = pd.Series(0.0, frame.index), cohort.role == "source"
    if study.delayed_entry and (is_source or has_column(frame, study.delayed_entry)):
        entry = entry_times(frame, outcomes["time"], study, cohort.name)
    elif study.delayed_entry and outcomes["time"].notna().any():
        warn(
            DataWarning, f"{cohort.name} has no column {study.delayed_entry!r}, so all enter at 0."
        )
    outcomes = outcomes.assign(entry=np.maximum(entry, study.start or 0))
    never = (outcomes["time"] <= outcomes["entry"]) & outcomes["entry"].gt(0).any()
    if not is_source:
        return frame, outcomes.mask(never, axis=0)
    cohort.count("At risk after their entry" + " and the start" * bool(study.start), frame[~never])
    return frame[~never], outcomes[~never]


def _review_steps(given: pd.Series, read: pd.DataFrame, cohort: Cohort, study: ForCleaning) -> None:
    """Where no step made the event's column, the outcomes of the removed rows can be seen."""
    with suppress(MissingColumn):
        before = column(read, study.event)
        if not before[given.index].equals(given):
            return
        try:
            event = event_codes(before, study.event_codes)
        except InputError:  # the steps removed codes that mean nothing
            return
        for step, earlier, kept in zip(cohort.flow[1:], cohort.rows, cohort.rows[1:], strict=False):
            if len(kept) < len(earlier) <= len(before):
                review_removal(event[earlier], kept, repr(step["step"]), study.event, cohort.name)


def _may_lack(cohort: Cohort, study: ForCleaning) -> list[str]:
    """The covariates that can be filled in for everyone, from the source's."""
    fills = cohort.role == "target" and study.missing == "impute"
    return [name for name in study.covariates if fills and name not in study.subgroups]


def _variables(frame: pd.DataFrame, study: ForCleaning, may_lack: list[str]) -> pd.DataFrame:
    names = study.variables
    if used := {name for name in names if name_key(name) in map(name_key, outcome_columns(study))}:
        raise InputError(f"{used.pop()!r} is an outcome, so it cannot be a covariate or subgroup.")
    needed = needed_columns(may_lack, frame.columns, imputes=True)
    read = {name: column(frame, name) for name in names if name in needed or name not in may_lack}
    variables = pd.DataFrame(read, frame.index).reindex(columns=names)
    for score in study.scores:
        # Those without a score are seldom a random part, so they are not dropped unasked.
        scores = score_numbers(variables[score.column], score)
        refuse(scores, scores.isna(), "is no score. Fill it in, or remove such rows first.")
        variables[score.column] = scores
    return variables


def _select(
    variables: pd.DataFrame, outcomes: pd.DataFrame, cohort: Cohort, study: ForCleaning
) -> None:
    # Who is in the target must not depend on the target's outcomes.
    missing = variables.isna()
    cohort.gaps = missing.sum().to_dict()
    cohort.outcome_gaps = outcomes[["time", "event"]].isna().sum().tolist()
    if imputes := study.missing == "impute":
        missing &= missing.all() & ~missing.columns.isin(_may_lack(cohort, study))
    if cohort.role == "source":
        missing["follow-up or event"] = outcomes.isna().any(axis=1)
    kept = ~missing.any(axis=1)
    if not kept.all():
        lacking = ", ".join(missing.columns[missing.any()])
        if (empty := missing.all()).any():
            raise InputError(f"Column {empty.idxmax()!r} is empty. Fill it in, or leave it out.")
        if study.missing == "refuse":
            row = kept.idxmin()
            raise InputError(
                f"Column {missing.loc[row].idxmax()!r}, row {row}, is missing. Fill in {lacking}, "
                "or set missing to exclude or impute."
            )
        if cohort.role == "source":
            step = f"Excluding those who lack {lacking}"
            review_removal(outcomes["event"], kept.index[kept], step, study.event, cohort.name)
        count = "some" if (~kept).sum() < study.min_cell else f"{(~kept).sum()} of {len(kept)}"
        warn(DataWarning, f"{cohort.name}: {count} rows lack {lacking}, and are excluded.")
    outcomes = outcomes.mask(outcomes.isna().any(axis=1), axis=0)
    cohort.variables, cohort.outcomes = variables[kept], outcomes[kept]
    cohort.complete_share *= kept.mean()
    cohort.count("Complete cases" if not imputes else "Analysed, with imputation", cohort.variables)
