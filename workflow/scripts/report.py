from _job import logged

from mcsurv.stages.report import run

with logged(snakemake):
    run(
        snakemake.params.study,
        **snakemake.input,
        **snakemake.output,
        predictions=f"data/derived/{snakemake.wildcards.study}/predictions.csv",
    )
