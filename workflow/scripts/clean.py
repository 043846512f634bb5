from _job import logged

from mcsurv.stages.clean import run

with logged(snakemake):
    run(snakemake.params.study, **snakemake.output)
