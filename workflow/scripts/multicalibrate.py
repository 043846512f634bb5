from _job import arguments, logged

from mcsurv.stages.multicalibrate import run

with logged(snakemake):
    run(**arguments(run, snakemake))
