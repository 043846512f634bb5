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
    for pattern in ("*_target[0-9]*.png", "forest.png", "effects.png"):
        for picture in list(folder.glob(pattern)):
            # An earlier run's figure, which this one may not draw, has all three files.
            earlier = [picture.with_suffix(suffix) for suffix in (".png", ".pdf", ".csv")]
            for path in earlier if all(map(Path.is_file, earlier)) else ():
                path.unlink()
    results, cohorts, checks = presented(study, summary, description, diagnostics)
    for section, name, drawing in drawings(results, cohorts, checks, study):
        with recorded_warnings() as warnings:
            drawing.save(folder / name, study.notice)
        entry = {"section": section, "file": f"{name}.png", "caption": drawing.caption}
        entries.append(entry | {"warnings": warnings})
    write_json(figures, entries)
