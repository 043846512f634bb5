"""One of the paper's figures."""

from collections.abc import Mapping

from mcsurv.figures.style import house_style
from mcsurv.paper.catalogue import SIMULATION_FIGURES
from mcsurv.paper.figures import cohort_figure, simulation_figure
from mcsurv.settings.study import ForPlots
from mcsurv.storage.frames import read_frames, read_parquet
from mcsurv.storage.writing import AnyPath, write_text


@house_style()
def run(
    name: str,
    ties: str,
    notice: str | None,
    study: ForPlots | None,
    inputs: Mapping[str, AnyPath],
    stem: AnyPath,
    caption: AnyPath,
) -> None:
    """`inputs` holds each study's summary, or the cohort study's `summary` and `description`."""
    if name in SIMULATION_FIGURES:
        summaries = {key: read_parquet(path) for key, path in inputs.items()}
        drawing = simulation_figure(SIMULATION_FIGURES[name], summaries, ties)
    else:
        assert study
        summary = read_parquet(inputs["summary"])
        description = read_frames(inputs["description"])
        drawing = cohort_figure(name, summary, description, study, ties)
    drawing.save(stem, notice)
    write_text(caption, drawing.caption)
