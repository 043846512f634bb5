"""Weights, clusters and strata, checked on their way into a `Survey`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Ints
from mcsurv.data.arguments import as_numbers, refuse_rows, standing_in
from mcsurv.data.encoder import refuse_missing
from mcsurv.data.survey import Survey
from mcsurv.errors import DataWarning, InputError, warn


@dataclass(frozen=True)
class Sampling:
    """As a caller gives them, a value for each row or None.

    `whole` has the `cluster` and `strata` of a larger sample that these people are a part of.
    """

    sample_weight: Any = None
    cluster: Any = None
    strata: Any = None
    whole: pd.DataFrame | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("sample_weight", "cluster", "strata")}

    @property
    def passed(self) -> list[str]:
        return [name for name, values in self.given.items() if values is not None]

    def has_weight(self, n: int) -> Bools:
        for name, values in self.given.items():
            if values is not None and np.asarray(values).shape != (n,):
                raise InputError(f"{name} needs one value for each of the {n} rows.")
        return self._weights(np.zeros(n, int)) > 0

    def survey(self, origin: Ints) -> Survey | None:
        """None for a simple random sample. Each cohort of `origin` counts by its size."""
        kept = self.has_weight(len(origin))
        weight = self._weights(origin)
        if self.cluster is None and self.strata is None and not np.ptp(weight[kept]):
            return None
        own = pd.DataFrame(
            {"strata": self._labels("strata", kept), "cluster": self._labels("cluster", kept)},
            range(len(origin)),
        )
        everyone = own if self.whole is None else pd.concat([own, self.whole[list(own)]])
        stratum = everyone.groupby("strata", sort=False).ngroup().to_numpy()
        if clustered := self.cluster is not None:
            # Cluster 1 of one stratum is not cluster 1 of another.
            unit = everyone.groupby(list(own), sort=False).ngroup().to_numpy()
            units_in = np.bincount(stratum[np.unique(unit, return_index=True)[1]])
        else:
            unit = np.arange(len(own))
            units_in = np.bincount(stratum if self.whole is None else stratum[len(own) :])
        _check_units(units_in[np.unique(stratum[: len(own)])])
        return Survey(weight, unit[: len(own)], stratum[: len(own)], units_in, clustered)

    def _weights(self, origin: Ints) -> np.ndarray:
        if self.sample_weight is None:
            return np.ones(len(origin))
        weight = as_numbers(self.sample_weight, "sample_weight")
        bad = ~np.isfinite(weight) | (weight < 0)
        refuse_rows(bad, weight, "sample_weight", "it must be finite and at least 0")
        means = np.bincount(origin, weight) / np.maximum(np.bincount(origin, weight > 0), 1)
        if not means.all():
            raise InputError("Every weight of a cohort is 0. Give positive weights.")
        # Rounded, so that the weights' scale cannot change a single digit.
        return (weight / means[origin]).astype(np.float32).astype(float)

    def _labels(self, name: str, kept: Bools) -> Any:
        if (values := getattr(self, name)) is None:
            return ""
        refuse_missing(name, (missing := pd.isna(values := np.asarray(values))) & kept)
        return values[standing_in(~missing)]


def _check_units(units_in: Ints) -> None:
    if units_in.sum() < 2:
        raise InputError("There is only one cluster, which shows no variation. Check cluster.")
    if lonely := np.sum(units_in == 1):
        warn(
            DataWarning,
            f"{lonely} of {len(units_in)} strata have a single cluster or person, which makes the "
            "intervals too wide. Merge each with a like one.",
        )
