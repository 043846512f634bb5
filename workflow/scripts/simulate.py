from _job import arguments, logged

from mcsurv.stages.simulate import run

with logged(snakemake):
    run(**arguments(run, snakemake))
