rule clean:
    """Read and clean a real study's cohorts. Target outcomes go to a file of their own."""
    input:
        raw=raw_files,
    output:
        cohorts="data/derived/{study}/observed/cohorts.npz",
        outcomes="data/derived/{study}/observed/outcomes.npz",
        variables="data/derived/{study}/observed/variables.parquet",
        flow="data/derived/{study}/observed/flow.csv",
    log:
        "logs/{study}/clean.log",
    wildcard_constraints:
        study=one_of(REAL),
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings(*CLEANING),
        data=raw_fingerprints,
        code=code_of("clean"),
    script:
        "../scripts/clean.py"


rule describe:
    """Flow, baseline table, covariate distributions and observed curves."""
    input:
        cohorts="data/derived/{study}/observed/cohorts.npz",
        outcomes="data/derived/{study}/observed/outcomes.npz",
        variables="data/derived/{study}/observed/variables.parquet",
    output:
        description="data/derived/{study}/description.json",
        flow="reports/{study}/flow.csv",
    log:
        "logs/{study}/describe.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("times", "competing_events"),
        code=code_of("describe"),
    script:
        "../scripts/describe.py"
