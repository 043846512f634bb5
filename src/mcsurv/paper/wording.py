"""The words that reports show for the simulations' designs and for their tables' columns."""

import pandas as pd

from mcsurv.paper.catalogue import INTERCEPTS, SCENARIOS

_DESIGNS = {
    **SCENARIOS,
    **{f"large_source_{w}": f"Large source, membership intercept {w}" for w in INTERCEPTS},
    "ph_all_features": "Weibull hazards, forest trying every covariate",
    "thirteen_covariates": "13 covariates",
    "curved": "Curved effects",
    "saturating": "Effects that level off",
    "thresholds": "Threshold effects",
    "minority": "Other effects in a minority",
    "interaction": "Interactions",
    "crossing": "Crossing hazards",
    "irrelevant": "Irrelevant covariates",
    "stress.weak_effects": "Many weak effects",
    "stress.weak_and_strong": "Weak and strong effects",
    "stress.sites": "Many sites",
    "stress.sites_by_risk": "Many sites, mixed by risk",
    "stress.skewed": "Skewed covariates",
    "stress.bathtub": "Bathtub-shaped hazard",
    "stress.small": "Small source",
    "stress.few_events": "Few events",
    "stress.competing": "Competing risks",
    "stress.cured": "A cured fraction",
    "stress.cured_late": "Cure apart from timing",
    "stress.reversing": "Effects that reverse",
    "stress.real_linear": "Real covariates, linear effects",
    "stress.real_curved": "Real covariates, curved effects",
}
HEADINGS = {
    "design": "Design",
    "q": "Shift (q)",
    "method": "Method",
    "subgroup": "Subgroup",
    "time": "Time",
    "claim": "Claim",
    "verdict": "Verdict",
    "held": "Comparisons in which it holds",
    "comparisons": "Comparisons made",
    "lowest_ratio": "Lowest ratio",
    "highest_ratio": "Highest ratio",
    "depends_on": "Verdict under other readings",
    "cells": "Cells compared",
    "rank_correlation": "Rank correlation",
    "median_ratio": "Median ratio",
    "within_two_errors": "Share within two Monte Carlo errors",
    **{f"median_ratio_{name}": f"Median ratio: {words}" for name, words in SCENARIOS.items()},
    "published": "Published bias",
    "published_se": "Its Monte Carlo error",
    "ours": "Our bias",
    "ours_se": "Our Monte Carlo error",
    "z": "Difference, in standard errors",
    "ratio": "Ours over published",
    "measure": "Measure",
    "goal": "Goal",
    "met": "Goal met",
    "measured": "Result",
    "flagged": "Marked as extrapolated",
}


def design_words(name: str) -> str:
    """A user's own design keeps its name."""
    return _DESIGNS.get(name, name)


def by_design(table: pd.DataFrame) -> pd.DataFrame:
    """With the design in words and its shift, in place of the name of a paper's study."""
    before, q, after = table["study"].str.extract(r"(.*)_q(\d)(.*)").T.to_numpy()
    names = pd.DataFrame({"design": map(design_words, before + after), "q": q}, table.index)
    return names.join(table.drop(columns="study"))
