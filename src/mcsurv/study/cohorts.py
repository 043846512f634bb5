"""What `clean` and `simulate` hand to the later stages."""

from dataclasses import dataclass, field, replace
from typing import Any

from mcsurv.arrays import Bools, Floats
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.sample import Sample
from mcsurv.settings.study import Simulation


@dataclass(frozen=True)
class Cohorts:
    """All sources as one sample, and each target. The targets' outcomes are in `HeldBack`."""

    source: Sample
    targets: list[Sample]
    flow: list[dict[str, Any]] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    understood: list[str] = field(default_factory=list)
    incomplete_shares: dict[str, float] = field(default_factory=dict)

    def filled(self) -> "Cohorts":
        """With each gap in the covariates drawn once. That serves diagnostics, and no estimate."""
        if not self.source.imputes:
            return self
        from mcsurv.data.gaps import GapFiller  # loads scipy
        from mcsurv.data.joint import Joint

        joint = Joint.of(self.source.X, self.source.encoding, self.source.weights)
        source, *targets = (
            GapFiller(joint, each).at_random(each, 1)[0] for each in (self.source, *self.targets)
        )
        return replace(self, source=source, targets=targets)


@dataclass(frozen=True)
class TargetOutcomes:
    """The outcomes of the rows for which they are `known`."""

    known: Bools
    outcomes: Outcomes

    def of(self, target: Sample) -> Sample:
        return replace(target[self.known], known_outcomes=self.outcomes)


@dataclass(frozen=True)
class HeldBack:
    """What only scoring may see. A simulation also has its `design`, which gives the truth."""

    targets: list[TargetOutcomes]
    design: Simulation | None = None


@dataclass(frozen=True)
class PseudoValues:
    """The source's, by estimand; and the times past its follow-up."""

    values: dict[str, Floats]
    carried_flat: Bools

    def of(self, source: Sample) -> Sample:
        return replace(source, pseudo_values=self.values)
