usage:
  mandatory-flags:
    desc: Every rule has a pinned conda environment, and `all` builds every report.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
