"""Reading a paper's table of covariates, as people copy it."""
