# All that `snakemake --sdm conda` needs, besides conda. The rules run in analysis.yaml.
name: mcsurv
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python=3.11
  - snakemake-minimal=9.27.2
