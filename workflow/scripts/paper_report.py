from _job import by_study, logged

from mcsurv.stages.paper_report import run

with logged(snakemake):
    inputs = dict(snakemake.input, by_replicate=by_study(snakemake.input.by_replicate))
    del inputs["other_formats"], inputs["also_checked"]
    run(snakemake.params.notice, **inputs, **snakemake.output)
