rule extended:
    """The recommended estimator against all other methods, on the same simulated draws."""
    input:
        "reports/extended/report.html",


use rule evaluate as evaluate_extended with:
    input:
        cohorts=drawn("cohorts.npz"),
        outcomes=drawn("outcomes.npz"),
        pseudo_values=drawn("pseudo_values.npz"),
        weights=drawn("weights.npz"),
        predictions=lambda wildcards: [
            *fitted(wildcards.study, [wildcards.batch]),
            drawn("recommended.npz")(wildcards),
        ],
    output:
        scores="data/derived/{study}/{batch}/extended_scores.npz",
    log:
        "logs/{study}/{batch}/evaluate_extended.log",


use rule summarise as summarise_extended with:
    input:
        scores=in_all_batches("extended_scores.npz"),
    output:
        summary="data/derived/{study}/extended_summary.parquet",
        by_replicate="data/derived/{study}/extended_by_replicate.parquet",
        estimates="reports/extended/{study}.csv",
    log:
        "logs/{study}/summarise_extended.log",


rule extended_report:
    """Errors and coverage in every setting, beside the goals."""
    input:
        summaries=derived(EXTENDED, "extended_summary.parquet"),
    output:
        table="reports/extended/comparison.csv",
        figure="reports/extended/comparison.png",
        report="reports/extended/report.html",
    log:
        "logs/extended_report.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        settings=lambda _: {"notice": config["notice"], **config["extended"]},
        code=code_of("extended_report"),
    script:
        "../scripts/extended_report.py"
