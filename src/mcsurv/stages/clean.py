"""Real cohorts: read, clean and encode them, and keep the targets' outcomes apart."""

import numpy as np
import pandas as pd

from mcsurv.cleaning.cohort import Cohort, clean_cohort
from mcsurv.cleaning.harmonise import harmonise
from mcsurv.core.encoding import Encoding, subgroup_masks
from mcsurv.errors import DataWarning, recorded_warnings, warn
from mcsurv.files.archive import write_archive
from mcsurv.files.frames import write_csv, write_parquet
from mcsurv.files.writing import AnyPath
from mcsurv.stages.draw import Cohorts
from mcsurv.study import OBSERVED, Settings


def clean_cohorts(study: Settings) -> list[Cohort]:
    cohorts = [
        clean_cohort(spec, role, study) for role in ("source", "target") for spec in study[role]
    ]
    harmonise(cohorts, study)
    return cohorts


def run(
    study: Settings, cohorts: AnyPath, outcomes: AnyPath, variables: AnyPath, flow: AnyPath
) -> None:
    with recorded_warnings() as warnings:
        cleaned = clean_cohorts(study)
        table = pd.concat([cohort.variables for cohort in cleaned], ignore_index=True)
        follow_up = pd.concat([cohort.outcomes for cohort in cleaned])
        number = np.repeat(np.arange(len(cleaned)), [len(cohort.variables) for cohort in cleaned])
        in_source = number < len(study["source"])
        encoding = Encoding.of(table.loc[in_source, study["covariates"]])
        X = encoding.transform(table)
        masks = subgroup_masks(table, study["subgroups"])
        for name, rows in masks.items():
            _report_if_empty(name, rows, number, cleaned, len(study["source"]))

    groups = np.array(list(masks.values()))
    time, event = follow_up["time"].to_numpy(), follow_up["event"].fillna(-1).to_numpy(np.int64)
    draw = Cohorts(
        X[in_source],
        time[in_source],
        event[in_source],
        number[in_source],
        groups[:, in_source],
        X[~in_source],
        number[~in_source] - len(study["source"]),
        groups[:, ~in_source],
    )
    steps = [step for cohort in cleaned for step in cohort.flow]
    write_archive(
        cohorts,
        [OBSERVED],
        lambda _: vars(draw),
        sources=[spec["name"] for spec in study["source"]],
        targets=[spec["name"] for spec in study["target"]],
        subgroups=list(masks),
        columns=encoding.names,
        owners=encoding.owners,
        levels=encoding.levels,
        flow=steps,
        checksums={name: digest for cohort in cleaned for name, digest in cohort.checksums.items()},
        warnings=warnings,
    )
    held_back = {"time": time[~in_source], "event": event[~in_source]}
    write_archive(outcomes, [OBSERVED], lambda _: held_back)
    write_parquet(variables, table.set_index(follow_up.index.astype(str)), index=True)
    write_csv(flow, pd.DataFrame(steps))


def _report_if_empty(
    name: str, rows: np.ndarray, number: np.ndarray, cleaned: list[Cohort], sources: int
) -> None:
    present = set(number[rows])
    if min(present) >= sources:
        warn(DataWarning, f"The source has nobody in {name}, so weighting gives no estimate there.")
    for position in set(range(sources, len(cleaned))) - present:
        warn(DataWarning, f"{cleaned[position].name} has nobody in {name}, which is left out.")
