from _job import by_study, logged

from mcsurv.stages.reproduction import judge

with logged(snakemake):
    scores = by_study(snakemake.input.by_replicate)
    judge(snakemake.params.notice, snakemake.input.cohort, scores, **snakemake.output)
