"""The diagnostics of a real study. Each gives tables, by name, for one target."""

from collections.abc import Callable

from mcsurv.diagnostics.audit import audit_of_target
from mcsurv.diagnostics.evidence import Evidence, Tables
from mcsurv.diagnostics.observed import observed_in_target
from mcsurv.diagnostics.overlap import overlap_with_target

DIAGNOSTICS: list[Callable[[Evidence], Tables]] = [
    overlap_with_target,
    observed_in_target,
    audit_of_target,
]
