rule validate:
    """Every method, fitted without one fold of the source's sites and tested on those."""
    input:
        inputs_of("validate"),
    output:
        **STAGES["validate"].outputs,
    log:
        "logs/{study}/folds/{fold}/validate.log",
    wildcard_constraints:
        study=one_of(WITH_SITES),
        fold=r"\d+",
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("validate"),
        code=code_of("validate"),
    script:
        "../scripts/validate.py"


rule pool_sites:
    """Each site's results, and their random-effects summaries."""
    input:
        inputs_of("pool_sites"),
    output:
        **STAGES["pool_sites"].outputs,
    log:
        "logs/{study}/pool_sites.log",
    wildcard_constraints:
        study=one_of(WITH_SITES),
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("pool_sites"),
        code=code_of("pool_sites"),
    script:
        "../scripts/pool_sites.py"
