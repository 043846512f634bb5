from _job import logged

from mcsurv.stages.base_model import run

with logged(snakemake):
    run(snakemake.params.study, snakemake.params.batch, **snakemake.input, **snakemake.output)
