"""Finding and reading a target's published table."""

from pathlib import Path

from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.summary import Summary
from mcsurv.data.table_one.files import holds_table, read_page
from mcsurv.settings.study import CohortSpec, ForCleaning


def is_published(spec: CohortSpec, study: ForCleaning) -> bool:
    """YAML always is; a CSV file or spreadsheet is if the covariates run down its first column."""
    if spec.is_summary or not spec.path or spec.join or spec.steps or spec.where:
        return spec.is_summary
    options = ReadOptions(**spec.read_options(), expected_columns=study.variables)
    return holds_table(Path(spec.path), options)


def read_summary(spec: CohortSpec) -> Summary:
    if spec.summary is not None:
        return Summary(spec.summary, spec.size)
    return Summary(read_page(Path(str(spec.path)), ReadOptions(**spec.read_options())), spec.size)
