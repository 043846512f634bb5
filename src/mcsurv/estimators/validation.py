"""Testing a model on the sites that it was not fitted on."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mcsurv.data.arguments import read_times
from mcsurv.data.intake import source_people
from mcsurv.data.review.follow_up import review_times
from mcsurv.data.sample import EVERYONE
from mcsurv.data.sampling import Sampling
from mcsurv.data.subgroups import subgroup_masks
from mcsurv.data.table import Table, require_columns
from mcsurv.diagnostics.site_performance import pooled_table, sites_table
from mcsurv.errors import InputError, check_choice
from mcsurv.estimators.ipsw import IPSW
from mcsurv.estimators.mcboost import MCBoost
from mcsurv.estimators.options import is_imputing, read_estimand
from mcsurv.estimators.recommended import MulticalibratedSurvival
from mcsurv.methods.bases.base import Precomputed
from mcsurv.methods.method import Fit
from mcsurv.methods.recommended.earlier_model import EarlierModel
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.task import Question
from mcsurv.methods.validation import AsPublished, Fold, left_out_rows
from mcsurv.randomness import SingleStream
from mcsurv.settings.score import Score
from mcsurv.settings.study import Censoring
from mcsurv.survival.pseudo import censoring_refusal


@dataclass
class Validation:
    """What `validate` found. A measure that a site is too small for is empty.

    Attributes:
        sites: By `site`, `subgroup` and `time`: `n`, the `estimate` and what was `observed`, with
            their intervals; `observed_over_expected`, `slope` and `auc`, on the scale of risk,
            with theirs; the `error`; whether each interval `covered`, given the site's own noise;
            the `fold`; and a `note` if something went wrong.
        pooled: By `subgroup`, `time` and `measure`: the random-effects `estimate` with its
            interval, the range of a new site as `prediction_lower` and `prediction_upper`, `tau`,
            and the number of `sites`. The measures `absolute_error`, `coverage` and
            `prediction_coverage` are plain means over sites.
        description: What was refitted, in words.
    """

    sites: pd.DataFrame
    pooled: pd.DataFrame
    description: str

    def plot(self, time: float | None = None, subgroup: str = EVERYONE) -> Any:
        """A forest plot.

        Args:
            time: One of the times; by default, the latest that most sites reach.
            subgroup: Such as `sex=F`; by default, everyone.

        Returns:
            A matplotlib figure, with a row for each site and a panel for each measure.
        """
        from mcsurv.figures.fonts import use_installed_fonts
        from mcsurv.figures.forest import forest_plot  # loads matplotlib
        from mcsurv.figures.style import house_style

        check_choice("subgroup", subgroup, self.sites["subgroup"].unique())
        if time is not None:
            check_choice("time", time, self.sites["time"].unique())
        with house_style():
            figure = forest_plot(self.sites, self.pooled, time, subgroup)
            use_installed_fonts(figure)
        return figure


def validate(
    model: MulticalibratedSurvival | MCBoost | IPSW | Score,
    X: Any,
    y: Any,
    site: Any = None,
    subgroups: Sequence[str] | None = None,
    *,
    sample_weight: Any = None,
    cluster: Any = None,
    strata: Any = None,
    delayed_entry: Any = None,
    times: Sequence[float] | None = None,
    estimand: str | None = None,
    cause: int | None = None,
    start: float | None = None,
    censoring: str | None = None,
) -> Validation:
    r"""Leave each site out, refit on the others, and compare its estimate with what happened.

    Small sites, or more than 20, share folds. Each measure $y_j$, with its standard error $s_j$,
    is pooled by REML with Hartung and Knapp's interval, as log O/E, slope and logit AUC:

    $$y_j \sim N(\mu, s_j^2 + \tau^2).$$

    Args:
        model: An estimator, fitted or not, which is left as it is. A `Score` is judged as
            published; to judge its calibration, pass an estimator that has it as `base`.
        X: The covariates. A fitted model takes only its own columns, and a `Score` only its one.
        y: A table with `time` and `event`, or scikit-survival's structured array.
        site: Each row's hospital, trial or year.
        subgroups: Columns whose levels are each compared.
        sample_weight: Sampling weights.
        cluster: The sampled cluster of each row.
        strata: The stratum in which it was sampled.
        delayed_entry: People are at risk only after this time, on the scale of `time`.
        times: For a `Score`; its own time by default. An estimator has this and the next four.
        estimand: For a `Score`; `survival` by default.
        cause: For a `Score`, the event code of interest.
        start: For a `Score`, the time from which its risk runs.
        censoring: For a `Score`, `cox` lets each site's censoring depend on the score.

    Returns:
        The tables `sites` and `pooled`, and `plot()`.

    Examples:
        >>> hospital = ["A", "B", "C", "D"] * 200
        >>> found = mcsurv.validate(mcsurv.MulticalibratedSurvival([24]), X, y, site=hospital)
        >>> found.sites["site"].tolist()
        ['A', 'B', 'C', 'D']
        >>> pooled = found.pooled.set_index("measure")["estimate"]
        >>> round(float(pooled["observed_over_expected"]), 1)
        1.0

    References:
        Internal-external cross-validation. The summaries are those of R's `metafor::rma`.
    """
    if site is None or (np.ndim(site) == 1 and pd.Series(site).nunique(dropna=False) < 2):
        raise InputError("Give site, a label for each row. Validation needs at least two sites.")
    asked = {
        "times": times,
        "estimand": estimand,
        "cause": cause,
        "start": start,
        "censoring": censoring,
    }
    if isinstance(model, Score):
        question, columns = _question_for(model, times, estimand, cause), [model.column]
        question = replace(question, censoring=Censoring(censoring or "independent"))
    elif not isinstance(model, MulticalibratedSurvival | MCBoost | IPSW):
        raise InputError("model must be a MulticalibratedSurvival, MCBoost, IPSW or Score.")
    elif given := [name for name, value in asked.items() if value is not None]:
        raise InputError(f"{given[0]} is for a Score. An estimator has its own: set it there.")
    else:
        columns, unfitted = list(getattr(model, "feature_names_in_", [])), clone(model)
        model, question, start = unfitted, unfitted._start_fit(), getattr(model, "start", None)
    imputes, frame = is_imputing(getattr(model, "missing", "refuse")), Table.read(X, "X").frame
    if columns and isinstance(X, pd.DataFrame):
        require_columns(frame, columns)
        X = X.loc[:, frame.columns.isin(columns)]
    design = {"sampling": Sampling(sample_weight, cluster, strata), "entry": delayed_entry}
    source = source_people(X, y, start=start, imputes=imputes, site=site, **design)
    review_times(source.outcomes, question.times)
    counted = frame if source.kept is None else frame[source.kept]
    source = replace(source, imputes=imputes).grouped(subgroup_masks(counted, subgroups, imputes))
    if reason := censoring_refusal(source, question.censoring):
        raise InputError(f"{reason}.")

    def refit(fold: Fold) -> Fit:
        task = question.task(SingleStream(deepcopy(getattr(model, "random_state", 0))))
        if isinstance(model, Score):
            return AsPublished.of(model, fold, task)
        fit = model._method().fit(fold.rest, task)
        if isinstance(fit, RecommendedFit):  # an update on one site is judged in another
            return replace(fit, sites=replace(fit.sites, is_local=False))
        return fit

    base = None if isinstance(model, Score) else getattr(model._method(), "base", None)
    if isinstance(base, Precomputed):
        raise InputError("Precomputed scores cannot be refitted. Give them as a Score.")
    if isinstance(base, EarlierModel):
        source = base.with_its_levels(source)
    sites = sites_table(left_out_rows(refit, source, question, getattr(model, "progress", True)))
    return Validation(
        sites, pooled_table(sites), _description(model, question, sites["fold"].max())
    )


def _question_for(
    score: Score, times: Sequence[float] | None, estimand: str | None, cause: int | None
) -> Question:
    if times is None and score.time is None:
        raise InputError("An index has no time of its own. Give times.")
    asked = read_estimand(estimand or "survival", 1 if cause is None else cause)
    return Question(read_times([score.time] if times is None else times), [asked])


def _description(model: Any, question: Question, folds: int) -> str:
    if not isinstance(model, Score):
        return f"{type(model).__name__} was fitted again without each of {folds} folds of sites."
    if AsPublished.stated_times(model, question).all():
        return "The score was judged as published. Nothing was fitted, so it has no intervals."
    if model.time is None:
        return "An index states no risk, so its level and slope were fitted on the other sites."
    return "The score was judged as published, with its shape in time from the other sites."
