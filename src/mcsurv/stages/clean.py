"""Real cohorts: read, clean and encode them, and keep the targets' outcomes apart."""

import pandas as pd

from mcsurv.errors import recorded_warnings
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForCleaning
from mcsurv.storage.archive import write_archive
from mcsurv.storage.frames import write_csv, write_parquet
from mcsurv.storage.writing import AnyPath
from mcsurv.study.real import clean_cohorts, samples_of


def run(
    study: ForCleaning, cohorts: AnyPath, outcomes: AnyPath, variables: AnyPath, whole_flow: AnyPath
) -> None:
    with recorded_warnings() as warnings:
        cleaned = clean_cohorts(study)
        samples, held_back = samples_of(cleaned, study)
    write_archive(cohorts, [OBSERVED], lambda _: samples, warnings)
    write_archive(outcomes, [OBSERVED], lambda _: held_back)
    table = pd.concat([cohort.variables for cohort in cleaned])
    write_parquet(variables, table.set_axis(table.index.astype(str)), index=True)
    write_csv(whole_flow, pd.DataFrame(samples.flow))
