"""A paragraph for a paper's methods, with this study's settings."""

import pandas as pd

from mcsurv import __version__
from mcsurv.report.answer import Answer
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Study

_PAPER = (
    "Ye and Li. Multicalibration for Modeling Censored Survival Data with Universal Adaptability."
)
_IMPUTATION = (
    "White and Royston. Imputing missing covariate values for the Cox model. Statistics in "
    "Medicine, 2009."
)


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def methods_paragraph(
    study: Study,
    cohorts: pd.DataFrame,
    covariates: list[str],
    answers: list[Answer],
    has_table: bool,
) -> tuple[str, list[str]]:
    """The text, and the works that it cites by number."""
    named = cohorts["cohort"] + cohorts["n"].map(" (n = {:,})".format)
    source, target = (_listed([*named[cohorts["role"] == role]]) for role in ("source", "target"))
    estimands = _listed([Quantity(name).words for name in study.estimands])
    times = f"{_listed([f'{t:g}' for t in study.times])} {study.time_unit or 'units of follow-up'}"
    sentences = [
        f"We estimated the {estimands} at {times} in {target} from the outcomes of {source}, with "
        f"mcsurv {__version__} (seed {study.seed}).",
        _model(study, _listed(covariates), answers[0].headline["method"] != "recommended"),
        *_sites(answers),
        *_design(study, cohorts["has_competing"].any(), has_table),
        "We assumed that censoring was independent of the event given these covariates. As a "
        "sensitivity analysis, we multiplied the target's hazard by 0.5 to 2.",
    ]
    return " ".join(sentences), [_PAPER, *[_IMPUTATION] * (study.missing == "impute")]


def _model(study: Study, covariates: str, uses_score: bool) -> str:
    flexible = f"flexible parametric survival models in {covariates}"
    if study.score and uses_score:
        return (
            f"The score {study.score.column} was multicalibrated [1] against the source's events "
            f"in {covariates}, and its predictions averaged over the target. For a second opinion, "
            f"an average of {flexible} took the place of the score."
        )
    return (
        f"An average of {flexible} was multicalibrated [1] against the source's events, and its "
        "predictions averaged over the target."
    )


def _sites(answers: list[Answer]) -> list[str]:
    count = answers[0].sites["sites"]
    own = [each.target for each in answers if each.sites["own_site"]]
    new = (
        "For a new site they assume the source's outcomes at equal covariates; the 95% prediction "
        "intervals allow its hazard to differ, taking sites as exchangeable."
    )
    left_out = (
        "We validated the model by leaving sites out in turn, and pooled their calibration and "
        "discrimination by random-effects meta-analysis."
    ) + " That validation used no known outcomes." * any(each.has_known for each in answers)
    informed = [each for each in answers if each.has_known]
    updated = " ".join(
        f"The site effect of {each.target} was updated by Bayes' rule on its known "
        f"{each.supplied}, and we also report the estimates without this information."
        for each in informed
    )
    one_interval = (
        "With known outcomes, they also allow for the sampling error of these, and for what "
        "remains unknown of the site's effect, taking sites as exchangeable."
    )
    applies = {
        f"Each of the source's {count} sites had a random effect on the hazard.": count,
        f"The estimates for {_listed(own or [''])} used their own site's effect.": own,
        updated: informed,
        "The 95% intervals come from posterior draws, and are for the people in the target.": True,
        one_interval: informed,
        new: not all(each.has_one_interval for each in answers),
        answers[0].heterogeneity: True,
        left_out: "validation_methods" in answers[0].checks,
    }
    return [sentence for sentence, holds in applies.items() if holds]


def _design(study: Study, has_competing: bool, has_table: bool) -> list[str]:
    treated = "censored" if study.competing_events == "censor" else "counted as events"
    missing = "Rows with a missing covariate were excluded."
    if study.missing == "impute":
        missing = (
            "Missing covariates were imputed five times by chained equations, using the source's "
            "outcomes [2] but not the target's, and pooled by Rubin's rules."
        )
    columns = _listed([f"{role} {name}" for role, name in study.sampling.items()] or [""])
    causes = f"Each cause had a model of its own; for survival, competing events were {treated}."
    table = "A target known only from a table took the source's dependence among covariates."
    applies = {
        causes: has_competing,
        f"The fit and its intervals followed the sampling design ({columns}).": study.sampling,
        f"People were at risk only after {study.delayed_entry}.": study.delayed_entry,
        f"Estimates are conditional on reaching time {study.start or 0:g}.": study.start,
        table: has_table,
        missing: study.missing != "refuse",
    }
    return [sentence for sentence, holds in applies.items() if holds]
