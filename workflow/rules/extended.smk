rule extended:
    """The recommended estimator against all other methods, on the same simulated draws."""
    input:
        "reports/extended/report.html",


use rule evaluate as evaluate_extended with:
    input:
        inputs_of("evaluate", EXTENDED_STAGES),
    output:
        **EXTENDED_STAGES["evaluate"].outputs,
    log:
        "logs/{study}/{batch}/evaluate_extended.log",


use rule summarise as summarise_extended with:
    input:
        inputs_of("summarise", EXTENDED_STAGES),
    output:
        **EXTENDED_STAGES["summarise"].outputs,
    log:
        "logs/{study}/summarise_extended.log",
    wildcard_constraints:
        study=one_of(STUDIES),


rule extended_report:
    """Errors and coverage in every setting, beside the goals."""
    input:
        summaries=derived(EXTENDED, "extended_summary.parquet"),
        also_checked=replaces("reports/extended/report.html"),
    output:
        table="reports/extended/comparison.csv",
        figure="reports/extended/comparison.png",
        report="reports/extended/report.html",
    log:
        "logs/extended_report.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        notice=lambda _: config["notice"],
        designs=config["extended"],
        code=code_of("extended_report"),
    script:
        "../scripts/extended_report.py"
