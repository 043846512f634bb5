from _job import arguments, logged

from mcsurv.stages.evaluate import run

with logged(snakemake):
    run(**arguments(run, snakemake))
