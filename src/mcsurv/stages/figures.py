"""A real study's figures, each as PDF, PNG and CSV, with an index for the report."""

from pathlib import Path

import pandas as pd

from mcsurv.config import Settings
from mcsurv.figures.study import drawings
from mcsurv.figures.style import save
from mcsurv.files.frames import read_frames, write_csv
from mcsurv.files.writing import AnyPath, write_json


def run(study: Settings, summary: AnyPath, description: AnyPath, index: AnyPath) -> None:
    folder, entries = Path(index).parent, []
    for earlier in folder.glob("*_target[0-9]*.*"):
        earlier.unlink()
    for section, name, drawing in drawings(
        pd.read_parquet(summary), read_frames(description), study
    ):
        save(drawing.figure, [folder / f"{name}.png", folder / f"{name}.pdf"])
        write_csv(folder / f"{name}.csv", drawing.numbers)
        entries.append({"section": section, "file": f"{name}.png", "caption": drawing.caption})
    write_json(index, entries)
