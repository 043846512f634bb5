from _job import arguments, logged

from mcsurv.stages.use_known import run

with logged(snakemake):
    run(**arguments(run, snakemake))
