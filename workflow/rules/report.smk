rule figures:
    """A real study's figures."""
    input:
        inputs_of("figures"),
    output:
        **STAGES["figures"].outputs,
    log:
        "logs/{study}/figures.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("figures"),
        code=code_of("figures"),
    script:
        "../scripts/figures.py"


rule report:
    """A real study's report, in one file."""
    input:
        inputs_of("report"),
    output:
        report=report(FILES["report"], caption="../report/page.rst", category="Reports"),
    log:
        "logs/{study}/report.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("report"),
        predictions=lambda wildcards: FILES["people"].format(study=wildcards.study),
        code=code_of("report"),
    script:
        "../scripts/report.py"


rule index:
    """The page that links all reports."""
    input:
        reports=expand("reports/{folder}/report.html", folder=REPORTS),
        also_checked=replaces("reports/index.html"),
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
