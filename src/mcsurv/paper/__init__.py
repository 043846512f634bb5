"""The figures and tables of the paper, and the comparison with the published ones."""
