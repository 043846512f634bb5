from _job import arguments, logged

from mcsurv.stages.figures import run

with logged(snakemake):
    run(**arguments(run, snakemake))
