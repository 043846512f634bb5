"""Checks that apply to anyone's predictions, and to any pair of cohorts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.arguments import as_numbers, check_paired, read_times, refuse_rows
from mcsurv.data.exclusion import CountedRows
from mcsurv.data.intake import read_source, read_target, source_people, source_subgroups
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.subgroups import subgroup_masks
from mcsurv.diagnostics.audit import CalibrationTables, calibration_tables
from mcsurv.diagnostics.candidate import Candidate, predictions_of, rankings_of
from mcsurv.diagnostics.comparison import paired_differences, report_unstated_risks
from mcsurv.diagnostics.overlap import Overlap
from mcsurv.diagnostics.performance import THRESHOLDS, PerformanceTables, performance_tables
from mcsurv.diagnostics.scores import read_scores, review_scores
from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.estimators.options import censoring_sample, is_imputing, read_estimand
from mcsurv.methods.propensity import subgroup_odds
from mcsurv.methods.score import before_and_after, with_score, without_columns
from mcsurv.methods.task import Question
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
        comparisons: Paired differences in `auc`, `brier` and, at each `threshold`, `net_benefit`,
            by subgroup and time. The `estimate` is that of `model` minus that of `reference`,
            which was given earlier. `favours` names the better one if the 95% interval excludes 0;
            no allowance is made for the number of rows. `smallest_cell` is the fewest people, if
            any, whom both treat, or neither, or one alone.
    """

    comparisons: pd.DataFrame

    @classmethod
    def of(
        cls,
        predictions: Mapping[str, Floats | Candidate],
        sample: Sample,
        question: Question,
        thresholds: Sequence[float] = THRESHOLDS,
        peers: Sequence[Sequence[str]] | None = None,
    ) -> "Audit":
        """`peers` are lists of the models to compare with each other; by default, all."""
        models = {
            m: p if isinstance(p, Candidate) else Candidate(p) for m, p in predictions.items()
        }
        question.check(sample)
        observed = Observed(sample, question.times, question.estimands[0], question.censoring)
        report_no_events(observed.outcomes, observed.estimand)
        values = predictions_of(models)
        performance = performance_tables(values, observed, thresholds, rankings_of(models))
        tables = calibration_tables(values, observed)
        if (tables.errors["relative_bias"].isna() & tables.errors["observed"].notna()).any():
            warn(DataWarning, "Relative bias is undefined where the observed value is zero.")
        comparisons = paired_differences(models, observed, thresholds, peers)
        return cls(**vars(tables), **vars(performance), comparisons=comparisons)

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


def calibrated_name(name: str) -> str:
    return f"{name}-calibrated"


def audit_of_scores(
    given: Score | Mapping[str, Score | Floats],
    source: Sample,
    sample: Sample,
    question: Question,
    seed: int,
    thresholds: Sequence[float] = THRESHOLDS,
) -> Audit:
    """Of one score, `before` and `after`; or of several by name, perhaps beside predictions.

    `source` has the covariates of the calibration, and `sample` those of the censoring.
    """
    named: Mapping[str, Score | Floats] = {"before": given} if isinstance(given, Score) else given
    scores = {name: each for name, each in named.items() if isinstance(each, Score)}
    after = {
        name: "after" if isinstance(given, Score) else calibrated_name(name) for name in scores
    }
    if taken := [name for name in after.values() if name in named]:
        raise InputError(f"{taken[0]!r} is the name of a score's calibration. Rename that model.")
    columns = {each.column for each in scores.values()}
    if len(named) > 1:
        _refuse_missing_scores(source, columns)
    models = {name: Candidate(each) for name, each in named.items() if not isinstance(each, Score)}
    for name, score in scores.items():
        own = without_columns(with_score(source, score), columns - {score.column})
        # Each starts from the seed, so that it gets the numbers that it would get alone.
        task = question.task(SingleStream(seed))
        models[name], models[after[name]] = before_and_after(own, score, task)
    peers = [list(named), list(after.values())]
    models = {name: models[name] for names in peers for name in names}
    if len(named) > 1:
        report_unstated_risks(models)
    found = Audit.of(models, sample, question, thresholds, peers if len(named) > 1 else None)
    # The level of a score past the follow-up was taken from these very people, so it is no verdict.
    fitted = [name for name, each in scores.items() if each.time and not models[name].states_risk]
    level = found.performance.eval("subgroup == 'all' and measure == 'observed_over_expected'")
    level &= found.performance["model"].isin(fitted)
    found.performance.loc[level, list(Interval._fields)] = np.nan
    return found


def _refuse_missing_scores(source: Sample, columns: set[str]) -> None:
    for column in sorted(columns & source.encoding.levels.keys()):
        values = source.columns_of([column])[:, 0]
        rule = "scores are compared on the same people, so fill it in or remove such rows"
        refuse_rows(np.isnan(values), values, f"The score {column!r}", rule)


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
            calibration on all of `X`, with each fifth of the rows held out in turn. In a
            dict, the `Score` `"a"` gives the models `a` and `a-calibrated`; its calibration
            does not use the other scores. Models are compared as they are, and scores also
            as calibrated. As it is, an index is compared by AUC alone.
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
        Tables of errors, of performance and of `comparisons`, by subgroup and time.

    Examples:
        One prediction for everyone is miscalibrated, and ranks nobody:

        >>> checked = mcsurv.audit([[0.9]] * len(X), X, y, times=[60])
        >>> checked.errors["miscalibrated"].tolist()
        [True]
        >>> checked.performance.query("measure == 'auc'")["estimate"].round(2).tolist()
        [0.5]

        Age ranks people better than that:

        >>> by_age = 0.6 ** (1.04 ** (X["age"] - 60))
        >>> both = mcsurv.audit({"flat": [[0.9]] * len(X), "age": by_age}, X, y, times=[60])
        >>> both.comparisons.loc[0, ["measure", "model", "reference", "favours"]].tolist()
        ['auc', 'age', 'flat', 'age']

    References:
        The AUC, the Brier score and their differences are those of R's `riskRegression::Score`.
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
    several = isinstance(predictions, Mapping)
    models = dict(predictions) if several else {"predictions": predictions}
    if not models:
        raise InputError("predictions is empty. Give at least one model's.")
    if isinstance(predictions, list | tuple) and any(isinstance(p, Score) for p in predictions):
        raise InputError('Give each score a name, as in {"a": Score(...), "b": Score(...)}.')
    arguments = {
        model: f"predictions[{model!r}]" if several else model
        for model, each in models.items()
        if not isinstance(each, Score)
    }
    check_paired({"X": X, "y": y} | {name: models[model] for model, name in arguments.items()})
    asked = question.times, question.estimands[0]
    for model, name in arguments.items():
        models[model] = read_scores(models[model], len(sample), *asked, name, sample.kept)
        review_scores(models[model], sample.outcomes, *asked, name)
    checked = {str(model): each for model, each in models.items()}
    if len(arguments) == len(models):
        return Audit.of(checked, sample, question, thresholds)
    source = source_people(X, y, start=start, imputes=imputes, **design)
    given = checked if several else predictions
    return audit_of_scores(given, source, sample, question, 0, thresholds)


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
