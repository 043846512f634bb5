"""The simulation comparison of the recommended estimator."""

from collections.abc import Mapping

from mcsurv.figures.style import house_style, save
from mcsurv.paper import extended
from mcsurv.paper.extended_figure import error_plot
from mcsurv.paper.wording import HEADINGS, design_words
from mcsurv.report.method_key import method_key
from mcsurv.report.pages import numeric_table, picture, render
from mcsurv.report.terms import OF_SIMULATIONS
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
    coverage = {f"coverage_{name}": f"Coverage of {name}" for name in extended.WITH_INTERVALS}
    shown = results.assign(design=results["design"].map(design_words))
    ours_first = dict.fromkeys(["recommended", *extended.COMPARED])  # the last columns scroll away
    render(
        "extended.html",
        report,
        OF_SIMULATIONS,
        title="The recommended estimator in simulations",
        notice=notice,
        designs=designs,
        cox_is_wrong=[design_words(name) for name in designs.designs],
        methods=method_key(ours_first),
        goals=numeric_table(extended.goals(results, designs), HEADINGS, 2),
        picture=picture(figure, "The table below has all the methods."),
        errors=numeric_table(shown[["design", "q", *ours_first]], HEADINGS, 2),
        coverage=numeric_table(
            shown[["design", "q", *coverage, "flagged"]], HEADINGS | coverage, 1
        ),
    )
