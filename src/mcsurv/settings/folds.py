"""How many folds a validation may have. The plan of jobs needs this before any file is read."""

MOST_FOLDS = 20
