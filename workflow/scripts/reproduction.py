from _job import by_study, logged

from mcsurv.stages.reproduction import compare

with logged(snakemake):
    summaries = by_study(snakemake.input.summaries)
    compare(snakemake.params.notice, snakemake.input.published, summaries, **snakemake.output)
