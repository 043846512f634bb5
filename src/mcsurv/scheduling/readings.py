"""One simulated study under each reading of the paper, on the same draws and base models."""

import tempfile
from pathlib import Path

import pandas as pd

from mcsurv.paper.catalogue import OURS, READINGS
from mcsurv.records import plain, rebuilt
from mcsurv.scheduling.in_process import build
from mcsurv.scheduling.plan import stages_for
from mcsurv.settings.config import merged
from mcsurv.settings.study import Study
from mcsurv.storage.frames import read_parquet, write_parquet
from mcsurv.storage.writing import AnyPath


def run(study: Study, summary: AnyPath, by_replicate: AnyPath) -> None:
    tables: dict[str, list[pd.DataFrame]] = {"summary": [], "by_replicate": []}
    stages, stale = {each.name for each in stages_for("summary", study)}, set[str]()
    with tempfile.TemporaryDirectory() as folder:
        for name, reading in READINGS.items():
            # What the last reading changed is made again too.
            rerun = stages if name == OURS else {reading.stage, *stale, "evaluate", "summarise"}
            own = rebuilt(merged(plain(study), reading.settings), Study)
            files = build("summary", own, Path(folder), skipped=stages - rerun)
            stale = set() if name == OURS else {reading.stage}
            for key, parts in tables.items():
                parts.append(read_parquet(files[key]).assign(reading=name, study=study.name))
                parts[-1].attrs.clear()
    write_parquet(summary, pd.concat(tables["summary"]))
    write_parquet(by_replicate, pd.concat(tables["by_replicate"]))
