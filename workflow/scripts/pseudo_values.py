from _job import arguments, logged

from mcsurv.stages.pseudo_values import run

with logged(snakemake):
    run(**arguments(run, snakemake))
