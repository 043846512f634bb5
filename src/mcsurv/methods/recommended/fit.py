"""The fitted recommended estimator: predictions, estimates and contrasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from mcsurv.arrays import Floats, Ints, chunks
from mcsurv.data.gaps import GapFiller
from mcsurv.data.joint import Joint
from mcsurv.data.normal_joint import NormalJoint
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.support import Support
from mcsurv.errors import InputError
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import PredictingFit, Supplements
from mcsurv.methods.recommended import supplements
from mcsurv.methods.recommended.earlier_model import EarlierModel
from mcsurv.methods.recommended.external_base import ONE_CURVE, ExternalBase
from mcsurv.methods.recommended.intervals import EDGE, contrasted
from mcsurv.methods.recommended.model import Model
from mcsurv.methods.recommended.pooling import pooled
from mcsurv.methods.recommended.prediction import Prediction
from mcsurv.methods.recommended.quantiles import as_risk, is_reached, quantiles
from mcsurv.methods.recommended.score_curves import ScoreCurves
from mcsurv.methods.recommended.sites.effects import SiteEffect
from mcsurv.methods.recommended.sites.heterogeneity import Heterogeneity
from mcsurv.methods.recommended.sites.known import updated
from mcsurv.methods.recommended.sites.new_site import contrast_in_sites, with_prediction_interval
from mcsurv.methods.recommended.sites.target import Sites
from mcsurv.methods.recommended.supplements import Columns
from mcsurv.methods.recommended.target_sampling import (
    contrast_half_width,
    is_designed,
    open_half_widths,
)
from mcsurv.methods.task import Endpoint
from mcsurv.survival.estimands import Estimand


class _Averaged(NamedTuple):
    """Some `rows`, with their predictions under each completion, and the mean of those."""

    rows: Ints
    parts: list[Prediction]
    values: Floats


class BasedModel(NamedTuple):
    """A model, and what gives its hazards if the built-in survival models do not.

    `site` is the effect of the site that it is to be applied in; see `Prediction`.
    """

    model: Model
    base: ExternalBase | ScoreCurves | EarlierModel | None = None
    site: tuple[dict[int, SiteEffect], ...] = ()

    def applied_to(self, people: Sample, estimand: Estimand) -> Prediction:
        borrowed = self.base.hazards(people, self.model.timeline) if self.base else None
        return Prediction(self.model, people, estimand, borrowed, self.site)


@dataclass(frozen=True)
class RecommendedFit(PredictingFit):
    """For each endpoint, a model for each completion of the source's covariates.

    Only a study has several endpoints. With a score as base, `scored_causes` are the source's.
    Where it serves several estimands, a target's known outcomes are of the `leading` one.
    While it answers several questions about one target, it keeps that target's `filler`.
    """

    models: dict[Endpoint, list[BasedModel]]
    support: Support
    joint: Joint | NormalJoint
    scored_causes: Sequence[int] = ()
    sites: Sites = field(default_factory=Sites)
    leading: Estimand | None = None
    filler: GapFiller | None = None

    @property
    def first(self) -> BasedModel:
        return next(iter(self.models.values()))[0]

    def models_for(self, estimand: Estimand) -> list[BasedModel]:
        if isinstance(self.first.base, ExternalBase) and not estimand.any_cause:
            raise InputError(ONE_CURVE)
        if (endpoint := Endpoint.of(estimand, self.scored_causes)) not in self.models:
            raise InputError(
                "A score is taken as the risk of the event that was asked for in the fit, and "
                f"this {estimand.name} counts other causes. Fit the model again."
            )
        return self.models[endpoint]

    def heterogeneity(self, estimand: Estimand) -> Heterogeneity:
        models = [each.model for each in self.models_for(estimand)]
        return self.sites.heterogeneity(models, estimand)

    def prediction_note(self, target: Sample, estimand: Estimand) -> str:
        """What the prediction interval rests on, and the times that a base carries."""
        timeline, note = self.first.model.timeline, self._site_note(target, estimand)
        if len(late := timeline.times[~timeline.is_followed(timeline.times)]):
            note += f" Times from {late.min():g} are past the follow-up, and rest on the base."
        return note

    def _site_note(self, target: Sample, estimand: Estimand) -> str:
        if target.known:
            return (
                f"The estimates and both intervals use what is known of the target: "
                f"{'; '.join(map(str, target.known))}. without_known is the estimate without it."
            )
        if target.sites:
            return "The target is one of the source's sites, so both intervals use its own effect."
        if self.sites.is_local:
            return (
                "The model was updated on one site's outcomes and speaks for that site, so the two "
                "intervals are the same. The update took the standard deviation of log hazards "
                f"between sites as {self.heterogeneity(estimand)}."
            )
        return (
            "The prediction interval is for a new site. The standard deviation of log hazards "
            f"between sites is {self.heterogeneity(estimand)}."
        )

    def at(self, times: Floats) -> "RecommendedFit":
        """For these times, unchecked; see `other_times`."""
        models = {
            endpoint: [each._replace(model=each.model.at(times)) for each in own]
            for endpoint, own in self.models.items()
        }
        return replace(self, models=models, support=self.support.at(times, self.times))

    @property
    def times(self) -> Floats:
        return self.first.model.timeline.times

    def with_heterogeneity(self, fixed: float | None) -> "RecommendedFit":
        return replace(self, sites=self.sites.with_spread(fixed))

    def predict(self, sample: Sample, estimand: Estimand) -> Floats:
        return _in_order(self._of_people(sample, estimand))

    def estimate_each(self, sample: Sample, estimand: Estimand) -> Estimates:
        """With a row for each person in place of each subgroup."""
        ends = np.empty((3, len(sample), len(self.support.at_risk)))
        for rows, parts, values in self._of_people(sample, estimand):
            since = 0 if sample.given is None else sample.given[rows, None]
            each = [p.widened(p.of_each(), self.support.all_at_risk, since) for p in parts]
            found = self._pooled(each, 0, bound := parts[0].bound)
            pooled_ends = np.array([found.estimate, found.lower, found.upper])
            ends[:, rows] = np.clip(pooled_ends + (values - found.estimate), 0, bound)
        return Estimates(*ends)

    def estimate(self, target: Sample, estimand: Estimand, population: bool = False) -> Estimates:
        """With `population`, which clusters or strata imply, the target's sampling error counts."""
        parts, population = self._of_target(target, estimand), population or is_designed(target)
        bound, at_risk = parts[0].bound, self.support.all_at_risk
        since = 0 if target.given is None else target.given.min()
        found = self._pooled(
            [p.widened(p.of_groups(population), at_risk, since) for p in parts], 0, bound
        )
        assert found.lower is not None and found.upper is not None
        widths = (found.upper - found.lower) / np.where(bound > 0, bound, 1)
        found = self._for_a_new_site(found, parts)
        if target.known:
            plain = self._of_target(replace(target, known=[], known_groups=None), estimand)
            found = replace(found, without_known=_means(plain))
        return replace(found, flags=self.support.flags(parts[0].people, widths))

    def contrasts(
        self, a: Sample, b: Sample, groups: tuple[Ints, Ints], estimand: Estimand
    ) -> dict[str, Estimates]:
        """By scale: each of the first `groups` of `a`, against the matching one of `b`'s."""
        ours = self._of_target(a, estimand)
        theirs = ours if b is a else self._of_target(b, estimand)
        pairs, found = _recycled(ours, theirs), {}
        sides = self._in_new_sites(ours)[:, groups[0]], self._in_new_sites(theirs)[:, groups[1]]
        for scale, lowest in (("difference", -np.inf), ("ratio", 0)):
            own = self._pooled([_contrast(*pair, groups, scale) for pair in pairs], lowest, np.inf)
            found[scale] = contrast_in_sites(own, *sides, scale)
        return found

    def supplements(self, target: Sample, estimands: Sequence[Estimand]) -> list[Supplements]:
        """Estimands that count the same events have the same medians."""
        fit = replace(self, filler=GapFiller(self.joint, target))
        medians = {
            risk: fit._medians(target, each)
            for risk, each in {as_risk(each): each for each in estimands}.items()
        }
        return [
            {
                "whole_curves": fit._whole_curves(target, each),
                "medians": medians[as_risk(each)],
                "contrasts": supplements.contrast_table(fit.contrasts, target, each, fit.times),
                "sensitivity": supplements.sensitivity_table(fit.estimate, target, each, fit.times),
                "heterogeneity": supplements.heterogeneity_table(
                    fit.heterogeneity(each), fit.sites, target
                ),
            }
            for each in estimands
        ]

    def uncalibrated(self) -> "RecommendedFit":
        models = {
            endpoint: [each._replace(model=each.model.uncalibrated()) for each in own]
            for endpoint, own in self.models.items()
        }
        return replace(self, models=models)

    def _whole_curves(self, target: Sample, estimand: Estimand) -> Columns:
        dense = supplements.curve_times(self.models_for(estimand)[0].model.timeline)
        parts = self.at(dense)._of_target(target, estimand)
        curves = self._pooled([p.of_groups(is_designed(target)) for p in parts], 0, parts[0].bound)
        return supplements.curve_table(self._for_a_new_site(curves, parts), dense, target)

    def _medians(self, target: Sample, estimand: Estimand) -> Columns:
        if not is_reached(self, target, estimand, 0.5):
            return supplements.unreached_medians(target)
        return supplements.median_table(quantiles(self, target, estimand, 0.5), target)

    def _in_site_of(self, targets: Sequence[Sample], estimand: Estimand) -> list[BasedModel]:
        """Each model with what is known of the site, from one of the target's completions."""
        asked = self.leading or replace(estimand, hazard_ratio=1.0)
        found = []
        for own, leading, target in zip(
            self.models_for(estimand), self.models_for(asked), cycle(targets)
        ):
            site = self.sites.effect_of(target, own.model)
            if target.known and own.model.causes:
                scales, correlation = self.sites.unknown(leading.model)
                before = leading._replace(site=self.sites.effect_of(target, leading.model))
                # A site of the source has no effect left to draw, but only the error of its own.
                scales = [each * (not before.site) for each in scales]
                from_start = before.applied_to(replace(target, given=None), asked)
                site += (updated(from_start, scales, correlation),)
            found.append(own._replace(site=site))
        return found

    def _pooled(self, parts: list[Estimates], low: float, high: Floats | float) -> Estimates:
        return pooled(parts, low, high, self.first.model.degrees_of_freedom)

    def _of_target(self, target: Sample, estimand: Estimand) -> list[Prediction]:
        """One for each completion. Their mean is that of `predict`, except in earlier formats."""
        filler = self.filler or GapFiller(self.joint, target)
        complete = filler.for_intervals(target)
        models = self._in_site_of(complete, estimand)
        parts = _applied(models, complete, estimand)
        as_released = filler.as_released or not target.incomplete.any()
        if len(parts) == 1 or (as_released and target.given is None):
            return parts
        predictions = _in_order(self._of_people(target, estimand, filler, models))
        shift = predictions - np.mean([each.values for each in parts], axis=0)
        return [replace(each, shift=shift) for each in parts]

    def _in_new_sites(self, parts: list[Prediction]) -> Floats:
        """The groups' means, by site. A target whose site is known has that one alone."""
        means = _means(parts)
        if parts[0].site or self.sites.is_local:
            return means[None]
        some = parts[: len(self.models_for(parts[0].estimand))]
        return np.vstack([each.in_other_sites(means, self.sites.new(each.model)) for each in some])

    def _for_a_new_site(self, found: Estimates, parts: list[Prediction]) -> Estimates:
        scale, in_sites = parts[0].scale, self._in_new_sites(parts)
        return with_prediction_interval(found, in_sites, scale.log_odds, scale.values)

    def _of_people(
        self,
        sample: Sample,
        estimand: Estimand,
        filler: GapFiller | None = None,
        models: list[BasedModel] | None = None,
    ) -> Iterator[_Averaged]:
        """Who has lived a `given` time is likelier to have the values that make that likely."""
        filler = (filler or self.filler or GapFiller(self.joint, sample)).for_predictions
        models = models or self._in_site_of(
            filler.for_intervals(sample) if sample.known else [sample], estimand
        )
        whole, gaps = np.flatnonzero(~sample.incomplete), np.flatnonzero(sample.incomplete)
        for rows in filter(len, [whole, *(gaps[part] for part in chunks(len(gaps)))]):
            people = sample[rows] if len(gaps) else sample
            parts = _applied(models, [people] if rows is whole else filler.evenly(people), estimand)
            # A distribution that was learned from these survivors has allowed for it already.
            weighs = len(parts) > 1 and not filler.is_learned
            weights = np.array([p.survival_so_far if weighs else [[1.0]] for p in parts])
            values = np.sum(weights * [p.values for p in parts], axis=0) / weights.sum(axis=0)
            yield _Averaged(rows, parts, values)


