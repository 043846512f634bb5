# Every target with a few replicates, for CI and first looks.
replicates: 3
splits: 2
notice: Quick run with few replicates; not for interpretation.
