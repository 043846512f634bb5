"""The page of `mcsurv audit --report`."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from mcsurv.diagnostics.evidence import Tables
from mcsurv.figures.performance import performance_drawings
from mcsurv.figures.style import house_style, save
from mcsurv.report.pages import picture, render
from mcsurv.report.performance_tables import measures, most_failed
from mcsurv.settings.study import Study
from mcsurv.storage.writing import AnyPath


@house_style()
def write_audit(
    path: AnyPath, tables: Tables, study: Study, warnings: Sequence[str], verdict: str
) -> None:
    """In the `verdict`, an indented line names a group."""
    assert study.score
    name, pictures = study.score.column, []
    time = study.score.time if study.score.time in study.times else max(study.times)
    with tempfile.TemporaryDirectory() as folder:
        for kind, drawing in performance_drawings(
            tables["curves"], tables["net_benefit"], time, name
        ):
            save(drawing.figure, [file := Path(folder, f"{kind}.png")], study.notice)
            pictures.append(picture(file, drawing.caption))
    render(
        "audit.html",
        path,
        title=f"Audit of the score {name}",
        covariates=study.covariates,
        verdict=verdict.splitlines(),
        warnings=warnings,
        measures=list(measures(tables["performance"])),
        pictures=pictures,
        failed=list(most_failed(tables["worst"])),
    )
