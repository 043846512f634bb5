"""The recommended estimator."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from mcsurv.arrays import Floats
from mcsurv.data.arguments import read_times
from mcsurv.data.intake import schema_of, source_people
from mcsurv.data.review.follow_up import review_times
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.sites import in_site, suggest_sites
from mcsurv.errors import InputError, check_choice
from mcsurv.estimators.base import SurvivalEstimator
from mcsurv.estimators.diagnostics import Audit
from mcsurv.estimators.options import is_imputing
from mcsurv.estimators.survival_function import SurvivalFunction
from mcsurv.methods.bases.base import Base
from mcsurv.methods.bases.external import external_base
from mcsurv.methods.estimates import ENDS
from mcsurv.methods.recommended.earlier_model import EarlierModel
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.recommended.method import Recommended
from mcsurv.methods.recommended.other_times import at_times, having_lived, last_time, unique_times
from mcsurv.methods.recommended.progress import progress_bar
from mcsurv.methods.recommended.quantiles import quantiles
from mcsurv.methods.recommended.saving import as_earlier_model, load_fit, save_fit
from mcsurv.methods.recommended.score_curves import ScoreCurves
from mcsurv.methods.recommended.sites.heterogeneity import Heterogeneity
from mcsurv.methods.tabulation import estimates_table, quantile_table
from mcsurv.randomness import SingleStream
from mcsurv.settings.score import Score
from mcsurv.storage.writing import AnyPath
from mcsurv.survival.estimands import Estimand


class MulticalibratedSurvival(SurvivalEstimator):
    r"""Flexible survival models, averaged and then multicalibrated. One fit serves any target.

    For each cause, a base hazard $\lambda_0$ is averaged over spline models with three links. It
    is then corrected along auditors $a$: each covariate and level, the base's own risk, and time.

    $$\lambda(t \mid x) = \lambda_0(t \mid x) \exp(\gamma^\top a(x, t)), \qquad
    \sum a \, (\text{observed} - \text{expected}) = \Lambda \gamma.$$

    The prior precision $\Lambda$ is learned, so the gap left along each auditor is within noise.
    An estimate is the mean prediction over the target's people. With sites, each multiplies the
    hazard by $\exp(u_j)$, where $u_j \sim N(0, \tau^2)$ may fade in time and vary with risk.

    Args:
        times: When to predict, in the unit of the follow-up.
        estimand: `survival`, `rmst`, `incidence` or `time_lost`; see `pseudo_values`.
        cause: The event code of interest, for the last two.
        base: What to calibrate in place of the built-in models. A `Score`, or a fitted or loaded
            `MulticalibratedSurvival`, serves any estimand and design, and can be saved. For
            `survival` and `rmst`, it may be whatever gives survival at `times`: a fitted model or a
            function of `X`, or an unfitted regressor or survival model, which is cross-fitted.
        censoring: The censoring model for the pseudo-values of `audit` and of an unfitted `base`.
            The fit itself allows censoring to depend on any of `X`.
        censoring_covariates: The columns of `X` in that model; all by default.
        progress: Show a progress bar once a fit has taken three seconds.
        random_state: Seeds the sampler.
        missing: `refuse` missing covariates, or `impute` them, in the source and in any target.
        start: Estimate for those who reach this time, such as an age. `rmst` includes the
            time before it, and a score's risk runs from it to the score's time.
        heterogeneity: Fix the standard deviation between sites of the log hazard, such as 0.2. By
            default it is learned from the sites, or else taken from the prior.

    Attributes:
        heterogeneity_: That standard deviation: a number, with its 95% interval as `lower` and
            `upper`, and its `basis` in words.
        unique_times_: The times of `predict_survival_function`, up to the end of the follow-up.
        corrections_: The gaps, in standard errors, of the groups that stood out from noise and
            got a term of their own. All other gaps are corrected by shrinkage, and not listed.

    Examples:
        >>> model = mcsurv.MulticalibratedSurvival(times=[24, 60]).fit(X, y)
        >>> model.predict(target).shape
        (400, 2)
        >>> model.estimate(target)[["time", "estimate"]].round(1)
           time  estimate
        0  24.0       0.6
        1  60.0       0.3

    References:
        Ye and Li, *Multicalibration for Modeling Censored Survival Data with Universal
        Adaptability*, section 4. The links are those of R's flexsurv, after Royston and Parmar
        (Statistics in Medicine, 2002).
    """

    def __init__(
        self,
        times: Sequence[float],
        estimand: str = "survival",
        *,
        cause: int = 1,
        base: Any = None,
        censoring: str = "independent",
        censoring_covariates: Sequence[str] | None = None,
        progress: bool = True,
        random_state: Any = 0,
        missing: str = "refuse",
        start: float | None = None,
        heterogeneity: float | None = None,
    ) -> None:
        self.times = times
        self.estimand = estimand
        self.cause = cause
        self.base = base
        self.censoring = censoring
        self.censoring_covariates = censoring_covariates
        self.progress = progress
        self.random_state = random_state
        self.missing = missing
        self.start = start
        self.heterogeneity = heterogeneity

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        strata: Any = None,
        delayed_entry: Any = None,
        site: Any = None,
    ) -> Self:
        """Fit on the source alone. Each keyword has a value for every row.

        Args:
            X: The covariates.
            y: A table with `time` and `event`, or scikit-survival's structured array.
            sample_weight: Sampling weights. Their scale does not matter; they are not counts.
            cluster: The sampled cluster of each row, for the intervals.
            strata: The stratum in which it was sampled.
            delayed_entry: People are at risk only after this time, on the scale of `time`.
            site: Each row's hospital, trial or year. Each gets an effect of its own, and their
                spread says how far a new one may differ.

        Returns:
            The fitted model.
        """
        question, imputes = self._start_fit(), is_imputing(self.missing)
        people = source_people(
            X,
            y,
            sampling=Sampling(sample_weight, cluster, strata),
            entry=delayed_entry,
            start=self.start,
            imputes=imputes,
            site=site,
        )
        review_times(people.outcomes, question.times)
        suggest_sites(people)
        source = replace(people, imputes=imputes)
        if isinstance((method := self._method()).base, EarlierModel):
            source = method.base.with_its_levels(source)
        with progress_bar(source, self.progress) as tick:
            fit = method.fit(source, question.task(SingleStream(self.random_state), tick))
        schema = replace(schema_of(people, fit.joint, imputes), encoding=source.encoding)
        self.settings_ = self._fixed_settings
        return self._finish_fit(fit, schema, question)

    @property
    def corrections_(self) -> Floats:
        calibrations = [cause.calibration for cause in self.fit_.first.model.causes]
        return np.concatenate([[], *(each.violations for each in calibrations if each)])

    @property
    def heterogeneity_(self) -> Heterogeneity:
        return self._fit.heterogeneity(self._estimand)

    def predict(
        self, X: Any, *, site: Any = None, known: Any = None, times: Any = None, given: Any = None
    ) -> Floats:
        """Each person's prediction.

        Args:
            X: The covariates, matched by name.
            site: The label of the source's site that they are in; by default, a new one.
            known: A `Known` outcome of all these people or of a subgroup, or a list of them.
            times: Other times than the fit's, within the source's follow-up.
            given: The time already lived without an event, for all or for each row. `times` still
                count from 0.

        Returns:
            People by times: in range, and monotone in time.
        """
        fit, target = self._asked(self._people(X, known), site, times, given)
        fit.support.report_extrapolation(target)
        return fit.predict(target, self._estimand)

    def predict_interval(
        self, X: Any, *, site: Any = None, known: Any = None, times: Any = None, given: Any = None
    ) -> tuple[Floats, Floats]:
        """Each prediction's 95% interval, if these people fare like the source's.

        Args:
            X: The covariates, matched by name.
            site: The label of the source's site that they are in; by default, a new one.
            known: A `Known` outcome of all these people or of a subgroup, or a list of them.
            times: Other times than the fit's, within the source's follow-up.
            given: The time already lived without an event, for all or for each row. `times` still
                count from 0.

        Returns:
            The lower and the upper ends, each as people by times.
        """
        fit, target = self._asked(self._people(X, known), site, times, given)
        fit.support.report_extrapolation(target)
        estimates = fit.estimate_each(target, self._estimand)
        assert estimates.lower is not None and estimates.upper is not None
        return estimates.lower, estimates.upper

    def predict_survival_function(self, X: Any, return_array: bool = False) -> Any:
        """Each person's chance of no event of any cause, as scikit-survival's models give it.

        Args:
            X: The covariates, matched by name.
            return_array: Give people by `unique_times_`, in place of functions.

        Returns:
            An array of functions of time, each with its times as `x` and its values as `y`.
        """
        target, times = self._people(X), self.unique_times_
        self.fit_.support.report_extrapolation(target)
        survival = self._fit.at(times).predict(target, Estimand(cause=self._estimand.cause))
        timeline = self.fit_.first.model.timeline
        functions = (SurvivalFunction(times, each, timeline) for each in survival)
        return survival if return_array else np.fromiter(functions, object)

    @property
    def unique_times_(self) -> Floats:
        return unique_times(self._fit)

    def estimate(
        self,
        X: Any,
        subgroups: Sequence[str] | None = None,
        *,
        population: bool = False,
        sample_weight: Any = None,
        cluster: Any = None,
        strata: Any = None,
        hazard_ratio: float = 1.0,
        site: Any = None,
        known: Any = None,
        times: Any = None,
        given: Any = None,
    ) -> pd.DataFrame:
        """The mean prediction in the target `X`, overall and by level of each subgroup column.

        Args:
            X: The target's rows, or its published table as a `Summary`.
            subgroups: Columns whose levels each get an estimate.
            population: Widen the interval from these very people to the population that they
                were sampled from.
            sample_weight: The target's sampling weights.
            cluster: Its clusters, which imply `population`.
            strata: Its strata, which do too.
            hazard_ratio: Suppose that the event's hazard in the target is this many times the
                source's, at the same covariates. For `survival` and `rmst`, it scales every cause.
            site: The label of the source's site that they are in; by default, a new one.
            known: A `Known` outcome of all these people or of a subgroup, or a list of them.
            times: Other times than the fit's, within the source's follow-up.
            given: The time already lived without an event, for all or for each row. `times` still
                count from 0.

        Returns:
            A row for each `subgroup` and `time`: the `estimate`, and its 95% interval as `lower`
                and `upper`, which assumes that people with the same covariates fare alike. The
                range for a new site is `prediction_lower` to `prediction_upper`; `attrs` says what
                it rests on. `extrapolated` marks one not to be trusted, and `warning` says why.
                With `known`, the two intervals are the same, and `without_known` is added.
        """
        target = self._target(X, subgroups, Sampling(sample_weight, cluster, strata), known)
        estimand = replace(self._estimand, hazard_ratio=hazard_ratio)
        fit, target = self._asked(target, site, times, given)
        table = estimates_table(fit.estimate(target, estimand, population), target, fit.times)
        table.attrs["prediction_interval"] = fit.prediction_note(target, estimand)
        return self._with_reading(table, X)

    def quantile(
        self,
        X: Any,
        q: float = 0.5,
        subgroups: Sequence[str] | None = None,
        *,
        population: bool = False,
        sample_weight: Any = None,
        cluster: Any = None,
        strata: Any = None,
        hazard_ratio: float = 1.0,
        site: Any = None,
        known: Any = None,
        given: Any = None,
    ) -> pd.DataFrame:
        r"""The time by which the share `q` of the target has had the event; by default, the median.

        It is the first $t$ with $\bar F(t) \ge q$, for the mean risk $\bar F$. For `incidence` and
        `time_lost` that is the risk of the model's `cause`, and otherwise of any event.

        Args:
            X: The target's rows, or its published table as a `Summary`.
            q: A share, between 0 and 1.
            subgroups: Columns whose levels each get a quantile.
            population: As in `estimate`.
            sample_weight: As in `estimate`.
            cluster: As in `estimate`.
            strata: As in `estimate`.
            hazard_ratio: As in `estimate`.
            site: As in `estimate`.
            known: As in `estimate`.
            given: As in `estimate`. The quantile still counts from 0.

        Returns:
            The columns of `estimate`, with `q` in place of `time`. A time that is not reached
                within the source's follow-up is infinite, and `warning` says so.
        """
        target = self._target(X, subgroups, Sampling(sample_weight, cluster, strata), known)
        estimand = replace(self._estimand, hazard_ratio=hazard_ratio)
        fit, target = self._asked(target, site, None, given)
        found = quantiles(fit, target, estimand, q, population)
        return self._with_reading(quantile_table(found, target, q, last_time(fit)), X)

    def contrast(
        self,
        a: Any,
        b: Any,
        scale: str = "difference",
        *,
        sample_weight: tuple[Any, Any] = (None, None),
        site: Any = None,
    ) -> pd.DataFrame:
        """The estimate for `a` less that for `b`, or over it. It describes; it is no causal effect.

        Args:
            a: A group or population, as rows or as a `Summary`.
            b: The one to compare it with.
            scale: `difference` or `ratio`.
            sample_weight: A pair: the weights of `a`, and those of `b`.
            site: The label of the source's site that both are in; by default, a new one.

        Returns:
            `time`, `estimate`, and a 95% interval from joint draws as `lower` and `upper`. Both
                sides share one site, whose range is `prediction_lower` to `prediction_upper`.
        """
        check_choice("scale", scale, ("difference", "ratio"))
        if len(sample_weight) != 2:
            raise InputError("sample_weight must be a pair: the weights of a, and those of b.")
        ours, theirs = (
            in_site(self._target(each, sampling=Sampling(weight)), site)
            for each, weight in zip((a, b), sample_weight, strict=True)
        )
        for each in (ours, theirs):
            self.fit_.support.report_extrapolation(each)
        everyone = np.zeros(1, int)
        found = self._fit.contrasts(ours, theirs, (everyone, everyone), self._estimand)[scale]
        ends = {name: getattr(found, name)[0] for name in ENDS}
        return pd.DataFrame({"time": self.times_, **ends})

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, delayed_entry: Any = None
    ) -> float:
        """How well the model predicts, for scikit-learn's searches: higher is better.

        Args:
            X: The covariates of people that it was not fitted on.
            y: Their outcomes.
            sample_weight: Their sampling weights.
            delayed_entry: Their times of entry.

        Returns:
            Minus the censoring-weighted Brier score, averaged over the times. For `rmst` and
                `time_lost` the error is taken as a share of the time since the start.
        """
        sample = self._judged_on(X, y, delayed_entry, sample_weight=sample_weight)
        return self._negative_brier(self.fit_.predict(sample, self._estimand), sample)

    def audit(
        self,
        X: Any,
        y: Any,
        subgroups: Sequence[str] | None = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        strata: Any = None,
        delayed_entry: Any = None,
    ) -> Audit:
        """`mcsurv.audit` of the predictions before and after calibration.

        Args:
            X: The covariates of people that the model was not fitted on.
            y: Their outcomes.
            subgroups: Columns whose levels are each tested.
            sample_weight: As in `fit`.
            cluster: As in `fit`.
            strata: As in `fit`.
            delayed_entry: As in `fit`. The model's `start` holds here too.

        Returns:
            Its tables, for the models `before` and `after`.
        """
        sampling = Sampling(sample_weight, cluster, strata).given
        sample = self._judged_on(X, y, delayed_entry, subgroups, **sampling)
        fits = {"before": self.fit_.uncalibrated(), "after": self.fit_}
        predictions = {name: fit.predict(sample, self._estimand) for name, fit in fits.items()}
        return Audit.of(predictions, sample, self._question)

    def save(self, path: AnyPath) -> None:
        """Write the fitted model as JSON. It holds parameters, and no participant's row.

        Args:
            path: The file to write. If it exists, it must be empty or an mcsurv model.
        """
        save_fit(path, self._fit, self.schema_, self._question)

    @classmethod
    def load(cls, path: AnyPath) -> Self:
        """Read a saved model. This runs no code from the file.

        Args:
            path: What `save` or `mcsurv fit` wrote, with this or any earlier release.

        Returns:
            The fitted model, with identical predictions.
        """
        fit, schema, question = load_fit(path)
        [estimand] = question.estimands
        model = cls(
            question.times.tolist(),
            estimand.name,
            cause=estimand.cause,
            censoring=question.censoring.censoring,
            censoring_covariates=question.censoring.covariates,
            missing="impute" if schema.imputes else "refuse",
            start=fit.first.model.timeline.origin or None,
            heterogeneity=fit.sites.fixed,
        )
        if isinstance(fit.first.base, ScoreCurves):
            model.base = fit.first.base.score
        model.settings_ = model._fixed_settings
        return model._finish_fit(fit, schema, question)

    def _asked(
        self, target: Sample, site: Any, times: Any, given: Any
    ) -> tuple[RecommendedFit, Sample]:
        return at_times(self._fit, times), having_lived(in_site(target, site), given, self._fit)

    def _method(self) -> Recommended:
        return Recommended(type(self).__name__, self._base(), heterogeneity=self.heterogeneity)

    def _base(self) -> Base | Score | EarlierModel | None:
        base = self.base
        if base is None or isinstance(base, Score):
            return base
        if isinstance(base, MulticalibratedSurvival) and hasattr(base, "fit_"):
            return as_earlier_model(base.fit_, base.schema_) or external_base(base)
        return external_base(base)

    @property
    def _fit(self) -> RecommendedFit:
        check_is_fitted(self, "fit_")
        return self.fit_.with_heterogeneity(self.heterogeneity)

    @property
    def _fixed_settings(self) -> dict[str, Any]:
        times = read_times(self.times).tolist()
        return {"times": times, "start": self.start, "missing": self.missing, "base": self.base}

    @property
    def _estimand(self) -> Estimand:
        """Every answer reads it. `set_params` may change it, but nothing that the fit rests on."""
        for name, value in self._fixed_settings.items():
            if value is not self.settings_[name] and value != self.settings_[name]:
                raise InputError(f"{name} has changed since the fit. Fit the model again.")
        estimand = Estimand(self.estimand, self.cause)
        known = any(estimand.counts(each.code) for each in self.fit_.first.model.causes)
        if not known and estimand != self.question_.estimands[0]:
            raise InputError(f"The source had no event coded {self.cause}. Check cause.")
        return estimand
