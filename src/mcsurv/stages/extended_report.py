"""The simulation comparison of the recommended estimator."""

from collections.abc import Mapping

from mcsurv.figures.style import house_style, save
from mcsurv.paper import extended
from mcsurv.paper.extended_figure import error_plot
from mcsurv.report.pages import numeric_table, picture, render
from mcsurv.storage.frames import read_parquet, with_notice, write_csv
from mcsurv.storage.writing import AnyPath


@house_style()
def run(
    notice: str | None,
    designs: extended.Designs,
    summaries: Mapping[str, AnyPath],
    table: AnyPath,
    figure: AnyPath,
    report: AnyPath,
) -> None:
    results = extended.comparison({study: read_parquet(path) for study, path in summaries.items()})
    write_csv(table, with_notice(results, notice))
    save(error_plot(results), [figure], notice)
    coverage = [f"coverage_{method}" for method in extended.WITH_INTERVALS]
    ours_first = dict.fromkeys(["recommended", *extended.COMPARED])  # the last columns scroll away
    render(
        "extended.html",
        report,
        title="The recommended estimator in simulations",
        notice=notice,
        designs=designs,
        goals=numeric_table(extended.goals(results, designs), 2),
        picture=picture(figure, "The table below has all the methods."),
        errors=numeric_table(results[["design", "q", *ours_first]], 2),
        coverage=numeric_table(results[["design", "q", *coverage, "flagged"]], 1),
    )
