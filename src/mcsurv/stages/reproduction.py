"""The comparison with the published cells, and the verdicts on the paper's claims."""

from collections.abc import Mapping

import pandas as pd

from mcsurv.paper import claims
from mcsurv.paper.readings import with_dependence
from mcsurv.paper.reproduction import agreement, compare_cells
from mcsurv.storage.frames import read_parquet, with_notice, write_csv
from mcsurv.storage.writing import AnyPath


def compare(
    notice: str | None,
    published: AnyPath,
    summaries: Mapping[str, AnyPath],
    cells: AnyPath,
    methods: AnyPath,
) -> None:
    ours = {study: read_parquet(path) for study, path in summaries.items()}
    table = compare_cells(pd.read_csv(published), ours)
    write_csv(cells, with_notice(table, notice))
    write_csv(methods, with_notice(agreement(table), notice))


def judge(
    notice: str | None,
    cohort: AnyPath,
    by_replicate: Mapping[str, AnyPath],
    verdicts: AnyPath,
    comparisons: AnyPath,
) -> None:
    scores = {study: read_parquet(path) for study, path in by_replicate.items()}
    compared = claims.comparisons(scores)
    write_csv(comparisons, with_notice(compared, notice))
    judged = with_dependence(claims.verdicts(compared, read_parquet(cohort)))
    write_csv(verdicts, with_notice(judged, notice))
