from _job import logged

from mcsurv.stages.diagnose import run

with logged(snakemake):
    run(snakemake.params.study, **snakemake.input, **snakemake.output)
