from _job import arguments, logged

from mcsurv.stages.pool_sites import run

with logged(snakemake):
    run(**arguments(run, snakemake))
