# For Snakemake's SLURM executor plugin. Add your site's slurm_account and slurm_partition to
# default-resources.
executor: slurm
jobs: 100
latency-wait: 60
retries: 1
