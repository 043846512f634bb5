"""What a fit knows of the site that it estimates for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.sample import Sample
from mcsurv.discretion import private
from mcsurv.errors import InputError, suggestion
from mcsurv.methods.recommended.model import Model
from mcsurv.methods.recommended.sites.effects import SiteEffect, correlation_of_causes, new_sites
from mcsurv.methods.recommended.sites.heterogeneity import Heterogeneity
from mcsurv.methods.recommended.sites.spread import fixed_scales, prior_scales, spread_of
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class Sites:
    """The `names` of the source's sites, if it has several; and their spread, if it is `fixed`.

    An update has `inherited` its base's spread, whose basis this gives. If its rows name no site,
    it `is_local`: it speaks for theirs, and not for a new one.
    """

    names: list[str] = field(default_factory=list)
    fixed: float | None = None
    inherited: str | None = None
    is_local: bool = False

    def __post_init__(self) -> None:
        if not (
            self.fixed is None or (isinstance(self.fixed, Real) and 0 <= float(self.fixed) <= 3)
        ):
            raise InputError(
                "heterogeneity is the standard deviation of the sites' log hazards: give a number "
                f"from 0 to 3, such as 0.2, and not {self.fixed!r}."
            )

    def with_spread(self, fixed: float | None) -> "Sites":
        """Where the fit does not depend on it, it may be stated afterwards."""
        if (self.names or self.inherited) and fixed != self.fixed:
            raise InputError("heterogeneity has changed since the fit. Fit the model again.")
        return replace(self, fixed=fixed)

    @property
    def basis(self) -> str:
        if self.fixed is not None:
            return "as it was given"
        if self.names:
            return f"learned from {len(self.names)} sites"
        return self.inherited or "from the prior, since the fit saw no sites"

    def heterogeneity(self, models: Sequence[Model], estimand: Estimand) -> Heterogeneity:
        """Where several causes count, the mean of theirs."""
        counted = [
            spread_of(scales)
            for model in models
            for cause, scales in zip(model.causes, self.scales(model), strict=True)
            if estimand.counts(cause.code)
        ]
        return Heterogeneity.of(np.mean(counted or [spread_of(self._assumed)], axis=0), self.basis)

    def effect_of(self, target: Sample, model: Model) -> tuple[dict[int, SiteEffect], ...]:
        """On each cause, if the target is one of the source's sites."""
        if not target.sites:
            return ()
        [name] = target.sites
        if not self.names:
            raise InputError("The model has no sites. Fit it with site, or name no target site.")
        if name not in self.names:
            raise InputError(
                f"The source has no site {name!r}. {private(suggestion(name, self.names), '')} "
                "For a new site, name none."
            )
        number = self.names.index(name)
        return ({c.code: c.sites.of_site(number, c.code) for c in model.causes if c.sites},)

    def new(self, model: Model) -> dict[int, Floats]:
        """Each cause's effects in new sites, against the source's average site."""
        drawn = new_sites(*self.unknown(model))
        return {cause.code: own for cause, own in zip(model.causes, drawn, strict=True)}

    def unknown(self, model: Model) -> tuple[list[Floats], float]:
        """Each cause's draws of the scales of those effects, and their correlation.

        An update has already learned its own site's effect.
        """
        fitted = [cause.sites for cause in model.causes if cause.sites]
        factor = 0 if self.is_local else widening(model)
        return [factor * each for each in self.scales(model)], correlation_of_causes(fitted)

    def scales(self, model: Model) -> list[Floats]:
        """Each cause's draws of the spread between sites."""
        own = [cause.sites.scales if cause.sites else cause.inherited for cause in model.causes]
        return [self._assumed if each is None else each for each in own]

    @property
    def _assumed(self) -> Floats:
        return prior_scales() if self.fixed is None else fixed_scales(self.fixed)


def widening(model: Model) -> float:
    """The average of sites with shares w is itself drawn, so the spread grows by sqrt(1 + w'w).

    A source without sites is one site.
    """
    share = next((cause.sites.share for cause in model.causes if cause.sites), np.ones(1))
    return float(np.sqrt(1 + share @ share))
