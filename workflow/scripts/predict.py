from _job import arguments, logged

from mcsurv.stages.predict import run

with logged(snakemake):
    run(**arguments(run, snakemake))
