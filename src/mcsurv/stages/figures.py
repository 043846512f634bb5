"""A real study's figures, each as PDF, PNG and CSV, with an index for the report."""

from pathlib import Path

from mcsurv.errors import recorded_warnings
from mcsurv.figures.study import drawings
from mcsurv.figures.style import house_style
from mcsurv.settings.study import ForFigures
from mcsurv.storage.writing import AnyPath, write_json
from mcsurv.study.presentation import presented


@house_style()
def run(
    study: ForFigures,
    summary: AnyPath,
    description: AnyPath,
    diagnostics: AnyPath,
    figures: AnyPath,
) -> None:
    folder, entries = Path(figures).parent, []
    for earlier in [
        *folder.glob("*_target[0-9]*.*"),
        *folder.glob("forest.*"),
        *folder.glob("effects.*"),
    ]:
        earlier.unlink()
    results, cohorts, checks = presented(study, summary, description, diagnostics)
    for section, name, drawing in drawings(results, cohorts, checks, study):
        with recorded_warnings() as warnings:
            drawing.save(folder / name, study.notice)
        entry = {"section": section, "file": f"{name}.png", "caption": drawing.caption}
        entries.append(entry | {"warnings": warnings})
    write_json(figures, entries)
