from _job import arguments, logged

from mcsurv.stages.describe import run

with logged(snakemake):
    run(**arguments(run, snakemake))
