"""A method by name, for a stage to build without importing the others."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from mcsurv.settings.study import ForFits

# Under this name a study reports a fit without its calibration step.
UNCALIBRATED = "uncalibrated"


@dataclass(frozen=True)
class Recipe:
    name: str
    implementation: str
    options: dict[str, str | bool]

    @property
    def module(self) -> str:
        return f"mcsurv.methods.{self.implementation.rpartition('.')[0]}"

    def build(self, study: ForFits) -> Any:
        """The `Method`, with the study's settings."""
        kind = getattr(import_module(self.module), self.implementation.rpartition(".")[2])
        return kind.of(self.name, study, **self.options)
