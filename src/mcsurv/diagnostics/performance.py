"""Calibration, discrimination and clinical use of predictions, by subgroup, as tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Floats
from mcsurv.diagnostics import measures
from mcsurv.diagnostics.calibration_curve import Curve, slope
from mcsurv.errors import InputError
from mcsurv.survival.intervals import Interval
from mcsurv.survival.log_log import rounding_margins
from mcsurv.survival.observed import Observed
from mcsurv.survival.status import Status

THRESHOLDS = (0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
# A slope, curve or AUC needs this many people with the event, and as many without.
FEWEST_EVENTS = 10
# The released name of the controls' column is `spared`.
KEYS = ["model", "subgroup", "time", "n", "events", "spared"]
# The curve is given between these quantiles of the predictions, at this many points.
_CURVE_RANGE, _CURVE_POINTS = (0.025, 0.975), 40
_INTERVAL = list(Interval._fields)


@dataclass
class PerformanceTables:
    performance: pd.DataFrame
    curves: pd.DataFrame
    net_benefit: pd.DataFrame


@dataclass(frozen=True)
class Cell:
    """One model in one group, at time number `k`. `status` is None where follow-up ends."""

    model: str
    subgroup: str
    k: int
    time: float
    risk: Floats
    weights: Floats
    status: Status | None
    ranking: Floats | None = None

    @property
    def order(self) -> Floats:
        """What the model ranks people by: its risks, unless it has a `ranking` of its own."""
        return self.risk if self.ranking is None else self.ranking

    @property
    def key(self) -> tuple[Any, ...]:
        counts = (self.status.cases, self.status.controls) if self.status else (np.nan, np.nan)
        return self.model, self.subgroup, self.time, len(self.risk), *counts

    @property
    def expected(self) -> float:
        weights = self.status.population if self.status else self.weights
        return float(np.average(self.risk, weights=weights))

    def part(self, rows: Bools, observed: Observed) -> "Cell":
        """Of a cell that holds everyone."""
        status = observed.status(self.k, rows)
        own = self.risk[rows], self.weights[rows], status, self.order[rows]
        return Cell(self.model, self.subgroup, self.k, self.time, *own)


def cells_of(
    predictions: Mapping[str, Floats],
    observed: Observed,
    groups: dict[str, Bools],
    rankings: Mapping[str, Floats] | None = None,
) -> Iterator[Cell]:
    # Rounded, so that 1 - 0.9 reaches a threshold of 0.1.
    risks = {model: observed.as_risk(values).round(12) for model, values in predictions.items()}
    weights = observed.sample.weights
    for subgroup, rows in groups.items():
        for k, t in enumerate(observed.times if rows.any() else []):
            status = observed.status(k, rows)
            for model, risk in risks.items():
                ranking = rankings[model][rows] if rankings and model in rankings else None
                yield Cell(model, subgroup, k, t, risk[rows, k], weights[rows], status, ranking)


def performance_tables(
    predictions: Mapping[str, Floats],
    observed: Observed,
    thresholds: Sequence[float] = THRESHOLDS,
    rankings: Mapping[str, Floats] | None = None,
) -> PerformanceTables:
    """Everything is on the scale of risk; see `Observed.as_risk`."""
    if not all(0 < each < 1 for each in thresholds):
        raise InputError(f"thresholds must be risks between 0 and 1, not {list(thresholds)}.")
    scalars, curves, benefits, is_time = [], [], [], observed.estimand.in_time_units
    for cell in cells_of(predictions, observed, observed.sample.masks, rankings):
        risk, status = cell.risk, cell.status
        found, curve = measured(cell, is_time)
        scalars += [(*cell.key, name, *each) for name, each in found.items()]
        if curve:
            low, high = np.quantile(risk, _CURVE_RANGE)
            grid = np.unique(np.linspace(low, high, _CURVE_POINTS))
            curves += [(*cell.key, *point) for point in zip(grid, *curve.at(grid), strict=True)]
        if status and not is_time:
            benefits += [(*cell.key, *_benefit(risk, status, each)) for each in sorted(thresholds)]
    return PerformanceTables(
        pd.DataFrame(scalars, columns=[*KEYS, "measure", *_INTERVAL]),
        pd.DataFrame(curves, columns=[*KEYS, "predicted", *_INTERVAL]),
        pd.DataFrame(benefits, columns=[*KEYS, "threshold", "treated", *_INTERVAL, "treat_all"]),
    )


def measured(cell: Cell, in_time_units: bool) -> tuple[dict[str, Interval], Curve | None]:
    """A measure that the group cannot give is there, but empty."""
    names = ["observed", "expected", "observed_over_expected", "slope", "integrated_index"]
    names += ["brier"] if in_time_units else ["auc", "brier"]
    found = dict.fromkeys(names, Interval()) | {"expected": Interval(cell.expected)}
    risk, status, curve = cell.risk, cell.status, None
    if status:
        found["observed"] = status.risk
        found["observed_over_expected"] = measures.observed_over_expected(risk, status)
        found["brier"] = measures.brier_score(risk, status)
    if status and min(status.cases, status.controls) >= FEWEST_EVENTS:
        margins = rounding_margins(risk)
        curve = Curve.fit(risk, margins, status)
        found["slope"] = slope(risk, margins, status)
        found["integrated_index"] = curve.integrated_index(risk, status.population)
        if "auc" in found:
            found["auc"] = measures.auc(cell.order, status)
    return found, curve


def _benefit(risk: Floats, status: Status, threshold: float) -> tuple[float, ...]:
    everyone = (status.risk.estimate - threshold) / (1 - threshold)
    own = measures.net_benefit(risk, status, threshold)
    return threshold, int(np.sum(risk >= threshold)), *own, everyone
