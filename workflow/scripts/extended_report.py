from _job import by_study, logged

from mcsurv.stages.extended_report import run

with logged(snakemake):
    run(snakemake.params.settings, by_study(snakemake.input.summaries), **snakemake.output)
