from _job import arguments, logged

from mcsurv.stages.propensity import run

with logged(snakemake):
    run(**arguments(run, snakemake))