def _in_order(found: Iterator[_Averaged]) -> Floats:
    blocks = [(each.rows, each.values) for each in found]
    rows, values = map(np.concatenate, zip(*blocks, strict=True))
    return values[np.argsort(rows)]


def _applied(
    models: Sequence[BasedModel], samples: Sequence[Sample], estimand: Estimand
) -> list[Prediction]:
    return [model.applied_to(people, estimand) for model, people in _recycled(models, samples)]


def _means(parts: Sequence[Prediction]) -> Floats:
    return np.mean([each.people.means(each.shifted) for each in parts], axis=0)


def _recycled(a: Sequence, b: Sequence) -> list[tuple[Any, Any]]:
    """Pairs, with the shorter sequence repeated."""
    return list(islice(zip(cycle(a), cycle(b)), max(len(a), len(b))))


def _contrast(a: Prediction, b: Prediction, groups: tuple[Ints, Ints], scale: str) -> Estimates:
    """Groups of one target with clusters or strata are compared in its population."""
    ours, theirs = (p.group_draws._replace(estimate=p.people.means(p.shifted)) for p in (a, b))
    sampling = np.zeros((len(groups[0]), len(a.bound)))
    for row, (j, k) in enumerate(zip(*groups, strict=True)):
        means = ours.estimate[j], theirs.estimate[k]
        up, down = (1 / np.maximum(m, EDGE) if scale == "ratio" else np.ones_like(m) for m in means)
        sides = [(a, {j: up, k: -down})] if a is b else [(a, {j: up}), (b, {k: -down})]
        widths = [open_half_widths(p.people, p.values, slopes) for p, slopes in sides]
        if a is b and is_designed(a.people):
            widths.append(contrast_half_width(a.people, a.values, sides[0][1]))
        sampling[row] = np.linalg.norm(widths, axis=0)
    return contrasted(ours.of(groups[0]), theirs.of(groups[1]), scale, sampling)
