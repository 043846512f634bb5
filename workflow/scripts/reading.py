from _job import logged

from mcsurv.records import typed
from mcsurv.scheduling.readings import run

with logged(snakemake):
    run(**typed(run, {"study": snakemake.params.study}), **snakemake.output)
