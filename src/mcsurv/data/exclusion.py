"""The rows that count: those with some weight, and some time at risk.

The others may hold anything, as the ineligible do in a survey's file. Until the checks are made,
a copy of a row that counts stands in for each, so that messages keep the caller's row numbers.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcsurv.arrays import Bools
from mcsurv.data.arguments import check_paired, standing_in
from mcsurv.data.outcome_table import read_outcome_table
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.review.follow_up import review_origin
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.data.table import Table
from mcsurv.errors import DataWarning, InputError, warn


@dataclass(frozen=True)
class CountedRows:
    """`table` and `outcomes` have all the caller's rows, with stand-ins for those not `kept`."""

    table: Table
    outcomes: Outcomes | None
    sampling: Sampling
    kept: Bools

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        sampling: Sampling | None = None,
        entry: Any = None,
        start: float | None = None,
        name: str = "X",
        needs_outcomes: bool = True,
    ) -> "CountedRows":
        sampling = sampling or Sampling()
        check_paired({name: X, "y": y, "delayed_entry": entry} | sampling.given)
        table, outcomes = Table.read(X, name), None
        kept = sampling.has_weight(len(table))
        if needs_outcomes:
            passed = sampling.passed + ["delayed_entry"] * (entry is not None)
            outcomes = read_outcome_table(y, table.frame.columns, passed, kept, name)
            outcomes = outcomes.entering(entry, start, kept)
            kept = _at_risk(outcomes, kept)
        rows = cls(table, outcomes, sampling, kept)
        return replace(rows, table=rows.with_stand_ins(table))

    def with_stand_ins(self, table: Table) -> Table:
        if self.kept.all():
            return table
        return replace(table, frame=table.frame.iloc[standing_in(self.kept)].infer_objects())

    def of(self, sample: Sample, start: float | None = None) -> Sample:
        """Those who count, with their design. Any `start` must be one that they bear out."""
        sample = replace(sample, survey=self.sampling.survey(sample.origin))
        if not self.kept.all():
            sample = replace(sample[self.kept], kept=self.kept)
        if sample.known_outcomes:
            review_origin(sample.outcomes, start)
        return sample


def _at_risk(outcomes: Outcomes, has_weight: Bools) -> Bools:
    at_risk = outcomes.ever_at_risk
    if not (at_risk & has_weight).any():
        raise InputError("Nobody is at risk. Check delayed_entry and start.")
    if lost := np.sum(has_weight & ~at_risk & (outcomes.time > outcomes.start)):
        warn(DataWarning, f"{lost} rows end at their time of entry, so they are never at risk.")
    return at_risk & has_weight
