from _job import logged

from mcsurv.stages.paper_figure import run

with logged(snakemake):
    stem, inputs = snakemake.output.png.removesuffix(".png"), dict(snakemake.input)
    run(snakemake.wildcards.name, snakemake.params.settings, inputs, stem, snakemake.output.caption)
