# The default scheduler solves an integer program before each job, which takes longer than most jobs.
scheduler: greedy
rerun-incomplete: true
show-failed-logs: true
