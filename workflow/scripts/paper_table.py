from _job import logged

from mcsurv.stages.paper_table import run

with logged(snakemake):
    run(
        snakemake.wildcards.name, snakemake.params.notice, dict(snakemake.input), **snakemake.output
    )
