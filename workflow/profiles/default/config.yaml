# The default scheduler solves an integer program before each job, which takes longer than most jobs.
scheduler: greedy
show-failed-logs: true
# After a crash the same command just carries on. The workflow holds a lock of its own, which the
# operating system releases when the run dies.
rerun-incomplete: true
nolock: true
