from _job import logged

from mcsurv.stages.figures import run

with logged(snakemake):
    run(snakemake.params.study, **snakemake.input, **snakemake.output)
