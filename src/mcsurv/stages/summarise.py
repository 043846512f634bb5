"""Means over replicates, with their spread."""

from collections.abc import Sequence

import pandas as pd

from mcsurv.diagnostics.gate import disclosed
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForSummary
from mcsurv.storage.archive import Archive
from mcsurv.storage.frames import with_notice, write_csv, write_parquet
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts, HeldBack
from mcsurv.study.disclosure import people_of
from mcsurv.study.results import Scores
from mcsurv.study.summary import long_scores, replicate_means, summarised


def run(
    study: ForSummary,
    order: Sequence[str],
    scores: Sequence[AnyPath],
    protected: Sequence[AnyPath],
    summary: AnyPath,
    by_replicate: AnyPath,
    estimates: AnyPath,
) -> None:
    batches = [Archive(path, Scores) for path in scores]
    parts = [long_scores({draw: batch[draw] for draw in batch.draws}) for batch in batches]
    rows = pd.concat(parts, ignore_index=True)
    write_parquet(by_replicate, replicate_means(rows))
    table = summarised(rows, order)
    if protected:
        cohorts, outcomes = protected
        data, held_back = Archive(cohorts, Cohorts)[OBSERVED], Archive(outcomes, HeldBack)[OBSERVED]
        people = people_of(data, held_back, list(table["time"].unique()), study.min_cell)
        table = disclosed({"summary": table}, people)["summary"]
    write_csv(estimates, with_notice(table, study.notice))
    table.attrs["warnings"] = list(
        dict.fromkeys(text for batch in batches for text in batch.warnings)
    )
    write_parquet(summary, table)
