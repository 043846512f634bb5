from _job import logged

from mcsurv.stages.evaluate import run

with logged(snakemake):
    run(snakemake.params.batch, **snakemake.input, **snakemake.output)
