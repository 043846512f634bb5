"""Which items of TRIPOD+AI a study's report supplies. Nothing here holds a count of people.

The numbers are those of Collins and others, BMJ 2024;385:e078378. The topics are in our words.
"""

from dataclasses import dataclass

import pandas as pd

from mcsurv.report.methods_text import Features
from mcsurv.report.pages import Table

_TOPICS = {
    "1": "title",
    "2": "abstract",
    "3a": "clinical background",
    "3b": "whom and what the model is for",
    "3c": "known inequalities in health",
    "4": "aims",
    "5a": "where the data came from",
    "5b": "dates of recruitment and follow-up",
    "6a": "setting and centres",
    "6b": "who was eligible",
    "6c": "treatments given",
    "7": "cleaning of the data",
    "8a": "definition of the outcome",
    "8b": "who judged the outcome",
    "8c": "whether they were blinded",
    "9a": "why these predictors",
    "9b": "how they were measured",
    "9c": "who judged them",
    "10": "why the sample is large enough",
    "11": "missing values",
    "12a": "which data served for what",
    "12b": "coding and shape of the predictors",
    "12c": "the kind of model and its fitting",
    "12d": "methods for differences between sites",
    "12e": "measures of performance",
    "12f": "methods of updating",
    "12g": "how the evaluated predictions were made",
    "13": "any correction for class imbalance",
    "14": "fairness",
    "15": "what the model gives",
    "16": "how the development and evaluation data differ in setting and definitions",
    "17": "ethics and consent",
    "18a": "funding",
    "18b": "competing interests",
    "18c": "protocol",
    "18d": "registration",
    "18e": "access to the data",
    "18f": "access to the code",
    "19": "involvement of patients and the public",
    "20a": "flow of participants",
    "20b": "their characteristics",
    "20c": "the evaluation cohort beside the development cohort",
    "21": "people and events in each analysis",
    "22": "the full model, for others to use",
    "23a": "performance, with intervals",
    "23b": "how performance varies between sites",
    "24": "results of updating",
    "25": "interpretation",
    "26": "limitations",
    "27a": "poor or absent inputs in practice",
    "27b": "what is asked of users",
    "27c": "further research",
}
_PARAGRAPH, _SITES, _AUDIT = "For your paper", "Leaving each site out", "Performance in the target"
_BASELINE = "Baseline characteristics"


@dataclass
class Checklist:
    """Every item is in one of these. `idle` are those of analyses that the study did not do."""

    supplied: Table
    idle: list[str]
    authors: list[str]


def checklist(has: Features, has_gaps: bool) -> Checklist:
    supplied = _supplied(has, has_gaps)
    rows = [
        (item, _TOPICS[item].capitalize(), "; ".join(sections), to_add)
        for item, (sections, to_add) in supplied.items()
        if sections
    ]
    # Fairness is to be discussed even in a study without subgroups.
    idle = [item for item, (sections, _) in supplied.items() if not sections and item != "14"]
    rest = [item for item in _TOPICS if item not in [*idle, *(row[0] for row in rows)]]
    cells = pd.DataFrame(rows, columns=["Item", "Topic", "Where in this report", "What to add"])
    named = ([f"{_TOPICS[item]} ({item})" for item in items] for items in (idle, rest))
    return Checklist(Table(cells, "The items that this report supplies.", labels=4), *named)


def _supplied(has: Features, has_gaps: bool) -> dict[str, tuple[list[str], str]]:
    """For each item, the sections that this study has for it, and what they leave unsaid."""
    evaluated = [_AUDIT] * has.audit + [_SITES] * has.validation
    updated = ["Recommended estimates"] * has.score + [_AUDIT] * (has.score and has.audit)
    updated += ["Without the known outcomes"] * has.known
    of_performance = (
        "Whether the known outcomes came from the people evaluated" * has.known
        if has.audit
        else "That it is from the source's sites, and not from the target"
    )
    of_update = "The updated model" + ", and its performance in the target" * (not has.audit)
    return {
        "7": (["Cohort flow"], "What was done before mcsurv read the files"),
        "11": (
            [_PARAGRAPH, "Missing values" if has_gaps else "Cohort flow"],
            "Why values were missing",
        ),
        "12a": ([_PARAGRAPH], ""),
        "12c": ([_PARAGRAPH], "Why this model; its tuning, from mcsurv's manual"),
        "12d": ([_PARAGRAPH] * has.sites, ""),
        "12e": ([_PARAGRAPH] * bool(evaluated), "Why these measures"),
        "12f": (
            [_PARAGRAPH] * bool(updated),
            "Where the known outcomes came from" * has.known,
        ),
        "12g": ([_PARAGRAPH, "Provenance"] * bool(evaluated), ""),
        "14": (
            [_PARAGRAPH, "Recommended estimates", *[_AUDIT] * has.audit] * has.subgroups,
            "Why these subgroups",
        ),
        "15": ([_PARAGRAPH], "Any risk thresholds that you propose"),
        "18f": (["Provenance"], "Where your config and other code can be had"),
        "20a": (["Cohorts", "Cohort flow"], ""),
        "20b": ([_BASELINE, *["Missing values"] * has_gaps], "Dates and treatments"),
        "20c": ([_BASELINE, "Observed outcomes"] * has.audit, ""),
        "21": (["Cohorts"], "The events in each site" * has.validation),
        "23a": (evaluated, of_performance),
        "23b": ([_SITES] * has.pooled, ""),
        "24": (updated, of_update),
    }
