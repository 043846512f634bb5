"""The page of `mcsurv audit --report`."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from mcsurv.diagnostics.evidence import Tables
from mcsurv.figures.performance import performance_drawings
from mcsurv.figures.style import house_style, save
from mcsurv.report.pages import picture, render
from mcsurv.report.performance_tables import differences, measures, most_failed
from mcsurv.settings.study import Study
from mcsurv.storage.writing import AnyPath


@house_style()
def write_audit(
    path: AnyPath, tables: Tables, study: Study, warnings: Sequence[str], verdict: str
) -> None:
    """In the `verdict`, an indented line names a group."""
    assert study.score
    names, pictures = [each.column for each in study.scores], []
    time = study.score.time if study.score.time in study.times else max(study.times)
    title, several = ", ".join(names), bool(study.other_scores)
    with tempfile.TemporaryDirectory() as folder:
        for words, curves, benefit in _drawn_together(tables, names):
            for kind, drawing in performance_drawings(curves, benefit, time, title + words):
                save(drawing.figure, [file := Path(folder, f"{kind}.png")], study.notice)
                pictures.append(picture(file, drawing.caption))
    render(
        "audit.html",
        path,
        title=f"Audit of the score{'s' * several} {title}",
        covariates=[name for name in study.covariates if not (several and name in names)],
        compared=differences(tables["comparisons"]) if several else None,
        verdict=verdict.splitlines(),
        warnings=warnings,
        measures=list(measures(tables["performance"])),
        pictures=pictures,
        failed=list(most_failed(tables["worst"])),
    )


def _drawn_together(
    tables: Tables, names: list[str]
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """One score goes with its calibration; several go with each other, like with like."""
    curves, benefit = tables["curves"], tables["net_benefit"]
    if len(names) == 1:
        yield "", curves, benefit
        return
    for words, as_it_is in ((" as they are", True), (" calibrated", False)):
        curve_rows, benefit_rows = (t["model"].isin(names) == as_it_is for t in (curves, benefit))
        yield words, curves[curve_rows], benefit[benefit_rows]
