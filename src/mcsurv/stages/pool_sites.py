"""The folds of a validation as one table by site, and its summaries."""

from collections.abc import Sequence

import pandas as pd

from mcsurv.diagnostics.site_performance import (
    COLUMNS,
    in_order_of_sites,
    report_folds,
    validation_tables,
)
from mcsurv.errors import recorded_warnings
from mcsurv.settings.study import ForSummary
from mcsurv.storage.frames import read_frames, with_notice, write_csv, write_frames
from mcsurv.storage.writing import AnyPath


def run(
    study: ForSummary,
    headline: str,
    left_out: Sequence[AnyPath],
    validated: AnyPath,
    validation: AnyPath,
) -> None:
    """There is no fold if the study's files turned out not to be sites."""
    tables, sites = {}, pd.DataFrame(columns=COLUMNS)
    if folds := [found for path in left_out if (found := read_frames(path))]:
        rows = in_order_of_sites(pd.concat([each["rows"] for each in folds]))
        tables = validation_tables(rows, headline, study.min_cell)
        sites, given = tables["validation_sites"], [each["warnings"]["message"] for each in folds]
        with recorded_warnings() as warnings:
            report_folds([text for own in given for text in own], rows[rows["method"] == headline])
        tables["warnings"] = pd.DataFrame({"message": warnings})
    write_csv(validation, with_notice(sites, study.notice))
    write_frames(validated, tables)
