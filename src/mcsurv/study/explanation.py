"""The tables that show a study's leading model: its effects, and why each target differs."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from mcsurv.diagnostics.evidence import Tables
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.recommended.explanation.attribution import Attribution, attribution
from mcsurv.methods.recommended.explanation.effects import Effect, adjusted_effects
from mcsurv.methods.recommended.explanation.probe import Probe
from mcsurv.methods.recommended.explanation.ranges import ranges
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.methods.score import ScoreFit, with_score
from mcsurv.settings.replicates import OBSERVED
from mcsurv.storage.archive import Archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.kept_fits import KeptFits
from mcsurv.study.results import Result, Results
from mcsurv.survival.estimands import Estimand

_MOST_PARTS = 12
_EFFECT_COLUMNS = ["rank", "variable", "level", "value", "reference", "estimate", "lower", "upper"]


def explanation(
    cohorts: AnyPath,
    recommended: AnyPath,
    results: Sequence[Result],
    estimand: Estimand,
    min_cell: int,
) -> Tables:
    """For the answer's own method, estimand and time. `min_cell` has been applied."""
    data, fits = Archive(cohorts, Cohorts)[OBSERVED], Archive(recommended, Results)
    answers = {(r.method, r.target): r.estimates for r in results if r.estimand == estimand.name}
    method = "score-calibrated" if "score-calibrated" in dict(answers.keys()) else "recommended"
    fit, score = fits.appendix(KeptFits).restored()[method], None
    if isinstance(fit, ScoreFit):
        score, fit = fit.score, fit.fit
    assert isinstance(fit, RecommendedFit)
    source, *targets = (with_score(each, score) for each in (data.source, *data.targets))
    probe, shown = Probe(fit, source.encoding, estimand), ranges(source, targets, min_cell)
    named = shown if min_cell else source.encoding.levels
    latest, parts = int(np.argmax(fit.times)), []
    for target in targets:
        [name] = target.cohorts
        lines = _lines(attribution(probe, source, target), answers[method, name], latest, named)
        parts.append(pd.DataFrame(lines, columns=["kind", "variable", "value"]).assign(target=name))
    effects = pd.DataFrame(_points(adjusted_effects(probe, source, shown)), columns=_EFFECT_COLUMNS)
    key = {"estimand": estimand.name, "time": probe.time, "method": method}
    return {"effects": effects.assign(**key), "attribution": pd.concat(parts).assign(**key)}


def _points(effects: Sequence[Effect]) -> Iterator[tuple]:
    for rank, effect in enumerate(effects, start=1):
        own = effect.range
        for k, ends in enumerate(zip(effect.estimate, effect.lower, effect.upper, strict=True)):
            place = (own.levels[k], np.nan) if own.levels else ("", own.values[k])
            yield rank, effect.covariate, *place, k == own.reference, *ends


def _lines(
    found: Attribution, answer: Estimates, latest: int, named: Collection[str]
) -> Iterator[tuple[str, str, float]]:
    """From the source's estimate to the target's. Only covariates that may be `named` are."""
    yield "source", "The source's people", found.source
    by_size = sorted(found.parts, key=lambda name: -abs(found.parts[name]))
    shown = [name for name in by_size if name in named][:_MOST_PARTS]
    if len(by_size) - len(shown) == 1:  # the sum of one would be its own part
        shown = shown[:-1]
    yield from (("covariate", name, found.parts[name]) for name in shown)
    if rest := [found.parts[name] for name in by_size if name not in shown]:
        yield "rest", f"{len(rest)} other covariate{'s' * (len(rest) > 1)}", sum(rest)
    if found.site is not None:
        yield "site", "The target's own site", found.site
    estimate = answer.estimate[0, latest]
    if answer.without_known is not None:
        yield "known", "Its known outcomes", estimate - answer.without_known[0, latest]
    yield "target", "The target", estimate
