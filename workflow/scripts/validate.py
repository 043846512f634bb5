from _job import arguments, logged

from mcsurv.stages.validate import run

with logged(snakemake):
    run(**arguments(run, snakemake))
