rule pseudo_values:
    """Jackknife pseudo-values of the source."""
    input:
        inputs_of("pseudo_values"),
    output:
        **STAGES["pseudo_values"].outputs,
    log:
        "logs/{study}/{draw}/pseudo_values.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("pseudo_values"),
        code=code_of("pseudo_values"),
    script:
        "../scripts/pseudo_values.py"


rule propensity:
    """Odds of belonging to each target, as weights of the source rows."""
    input:
        inputs_of("propensity"),
    output:
        **STAGES["propensity"].outputs,
    log:
        "logs/{study}/{draw}/propensity.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("propensity"),
        code=code_of("propensity"),
    script:
        "../scripts/propensity.py"


rule base_model:
    """Split the source, and fit the linear model and the forest."""
    input:
        inputs_of("base_model"),
    output:
        **STAGES["base_model"].outputs,
    log:
        "logs/{study}/{batch}/base_model.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("base_model"),
        code=code_of("base_model"),
    script:
        "../scripts/base_model.py"


rule multicalibrate:
    """Algorithm 1, on each base model with each auditor."""
    input:
        inputs_of("multicalibrate"),
    output:
        **STAGES["multicalibrate"].outputs,
    log:
        "logs/{study}/{batch}/multicalibrate.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("multicalibrate"),
        code=code_of("multicalibrate"),
    script:
        "../scripts/multicalibrate.py"


rule recommend:
    """The methods beyond the paper: cox, doubly-robust and recommended."""
    input:
        inputs_of("recommend"),
    output:
        **STAGES["recommend"].outputs,
    log:
        "logs/{study}/{draw}/recommend.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("recommend"),
        code=code_of("recommend"),
    script:
        "../scripts/recommend.py"


rule use_known:
    """Update the recommended estimates on the targets' known outcomes, without a refit."""
    input:
        inputs_of("use_known"),
    output:
        **STAGES["use_known"].outputs,
    log:
        "logs/{study}/use_known.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("use_known"),
        code=code_of("use_known"),
    script:
        "../scripts/use_known.py"
