from _job import logged

from mcsurv.stages.simulate import run

with logged(snakemake):
    run(snakemake.params.study, snakemake.params.batch, **snakemake.output)
