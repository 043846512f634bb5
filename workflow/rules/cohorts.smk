rule download:
    """One of CDC's NHANES files, checked against its checksum."""
    input:
        also_lock=lock,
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
        also_lock=lock,
        also_checked=replaces(*STAGES["clean"].outputs.values()),
        also_raw=raw_inputs,
        also_downloaded=downloads,
    output:
        **STAGES["clean"].outputs,
    log:
        "logs/{study}/clean.log",
    wildcard_constraints:
        study=one_of(REAL),
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("clean"),
        order=as_written("clean"),
        data=raw_fingerprints,
        code=code_of("clean"),
    script:
        "../scripts/clean.py"


rule simulate:
    """Draw a batch of simulated cohorts."""
    input:
        also_lock=lock,
    output:
        **STAGES["simulate"].outputs,
    log:
        "logs/{study}/{batch}/simulate.log",
    wildcard_constraints:
        study=one_of(SIMULATED),
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("simulate"),
        order=as_written("simulate"),
        code=code_of("simulate"),
    script:
        "../scripts/simulate.py"


rule describe:
    """Flow, baseline table, covariate distributions and observed curves."""
    input:
        inputs_of("describe"),
    output:
        **STAGES["describe"].outputs,
    log:
        "logs/{study}/describe.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        arguments=arguments_of("describe"),
        code=code_of("describe"),
    script:
        "../scripts/describe.py"
