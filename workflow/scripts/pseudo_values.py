from _job import logged

from mcsurv.stages.pseudo_values import run

with logged(snakemake):
    run(snakemake.params.study, **snakemake.input, **snakemake.output)
