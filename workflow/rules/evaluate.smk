rule evaluate:
    """Estimates in each replicate, scored against the target's outcomes if it has any."""
    input:
        cohorts=drawn("cohorts.npz"),
        outcomes=drawn("outcomes.npz"),
        pseudo_values=drawn("pseudo_values.npz"),
        weights=drawn("weights.npz"),
        predictions=lambda wildcards: fitted(wildcards.study, [wildcards.batch]),
    output:
        scores="data/derived/{study}/{batch}/scores.npz",
    log:
        "logs/{study}/{batch}/evaluate.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        batch="{batch}",
        code=code_of("evaluate"),
    script:
        "../scripts/evaluate.py"


rule predict:
    """Each target participant's predictions. These are participant data, so not in reports/."""
    input:
        cohorts="data/derived/{study}/observed/cohorts.npz",
        variables="data/derived/{study}/observed/variables.parquet",
        predictions=lambda wildcards: fitted(wildcards.study, batches(STUDIES[wildcards.study])),
    output:
        table="data/derived/{study}/predictions.csv",
    log:
        "logs/{study}/predict.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("times", "estimands"),
        code=code_of("predict"),
    script:
        "../scripts/predict.py"


rule summarise:
    """Means over replicates, with their spread."""
    input:
        scores=in_all_batches("scores.npz"),
        companions=predictions_if_real,
    output:
        summary="data/derived/{study}/summary.parquet",
        by_replicate="data/derived/{study}/by_replicate.parquet",
        estimates="reports/{study}/estimates.csv",
    log:
        "logs/{study}/summarise.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("notice", "min_cell"),
        code=code_of("summarise"),
    script:
        "../scripts/summarise.py"


rule diagnose:
    """Overlap with each target, and the audit where it has outcomes."""
    input:
        cohorts="data/derived/{study}/observed/cohorts.npz",
        outcomes="data/derived/{study}/observed/outcomes.npz",
        weights="data/derived/{study}/observed/weights.npz",
        predictions=lambda wildcards: fitted(wildcards.study, batches(STUDIES[wildcards.study])[:1]),
    output:
        diagnostics="data/derived/{study}/diagnostics.json",
    log:
        "logs/{study}/diagnose.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("times", "estimands", "competing_events", "pseudo_values", "min_cell"),
        code=code_of("diagnose"),
    script:
        "../scripts/diagnose.py"
