"""Cohorts with any combination of features, and the three ways to analyse them."""
