"""The page of `mcsurv validate --report`."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from mcsurv.diagnostics.evidence import Tables
from mcsurv.figures.forest import forest_drawings
from mcsurv.figures.style import house_style, save
from mcsurv.report.pages import picture, render
from mcsurv.report.validation_tables import validation_section
from mcsurv.storage.writing import AnyPath


@house_style()
def write_validation(path: AnyPath, tables: Tables, warnings: Sequence[str]) -> None:
    pictures = []
    with tempfile.TemporaryDirectory() as folder:
        for kind, drawing in forest_drawings(tables):
            save(drawing.figure, [file := Path(folder, f"{kind}.png")], None)
            pictures.append(picture(file, drawing.caption))
    render(
        "validation_page.html",
        path,
        title="Leaving each site out",
        warnings=warnings,
        section=validation_section(tables),
        pictures=pictures,
    )
