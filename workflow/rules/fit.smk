rule pseudo_values:
    """Jackknife pseudo-values of the source."""
    input:
        cohorts="data/derived/{study}/{draw}/cohorts.npz",
    output:
        pseudo_values="data/derived/{study}/{draw}/pseudo_values.npz",
    log:
        "logs/{study}/{draw}/pseudo_values.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("times", "estimands", "competing_events", "pseudo_values"),
        code=code_of("pseudo_values"),
    script:
        "../scripts/pseudo_values.py"


rule propensity:
    """Odds of belonging to each target, as weights of the source rows."""
    input:
        cohorts="data/derived/{study}/{draw}/cohorts.npz",
    output:
        weights="data/derived/{study}/{draw}/weights.npz",
    log:
        "logs/{study}/{draw}/propensity.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("seed", "stream", "propensity"),
        code=code_of("propensity"),
    script:
        "../scripts/propensity.py"


rule base_model:
    """Split the source, and fit the linear model and the forest."""
    input:
        cohorts=drawn("cohorts.npz"),
        pseudo_values=drawn("pseudo_values.npz"),
    output:
        scores="data/derived/{study}/{batch}/base_model.npz",
    log:
        "logs/{study}/{batch}/base_model.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("seed", "stream", "split", "base_model"),
        batch="{batch}",
        code=code_of("base_model"),
    script:
        "../scripts/base_model.py"


rule multicalibrate:
    """Algorithm 1, on each base model with each auditor."""
    input:
        cohorts=drawn("cohorts.npz"),
        pseudo_values=drawn("pseudo_values.npz"),
        scores="data/derived/{study}/{batch}/base_model.npz",
    output:
        predictions="data/derived/{study}/{batch}/multicalibrated.npz",
    log:
        "logs/{study}/{batch}/multicalibrate.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("seed", "stream", "multicalibration"),
        code=code_of("multicalibrate"),
    script:
        "../scripts/multicalibrate.py"


rule recommend:
    """The methods beyond the paper: cox, doubly-robust and recommended."""
    input:
        cohorts="data/derived/{study}/{draw}/cohorts.npz",
        pseudo_values="data/derived/{study}/{draw}/pseudo_values.npz",
    output:
        predictions="data/derived/{study}/{draw}/recommended.npz",
    log:
        "logs/{study}/{draw}/recommend.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("seed", "stream", "propensity"),
        code=code_of("recommend"),
    script:
        "../scripts/recommend.py"
