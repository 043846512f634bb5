"""The fits that can use a target's known outcomes, kept so that new figures need no refit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mcsurv.methods.method import Fit
from mcsurv.methods.recommended.fit import BasedModel, RecommendedFit
from mcsurv.methods.recommended.model import Model
from mcsurv.methods.recommended.score_curves import ScoreCurves
from mcsurv.methods.score import ScoreFit
from mcsurv.methods.task import Endpoint
from mcsurv.settings.score import Score


@dataclass(frozen=True)
class _KeptModel:
    censors_other_causes: bool
    scored: list[int]
    model: Model
    curves: ScoreCurves | None


@dataclass(frozen=True)
class _KeptFit:
    """A record cannot have endpoints as keys, so the `models` stand apart from the `rest`."""

    rest: RecommendedFit
    models: list[_KeptModel]
    score: Score | None

    @classmethod
    def of(cls, fit: RecommendedFit, score: Score | None = None) -> "_KeptFit":
        models = []
        for (censors, scored), own in fit.models.items():
            for each in own:
                assert isinstance(each.base, ScoreCurves | None), "a study has no other base"
                models.append(_KeptModel(censors, [*scored], each.model, each.base))
        return cls(replace(fit, models={}), models, score)

    def restored(self) -> Fit:
        fit = replace(self.rest, models={})
        for each in self.models:
            endpoint = Endpoint(each.censors_other_causes, tuple(each.scored))
            fit.models.setdefault(endpoint, []).append(BasedModel(each.model, each.curves))
        return ScoreFit(self.score, fit, calibrated=True) if self.score else fit


@dataclass(frozen=True)
class KeptFits:
    by_method: dict[str, _KeptFit]

    @classmethod
    def among(cls, fits: Mapping[str, Fit]) -> "KeptFits":
        kept = {}
        for method, fit in fits.items():
            if isinstance(fit, RecommendedFit):
                kept[method] = _KeptFit.of(fit)
            elif isinstance(fit, ScoreFit) and fit.calibrated:
                kept[method] = _KeptFit.of(fit.fit, fit.score)
        return cls(kept)

    def restored(self) -> dict[str, Fit]:
        return {method: each.restored() for method, each in self.by_method.items()}
