"""A cohort's first table, and the files joined to it."""

import re
from collections.abc import Collection

import pandas as pd

from mcsurv.data.cleaning.columns import column, comparable, folded_labels, has_column
from mcsurv.data.cleaning.outcomes import outcome_columns
from mcsurv.data.open_cohorts.datasets import CHECKSUMS, read_dataset
from mcsurv.data.open_cohorts.nhanes import read_nhanes
from mcsurv.data.open_cohorts.nhanes_files import nhanes_checksums
from mcsurv.data.readers.options import ReadOptions, name_key
from mcsurv.data.readers.tables import read_table
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, located, recorded_warnings, repeat_warnings, warn
from mcsurv.settings.study import CohortSpec, ForCleaning, JoinSpec
from mcsurv.storage.writing import sha256


def load(
    cohort: CohortSpec, study: ForCleaning, spelled: Collection[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The cohort's first table, and the checksums of what it was read from."""
    if cohort.dataset == "nhanes":
        return read_nhanes(), nhanes_checksums()
    if cohort.dataset:
        return read_dataset(cohort.dataset), {cohort.dataset: CHECKSUMS[cohort.dataset]}
    return load_file(cohort, cohort, study, spelled)


def steps_as_text(cohort: CohortSpec, study: ForCleaning) -> str:
    steps = [*cohort.steps, *study.steps]
    settings = (own for step in steps for kind, own in step.items() if kind != "label")
    return str([cohort.where or "", *settings])


def load_file(
    spec: CohortSpec | JoinSpec, cohort: CohortSpec, study: ForCleaning, spelled: Collection[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """One of a cohort's files, with its checksum. The `spelled` columns keep their spelling."""
    assert spec.path
    steps = steps_as_text(cohort, study)
    words = [*re.findall(r"[^\W\d]\w*", steps), *re.findall("`([^`]*)`", steps)]
    renamed = [
        pair for step in [*cohort.steps, *study.steps] for pair in step.get("rename", {}).items()
    ]
    words += [old for old, _ in renamed]

    def in_file(*names: str | None) -> list[str]:
        given = [name for name in names if name]
        return given + [old for old, new in renamed if name_key(new) in map(name_key, given)]

    keys = [*(key for each in cohort.join for key in each.key), *filter(None, [study.id])]
    expected = [*study.variables, *outcome_columns(study), *keys, *words]
    expected += [*study.sampling.values(), *filter(None, [study.delayed_entry, study.site])]
    by_label = any(
        isinstance(code, str) and not code.isdigit()
        for codes in (study.event_codes or {}).values()
        for code in codes
    )
    options = ReadOptions(
        **spec.read_options(),
        expected_columns=expected,
        coded_columns=[] if by_label else [study.event],
        key_columns=in_file(*keys, *spelled, study.cluster, study.strata, study.site),
        category_columns=in_file(*study.categorical),
    )
    with recorded_warnings() as messages:
        table = read_table(spec.path, options)
    repeat_warnings(messages, f"{spec.path}: ")
    return table, {spec.path: sha256(spec.path)}


def joined(left: pd.DataFrame, right: pd.DataFrame, spec: JoinSpec) -> pd.DataFrame:
    """The rows of `left` that have one in `right`, by the first of the keys that both have."""
    keys = [key for key in spec.key if has_column(left, key) and has_column(right, key)]
    if not keys:
        raise InputError(f"It shares no column {' or '.join(spec.key)} with {spec.path}. Set key.")
    ours, theirs = comparable([column(table, keys[0]) for table in (left, right)])
    with located(spec.path):
        if (repeated := theirs.duplicated() & theirs.notna()).any():
            raise InputError(
                f"Column {keys[0]!r}, row {repeated.idxmax()}, repeats an earlier row's key. Keep "
                "one row for each person."
            )
    right = right[theirs.notna()].set_axis(theirs.dropna())
    left = left[ours.isin(right.index)]
    right = right.loc[ours[left.index]].set_axis(left.index)
    shared = [name for name in right if has_column(left, name)]
    if differing := [
        name
        for name in shared
        if name_key(name) != name_key(keys[0])
        and not folded_labels(right[name]).equals(folded_labels(column(left, name)))
    ]:
        warn(
            DataWarning,
            f"{spec.path} also has "
            f"{private(', '.join(differing[:5]), 'other values in some columns')}; the first "
            "file's values are used.",
        )
    return pd.concat([left, right.drop(columns=shared)], axis=1)
