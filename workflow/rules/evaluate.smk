rule evaluate:
    """Estimates in each replicate, scored against the target's outcomes if it has any."""
    input:
        inputs_of("evaluate"),
    output:
        **STAGES["evaluate"].outputs,
    log:
        "logs/{study}/{batch}/evaluate.log",
    cache: CACHED
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("evaluate"),
        code=code_of("evaluate"),
    script:
        "../scripts/evaluate.py"


rule predict:
    """Each target participant's predictions. These are participant data, so not in reports/."""
    input:
        inputs_of("predict"),
    output:
        **STAGES["predict"].outputs,
    log:
        "logs/{study}/predict.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("predict"),
        code=code_of("predict"),
    script:
        "../scripts/predict.py"


rule summarise:
    """Means over replicates, with their spread."""
    input:
        inputs_of("summarise"),
        also_predictions=predictions_if_real,
    output:
        **STAGES["summarise"].outputs,
    log:
        "logs/{study}/summarise.log",
    wildcard_constraints:
        study=one_of(REAL),
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("summarise"),
        code=code_of("summarise"),
    script:
        "../scripts/summarise.py"


use rule summarise as summarise_simulation with:
    input:
        inputs_of("summarise", estimates=SIMULATED_ESTIMATES),
    output:
        **STAGES["summarise"].outputs | {"estimates": SIMULATED_ESTIMATES},
    wildcard_constraints:
        study=one_of(SIMULATED),


rule simulation_estimates:
    """A simulation's estimates where a real study has its own."""
    input:
        SIMULATED_ESTIMATES,
        also_checked=replaces(FILES["estimates"]),
    output:
        FILES["estimates"],
    log:
        "logs/{study}/estimates.log",
    wildcard_constraints:
        study=one_of(SIMULATED),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    shell:
        "cp {input:q} {output:q} 2> {log:q}"


rule diagnose:
    """Overlap with each target, the audit where it has outcomes, and the model's effects."""
    input:
        inputs_of("diagnose"),
    output:
        **STAGES["diagnose"].outputs,
    log:
        "logs/{study}/diagnose.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("diagnose"),
        code=code_of("diagnose"),
    script:
        "../scripts/diagnose.py"
