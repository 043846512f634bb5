from _job import arguments, logged

from mcsurv.stages.report import run

with logged(snakemake):
    run(**arguments(run, snakemake), predictions=snakemake.params.predictions)
