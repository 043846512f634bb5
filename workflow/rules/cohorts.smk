rule download:
    """One of CDC's NHANES files, checked against its checksum."""
    output:
        file=f"{nhanes_files.FOLDER}/{{name}}",
    log:
        "logs/download/{name}.log",
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    params:
        address=lambda wildcards: nhanes_files.cdc_address(wildcards.name),
        checksum=lambda wildcards: nhanes_files.nhanes_checksums()[wildcards.name],
        # Taking `output` keeps this untracked: the checksum, not the mirror, decides the content.
        mirror=lambda wildcards, output: config["mirror"],
    script:
        "../scripts/download.py"


rule clean:
    """Read and clean a real study's cohorts. Target outcomes go to a file of their own."""
    input:
        raw=raw_files,
        downloaded=downloads,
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
        order=as_written("source", "target", "steps"),
        data=raw_fingerprints,
        code=code_of("clean"),
    script:
        "../scripts/clean.py"


rule simulate:
    """Draw a batch of simulated cohorts."""
    output:
        cohorts="data/derived/{study}/{batch}/cohorts.npz",
        outcomes="data/derived/{study}/{batch}/outcomes.npz",
    log:
        "logs/{study}/{batch}/simulate.log",
    wildcard_constraints:
        study=one_of(SIMULATED),
    conda:
        "../../envs/analysis.yaml"
    params:
        study=settings("seed", "stream", "simulation", "subgroups"),
        batch="{batch}",
        order=as_written("simulation"),
        code=code_of("simulate"),
    script:
        "../scripts/simulate.py"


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
        study=settings("times", "competing_events", "min_cell"),
        code=code_of("describe"),
    script:
        "../scripts/describe.py"
