rule readings:
    """The verdicts and the agreement under other readings of the paper, one at a time."""
    input:
        "reports/paper/readings/report.html",


rule reading:
    """One study of the stated or the matched design, under every reading."""
    input:
        also_lock=lock,
    output:
        summary="data/derived/{study}/readings/{design}_summary.parquet",
        by_replicate="data/derived/{study}/readings/{design}_by_replicate.parquet",
    log:
        "logs/{study}/readings_{design}.log",
    wildcard_constraints:
        design="stated|matched",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=lambda wildcards: plain(under(wildcards.design)[wildcards.study]),
        code=code_of("reading", every_stage=True),
    script:
        "../scripts/reading.py"


rule readings_report:
    """Whether each verdict survives."""
    input:
        unpack(readings_inputs),
        published=WORKFLOW.parent / "data/published/tables.csv",
        also_checked=replaces("reports/paper/readings/report.html"),
    output:
        agreement="reports/paper/readings/agreement.csv",
        verdicts="reports/paper/readings/verdicts.csv",
        report="reports/paper/readings/report.html",
    log:
        "logs/paper/readings.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        notice=lambda _: config["notice"],
        code=code_of("readings_report"),
    script:
        "../scripts/readings_report.py"
