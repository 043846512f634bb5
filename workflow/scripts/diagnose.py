from _job import arguments, logged

from mcsurv.stages.diagnose import run

with logged(snakemake):
    run(**arguments(run, snakemake))
