from _job import logged

from mcsurv.records import typed
from mcsurv.stages.paper_figure import run

with logged(snakemake):
    stem, inputs = snakemake.output.png.removesuffix(".png"), dict(snakemake.input)
    run(
        snakemake.wildcards.name,
        **typed(run, snakemake.params.settings),
        inputs=inputs,
        stem=stem,
        caption=snakemake.output.caption,
    )
