"""The recommended model as a file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcsurv.data.intake import Schema
from mcsurv.data.joint import Joint
from mcsurv.data.normal_joint import NormalJoint
from mcsurv.data.table import Form
from mcsurv.diagnostics.support import Support
from mcsurv.errors import InputError
from mcsurv.methods.recommended.disclosure import report_rare_values
from mcsurv.methods.recommended.earlier_model import EarlierModel
from mcsurv.methods.recommended.external_base import ExternalBase
from mcsurv.methods.recommended.fit import BasedModel, RecommendedFit
from mcsurv.methods.recommended.score_curves import ScoreCurves
from mcsurv.methods.recommended.sites.target import Sites
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.task import Endpoint, Question
from mcsurv.records import rebuilt
from mcsurv.settings.study import Censoring
from mcsurv.storage.model_file import read_array, read_model, stored_array, write_model
from mcsurv.storage.writing import AnyPath
from mcsurv.survival.estimands import Estimand


@dataclass(kw_only=True)
class _Saved(EarlierModel):
    estimand: str
    cause: int
    censoring: str
    censoring_covariates: list[str]
    named_columns: bool
    support: Support = field()
    joint: NormalJoint | None = None
    distribution: Joint | None = None
    imputes: bool = False
    design: list[str] = field(default_factory=list)
    sites: Sites = field(default_factory=Sites)


def as_earlier_model(fit: RecommendedFit, schema: Schema) -> EarlierModel | None:
    """The fit as data alone; None if its base is code."""
    [models], parts = fit.models.values(), []
    for model, base, _ in models:
        if isinstance(base, ExternalBase):
            return None
        score, earlier = (base, None) if isinstance(base, ScoreCurves) else (None, base)
        parts.append(EarlierModel(schema.encoding, model, score, earlier))
    return replace(parts[0], others=parts[1:] or None, sites=fit.sites, support=fit.support)


def save_fit(
    path: AnyPath, fit: RecommendedFit, schema: Schema, question: Question, reviewed: bool = False
) -> None:
    """Unless the caller has `reviewed` them, it warns of levels that few people have."""
    if not reviewed:
        report_rare_values(fit, schema.encoding, schema.smallest_site)
    if (whole := as_earlier_model(fit, schema)) is None:
        raise InputError(
            "A model whose base is code cannot be saved. Put the base's risk in a column, and use "
            "a Score."
        )
    [estimand], censoring = question.estimands, question.censoring
    fit.models_for(estimand)  # refuses one that the fit does not serve
    saved = _Saved(
        **vars(whole),
        estimand=estimand.name,
        cause=estimand.cause,
        censoring=censoring.censoring,
        censoring_covariates=censoring.covariates or [],
        named_columns=schema.is_named,
        joint=fit.joint if isinstance(fit.joint, NormalJoint) else None,
        distribution=fit.joint if isinstance(fit.joint, Joint) else None,
        imputes=schema.imputes,
        design=schema.design,
    )
    write_model(path, saved)


def load_fit(path: AnyPath) -> tuple[RecommendedFit, Schema, Question]:
    # Format 3 only added optional fields.
    saved = read_model(path, _Saved, [_from_format_1, lambda _: None])
    joint = saved.distribution or saved.joint or _normal_joint(saved.support)
    estimand, timeline = Estimand(saved.estimand, saved.cause), saved.model.timeline
    parts = [saved, *(saved.others or [])]
    models = [BasedModel(part.model, part.score or part.earlier) for part in parts]
    scored = saved.score.codes if saved.score else []
    form = Form("pandas", [*saved.encoding.levels]) if saved.named_columns else Form("array", None)
    censoring = Censoring(saved.censoring, saved.censoring_covariates or None)
    return (
        RecommendedFit(
            {Endpoint.of(estimand, scored): models}, saved.support, joint, scored, saved.sites
        ),
        Schema(saved.encoding, form, None, joint, saved.imputes, saved.design, timeline.origin),
        Question(timeline.times, [estimand], censoring),
    )


def _normal_joint(support: Support) -> NormalJoint:
    """Format 1 kept the covariates' means and covariance, but not their shapes."""
    binary, centre = support.binary, support.scaling.centre
    spread = np.where(np.isfinite(support.scaling.spread), support.scaling.spread, 0)
    low, high = np.where(binary, [support.low, support.high], [centre - spread, centre + spread])
    # A binary column spans 2 when scaled, and 1 as a score.
    unit = np.where(binary, 0.5, 1) * (spread > 0)
    covariance = np.linalg.inv(support.whitening @ support.whitening.T) * np.outer(unit, unit)
    mean = binary * (centre - low) / np.where(high > low, high - low, 1)
    return NormalJoint(binary, np.column_stack([low, high]), np.array([-1.0, 1]), mean, covariance)


def _from_format_1(content: dict[str, Any]) -> None:
    """It did not store its windows: they ended at up to five of the requested times."""
    timeline = rebuilt(content["model"]["timeline"], Timeline, read_array)
    ends = np.unique([*timeline.steps[timeline.steps > 0], len(timeline.grid)]) - 1
    ends = np.unique(ends[np.linspace(len(ends) - 1, 0, min(len(ends), 5)).astype(int)])
    for cause in content["model"]["causes"]:
        cause["calibration"]["ends"] = stored_array(ends)
