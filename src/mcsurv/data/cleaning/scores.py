"""A cohort's columns of published scores."""

from collections.abc import Mapping

import pandas as pd

from mcsurv.data.cleaning.columns import numbers, refuse, unit_of
from mcsurv.data.encoding import Encoding
from mcsurv.data.review.covariates import Norms, report_constant, review_cohort
from mcsurv.settings.score import Score
from mcsurv.settings.study import ForCleaning


def score_numbers(values: pd.Series, score: Score) -> pd.Series:
    """Checked against the score's kind here, where a row still has its number in the file."""
    scores, top = numbers(values), 100 if score.kind == "percent" else 1
    if score.kind != "index":
        if top == 1 and unit_of(values) == "%":
            refuse(values, values.notna(), "is a percentage. Set the score's kind to percent.")
        problem = (
            f"is out of range: a {score.kind} lies between 0 and {top}. Correct it; if these are "
            "percentages or points, set the score's kind to percent or index."
        )
        refuse(scores, (scores < 0) | (scores > top), problem)
    return scores


def review_scores(cohorts: Mapping[str, pd.DataFrame], study: ForCleaning) -> None:
    """As covariates are reviewed, for the scores that are none. The first cohort is a source."""
    names = [each.column for each in study.scores if each.column not in study.covariates]
    encoding, (first, ours) = Encoding(dict.fromkeys(names)), next(iter(cohorts.items()))
    for name in names:
        if ours[name].nunique() == 1:
            report_constant(name)
    norms = Norms.of(ours, encoding, first)
    for cohort, variables in cohorts.items():
        review_cohort(variables, encoding, cohort, norms)
