from _job import arguments, logged

from mcsurv.stages.recommend import run

with logged(snakemake):
    run(**arguments(run, snakemake))
