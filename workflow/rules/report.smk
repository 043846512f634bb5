rule figures:
    """A real study's figures."""
    input:
        summary="data/derived/{study}/summary.parquet",
        description="data/derived/{study}/description.json",
        diagnostics="data/derived/{study}/diagnostics.json",
    output:
        index="reports/{study}/figures/index.json",
    log:
        "logs/{study}/figures.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings(*PLOTTING),
        code=code_of("figures"),
    script:
        "../scripts/figures.py"


rule report:
    """A real study's report, in one file."""
    input:
        summary="data/derived/{study}/summary.parquet",
        description="data/derived/{study}/description.json",
        diagnostics="data/derived/{study}/diagnostics.json",
        figures="reports/{study}/figures/index.json",
    output:
        report=report(
            "reports/{study}/report.html", caption="../report/page.rst", category="Reports"
        ),
    log:
        "logs/{study}/report.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=lambda wildcards: STUDIES[wildcards.study],
        code=code_of("report"),
    script:
        "../scripts/report.py"


rule index:
    """The page that links all reports."""
    input:
        reports=expand("reports/{folder}/report.html", folder=REPORTS),
    output:
        index="reports/index.html",
    log:
        "logs/index.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        titles=lambda _: REPORTS,
        notice=lambda _: config["notice"],
        code=code_of("index"),
    script:
        "../scripts/index.py"
