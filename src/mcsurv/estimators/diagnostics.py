"""Checks that apply to anyone's predictions, and to any pair of cohorts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.arguments import as_numbers, check_paired, read_times
from mcsurv.data.exclusion import CountedRows
from mcsurv.data.intake import read_source, read_target, source_subgroups
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.subgroups import subgroup_masks
from mcsurv.diagnostics.audit import CalibrationTables, calibration_tables
from mcsurv.diagnostics.overlap import Overlap
from mcsurv.diagnostics.performance import THRESHOLDS, PerformanceTables, performance_tables
from mcsurv.diagnostics.scores import read_scores, review_scores
from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.estimators.options import censoring_sample, is_imputing, read_estimand
from mcsurv.methods.propensity import subgroup_odds
from mcsurv.methods.score import before_and_after
from mcsurv.methods.task import Question, Task
from mcsurv.randomness import SingleStream
from mcsurv.settings.score import Score
from mcsurv.settings.study import Censoring
from mcsurv.survival.intervals import Interval
from mcsurv.survival.observed import Observed
from mcsurv.survival.outcome_warnings import report_no_events


@dataclass
class Audit(PerformanceTables, CalibrationTables):
    """Each table has a `model` column.

    Attributes:
        errors: By subgroup, pair of subgroups and time: mean prediction less the observed value,
            its standard error, Holm's adjusted p-value, and absolute and relative bias.
        bins: Mean prediction and observed value, in groups of rising prediction.
        brier: The censoring-weighted (IPCW) Brier score at each time.
        performance: By subgroup and time, a row for each `measure` with its 95% interval:
            `observed`, `expected`, `observed_over_expected`, `slope`, `integrated_index`, `auc`
            and `brier`. This and the next three are on the scale of risk, whatever the estimand.
        curves: Smooth calibration curves: the observed risk at each `predicted` one.
        net_benefit: Of treating those whose risk reaches each `threshold`, beside `treat_all`.
        worst: The groups whose gap, observed less expected, stands out from noise; largest first.
            These are the rows of `errors` that are `miscalibrated`.
    """

    @classmethod
    def of(
        cls,
        predictions: Mapping[str, Floats],
        sample: Sample,
        question: Question,
        thresholds: Sequence[float] = THRESHOLDS,
    ) -> "Audit":
        question.check(sample)
        observed = Observed(sample, question.times, question.estimands[0], question.censoring)
        report_no_events(observed.outcomes, observed.estimand)
        performance = performance_tables(predictions, observed, thresholds)
        tables = calibration_tables(predictions, observed)
        if (tables.errors["relative_bias"].isna() & tables.errors["observed"].notna()).any():
            warn(DataWarning, "Relative bias is undefined where the observed value is zero.")
        return cls(**vars(tables), **vars(performance))

    def plot(self) -> Any:
        """Calibration plots.

        Returns:
            A matplotlib figure, with a panel for each time.
        """
        from mcsurv.figures.diagnostics import calibration_plot
        from mcsurv.figures.style import house_style

        with house_style():
            return calibration_plot(
                self.bins, {"": list(self.bins["model"].unique())}, "Calibration"
            )


def audit_of_score(
    score: Score,
    source: Sample,
    sample: Sample,
    task: Task,
    thresholds: Sequence[float] = THRESHOLDS,
) -> Audit:
    """`source` has the covariates of the calibration, and `sample` those of the censoring."""
    found = Audit.of(before_and_after(source, score, task), sample, task, thresholds)
    if score.time and source.outcomes.beyond_follow_up(np.array([score.time]))[0]:
        # Its level was taken from these very people, so it is no verdict.
        level = "model == 'before' and subgroup == 'all' and measure == 'observed_over_expected'"
        found.performance.loc[found.performance.eval(level), list(Interval._fields)] = np.nan
    return found


def audit(
    predictions: Any,
    X: Any,
    y: Any,
    times: Sequence[float],
    subgroups: Sequence[str] | None = None,
    *,
    estimand: str = "survival",
    cause: int = 1,
    censoring: str = "independent",
    covariates: Any = None,
    thresholds: Sequence[float] = THRESHOLDS,
    sample_weight: Any = None,
    cluster: Any = None,
    strata: Any = None,
    delayed_entry: Any = None,
    start: float | None = None,
    missing: str = "refuse",
) -> Audit:
    r"""Test predictions against the outcomes of a cohort that they were not fitted on.

    In each group $G$, the error of predictions $m$ is their mean less the group's own Kaplan-Meier
    or Aalen-Johansen estimate $\hat\theta_G$:

    $$\sum_{i \in G} w_i \, m(X_i) - \hat\theta_G.$$

    The weights $w$ add up to 1. They are the sampling weights; under delayed entry they are the
    mass that the curve puts on each person, since those who enter late are survivors.

    Args:
        predictions: People by times. To compare several, a dict such as
            `{"before": ..., "after": ...}`. A `Score` is audited `before` and `after` its
            calibration on all of `X`, with each fifth of the rows held out in turn.
        X: A table with the subgroup columns and, for a `Score`, its column and the covariates.
        y: A table with `time` and `event`, or scikit-survival's structured array.
        times: The times that the predictions are for.
        subgroups: Columns whose levels, and pairs of levels, are each tested.
        estimand: What is predicted; see `pseudo_values`.
        cause: The event code of interest.
        censoring: `independent`, `strata`, `cox` or `aalen`.
        covariates: Those of the censoring model.
        thresholds: The risks at which net benefit is given.
        sample_weight: Sampling weights.
        cluster: The sampled cluster of each row.
        strata: The stratum in which it was sampled.
        delayed_entry: People are at risk only after this time, on the scale of `time`.
        start: The predictions are for those who reach this time, such as an age.
        missing: `refuse` missing values in `X`, or `impute` the covariates that calibrate a
            `Score`. Someone whose subgroup is missing then counts only overall.

    Returns:
        Tables of errors and of performance, by subgroup and time.

    Examples:
        One prediction for everyone is miscalibrated, and ranks nobody:

        >>> checked = mcsurv.audit([[0.9]] * len(X), X, y, times=[60])
        >>> checked.errors["miscalibrated"].tolist()
        [True]
        >>> checked.performance.query("measure == 'auc'")["estimate"].round(2).tolist()
        [0.5]

    References:
        The AUC and the Brier score are those of R's `riskRegression::Score`.
    """
    question = Question(read_times(times), [read_estimand(estimand, cause)], Censoring(censoring))
    design = {"sampling": Sampling(sample_weight, cluster, strata), "entry": delayed_entry}
    rows, cuts = CountedRows.read(X, y, start=start, **design), as_numbers(thresholds, "thresholds")
    check_paired({"X": X, "y": y, "covariates": covariates})
    assert rows.outcomes
    sample = censoring_sample(rows.outcomes, censoring, covariates, rows.kept)
    masks = subgroup_masks(rows.table.frame, subgroups, imputes := is_imputing(missing))
    sample = rows.of(sample.grouped(masks), start)
    thresholds = np.atleast_1d(cuts).tolist()
    if isinstance(predictions, Score):
        source = read_source(X, y, start=start, imputes=imputes, **design)[0]
        task = question.task(SingleStream(0))
        return audit_of_score(predictions, source, sample, task, thresholds)
    several = isinstance(predictions, Mapping)
    models = dict(predictions) if several else {"predictions": predictions}
    if not models:
        raise InputError("predictions is empty. Give at least one model's.")
    arguments = {model: f"predictions[{model!r}]" if several else model for model in models}
    check_paired({"X": X, "y": y} | {arguments[m]: models[m] for m in models})
    checked, asked = {}, (question.times, question.estimands[0])
    for model, name in arguments.items():
        checked[str(model)] = read_scores(models[model], len(sample), *asked, name, sample.kept)
        review_scores(checked[str(model)], sample.outcomes, *asked, name)
    return Audit.of(checked, sample, question, thresholds)


def overlap(
    X: Any, y: Any, X_target: Any, times: Sequence[float], subgroups: Sequence[str] | None = None
) -> Overlap:
    r"""Compare a source with a target, under logistic propensity weights $w$.

    The source's effective size is $(\sum w)^2 / \sum w^2$.

    Args:
        X: The source's covariates.
        y: Its outcomes, for the numbers at risk.
        X_target: The target's covariates.
        times: When to count those at risk.
        subgroups: Columns whose levels are each compared.

    Returns:
        Tables of sizes, balance and people at risk.

    Examples:
        >>> shared = mcsurv.overlap(X, y, target, times=[24, 60])
        >>> age = shared.balance.set_index("covariate").loc["age"]
        >>> bool(age["before"] > 0.5 and abs(age["after"]) < 0.1)
        True
    """
    (source, schema), grid = read_source(X, y), read_times(times)
    source.outcomes.check_reaches(grid)
    target = read_target(X_target, schema, subgroups)
    source = source_subgroups(source, target, subgroups)
    return Overlap.of(
        source,
        target,
        subgroup_odds(source, target, by_subgroup=False).weights(source, target),
        grid,
    )
