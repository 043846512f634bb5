from _job import arguments, logged

from mcsurv.stages.base_model import run

with logged(snakemake):
    run(**arguments(run, snakemake))
