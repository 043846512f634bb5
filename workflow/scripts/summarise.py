from _job import logged

from mcsurv.stages.summarise import run

with logged(snakemake):
    run(snakemake.params.study, snakemake.input.scores, **snakemake.output)
