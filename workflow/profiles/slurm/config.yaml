# For Snakemake's SLURM executor plugin. Add your site's slurm_account and slurm_partition to
# default-resources.
executor: slurm
jobs: 100
latency-wait: 60
retries: 1

# Every rule runs on one thread. Memory (MB) and run time (minutes) are at least twice the largest
# values in docs/performance.md; they grow with the input, and double on the retry.
default-resources:
  cpus_per_task: 1
  mem_mb: 700 * attempt
  runtime: 5 * attempt
set-resources:
  simulate: {mem_mb: 500 * attempt, runtime: 2 * attempt}
  clean: &by_input
    mem_mb: int(600 + 40 * input.size_mb) * attempt
    runtime: int(5 + input.size_mb / 20) * attempt
  describe: *by_input
  pseudo_values: *by_input
  propensity: *by_input
  # These repeat for each split of a real study; the times allow for 20 splits in a job.
  base_model:
    mem_mb: int(600 + 15 * input.size_mb) * attempt
    runtime: int(5 + input.size_mb / 2) * attempt
  recommend:
    mem_mb: int(1000 + 80 * input.size_mb) * attempt
    runtime: int(10 + input.size_mb / 10) * attempt
  validate:
    mem_mb: int(1200 + 80 * input.size_mb) * attempt
    runtime: int(20 + input.size_mb) * attempt
  multicalibrate: &by_batch
    mem_mb: int(700 + 8 * input.size_mb) * attempt
    runtime: int(5 + input.size_mb / 50) * attempt
  evaluate: *by_batch
  evaluate_extended: *by_batch
  predict: *by_batch
  diagnose: *by_batch
  summarise: &by_replicates
    mem_mb: int(500 + 30 * input.size_mb) * attempt
    runtime: 5 * attempt
  pool_sites: *by_replicates
  summarise_simulation: *by_replicates
  summarise_extended: *by_replicates
  figures: {mem_mb: 800 * attempt, runtime: 5 * attempt}
  report: &page {mem_mb: 500 * attempt, runtime: 2 * attempt}
  paper_figure: {mem_mb: 600 * attempt, runtime: 2 * attempt}
  paper_table: *page
  reproduction: *page
  index: *page
  claims: *by_replicates
  paper_report: *by_replicates
  extended_report: *page
  reading: {mem_mb: 800 * attempt, runtime: 20 * attempt}
  readings_report: *by_replicates
