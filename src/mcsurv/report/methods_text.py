"""A paragraph for a paper's methods, with this study's settings."""

from dataclasses import dataclass

import pandas as pd

from mcsurv import __version__
from mcsurv.data.sample import EVERYONE
from mcsurv.data.site_folds import SMALL_SITE
from mcsurv.report.answer import Answer
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.folds import MOST_FOLDS
from mcsurv.settings.study import Study

PAPER = (
    "Ye and Li. Multicalibration for Modeling Censored Survival Data with Universal Adaptability. "
    "arXiv:2405.15948, 2024."
)
_IMPUTATION = (
    "White and Royston. Imputing missing covariate values for the Cox model. Statistics in "
    "Medicine, 2009."
)


@dataclass(frozen=True)
class Features:
    """What a study did and can show, which may be less than its settings asked for.

    `validation` left sites out, and `pooled` combined their measures. `audit` compared the
    predictions with a target's outcomes. `score` says that a calibrated score leads.
    """

    sites: bool
    validation: bool
    pooled: bool
    audit: bool
    known: bool
    score: bool
    subgroups: bool

    @classmethod
    def of(cls, answers: list[Answer]) -> "Features":
        checks = answers[0].checks

        def shows(kind: str, column: str) -> bool:
            return kind in checks and bool(checks[kind][column].notna().any())

        return cls(
            sites=bool(answers[0].sites["sites"]),
            validation=shows("validation_methods", "absolute_error"),
            pooled=shows("validation_pooled", "prediction_lower"),
            audit=shows("performance", "lower"),
            known=any(each.has_known for each in answers),
            score=any(each.headline["method"] != "recommended" for each in answers),
            subgroups=any((each.ours["subgroup"] != EVERYONE).any() for each in answers),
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
    has = Features.of(answers)
    named = cohorts["cohort"] + cohorts["n"].map(" (n = {:,})".format)
    source, target = (_listed([*named[cohorts["role"] == role]]) for role in ("source", "target"))
    estimands = _listed([Quantity(name).words for name in study.estimands])
    times = f"{_listed([f'{t:g}' for t in study.times])} {study.time_unit or 'units of follow-up'}"
    sentences = [
        f"We estimated the {estimands} at {times} in {target} from the outcomes of {source}, with "
        f"mcsurv {__version__} (seed {study.seed}).",
        _model(study, _listed(covariates), has.score),
        "Multicalibration corrects a model until predicted and observed risk agree in many "
        "subgroups at once." + " We also report the estimates by subgroup." * has.subgroups,
        *_sites(answers, has),
        *_evaluation(answers, has),
        *_design(study, cohorts["has_competing"].any(), has_table),
        "We assumed that censoring was independent of the event given these covariates. As a "
        "sensitivity analysis, we multiplied the target's hazard by 0.5 to 2.",
    ]
    return " ".join(sentences), [PAPER, *[_IMPUTATION] * (study.missing == "impute")]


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


def _sites(answers: list[Answer], has: Features) -> list[str]:
    count = answers[0].sites["sites"]
    own = [each.target for each in answers if each.sites["own_site"]]
    intervals = (
        "The 95% intervals were simulated from the model's approximate posterior distribution, "
        "and are for the people in the target."
    )
    source = "the source's average site" if has.sites else "the source"
    new = (
        f"For a new site they assume the outcomes of {source} at equal covariates; the 95% "
        "prediction intervals allow its hazard to differ, taking sites as exchangeable."
    )
    updated = " ".join(
        f"The site effect of {each.target} was updated by Bayes' rule on its known "
        f"{each.supplied}, and we also report the estimates without this information."
        for each in answers
        if each.has_known
    )
    one_interval = (
        "With known outcomes, they also allow for the sampling error of these, and for what "
        "remains unknown of the site's effect, taking sites as exchangeable."
    )
    applies = {
        f"Each of the source's {count} sites had a random effect on the hazard.": has.sites,
        f"The estimates for {_listed(own or [''])} used their own site's effect.": own,
        updated: has.known,
        intervals: True,
        one_interval: has.known,
        new: not all(each.has_one_interval for each in answers),
        answers[0].heterogeneity: True,
    }
    return [sentence for sentence, holds in applies.items() if holds]


def _evaluation(answers: list[Answer], has: Features) -> list[str]:
    folds = f"sites of fewer than {SMALL_SITE} people could share a fold"
    if answers[0].sites["sites"] > MOST_FOLDS:
        folds = f"with the sites grouped into at most {MOST_FOLDS} folds"
    left_out = (
        "We validated the model by leaving sites out in turn and refitting it (leave-one-site-out "
        f"cross-validation; {folds}), and compared each site's observed outcomes with its "
        "estimate and prediction interval."
    )
    pooled = "The sites' measures of performance were pooled by random-effects meta-analysis."
    audit = (
        "Where a target's individual outcomes were available, we evaluated the predictions "
        "against them, by the ratio of observed to expected risk, the calibration slope and curve, "
        "the area under the time-dependent ROC curve (AUC) and the Brier score."
    )
    applies = {
        left_out: has.validation,
        pooled: has.pooled,
        "That validation used no known outcomes.": has.validation and has.known,
        audit: has.audit,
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
