from _job import arguments, logged

from mcsurv.stages.clean import run

with logged(snakemake):
    run(**arguments(run, snakemake))
