from _job import arguments, logged

from mcsurv.stages.summarise import run

with logged(snakemake):
    run(**arguments(run, snakemake))
