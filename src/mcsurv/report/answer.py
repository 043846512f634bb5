"""A study's answer in words: the range to expect in the target, and then the estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.report.pages import number
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Study
from mcsurv.study.presentation import leading_rows
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class Answer:
    """For one target. `rows` are its summary for the leading estimand."""

    rows: pd.DataFrame
    checks: Tables
    study: Study

    @property
    def target(self) -> str:
        return self.rows["target"].iloc[0]

    @cached_property
    def ours(self) -> pd.DataFrame:
        """The rows of the method that leads."""
        return leading_rows(self.rows)

    @cached_property
    def headline(self) -> pd.Series:
        """Its row for everyone, at the latest time."""
        return self.ours[self.ours["subgroup"] == EVERYONE].sort_values("time").iloc[-1]

    @property
    def sites(self) -> pd.Series:
        """What the prediction interval rests on."""
        return self.check("heterogeneity").iloc[0]

    def check(self, kind: str) -> pd.DataFrame:
        """The rows of a diagnostic table that are about this target and estimand."""
        table = self.checks[kind]
        for column in table.columns.intersection(["target", "estimand"]):
            table = table[table[column] == self.headline[column]]
        return table

    def value(self, value: float) -> str:
        if Estimand(self.headline["estimand"]).in_time_units:
            digits = max(2 - int(np.floor(np.log10(self.headline["estimate"] or 1))), 0)
            return f"{number(value, digits)} {self.study.time_unit or ''}".strip()
        return f"{number(100 * value, 1)}%"

    def between(self, lower: float, upper: float) -> str:
        return f"{self.value(lower)} to {self.value(upper)}"

    def when(self, time: float) -> str:
        unit = self.study.time_unit
        return f"at {time:g} {unit}" if unit else f"at time {time:g}"

    def _interval(self, row: pd.Series) -> str:
        if np.isnan(row["lower"]):
            return self.value(row["estimate"])
        ends = self.between(row["lower"], row["upper"])
        return f"{self.value(row['estimate'])} (95% interval {ends})"

    @property
    def sentence(self) -> str:
        ours, sites, start = self.headline, self.sites, self.study.start
        where = f"In {self.target} ({number(ours['n'], 0)} people)"
        what = f"{Quantity(ours['estimand']).words} {self.when(ours['time'])}"
        what += f", for those who reach {start:g}," if start else ""
        if sites["own_site"]:
            return (
                f"{where}, which is one of the source's {sites['sites']} sites, the estimated "
                f"{what} is {self._interval(ours)}."
            )
        ends = self.between(ours["prediction_lower"], ours["prediction_upper"])
        return f"{where}, expect the {what} to be {ends} (95% prediction interval, {self._basis})."

    @property
    def _basis(self) -> str:
        if self.sites["given"]:
            return f"with the heterogeneity of sites given as {self.sites['estimate']:g}"
        if self.sites["sites"]:
            return f"learned from how {self.sites['sites']} sites differ"
        return "from a prior on how sites differ, since the source is one site"

    @property
    def heterogeneity(self) -> str:
        sites = self.sites
        size = "{estimate:.2f} (95% interval {lower:.2f} to {upper:.2f})".format_map(sites)
        if sites["given"]:
            found = f"fixed at {sites['estimate']:g}"
        elif sites["sites"]:
            found = f"estimated as {size}"
        else:
            found = f"given a prior with median {size}, since the source was a single site"
        return f"The standard deviation of log hazards between sites was {found}."

    @property
    def estimate(self) -> str:
        """Empty if the first sentence gave it."""
        if self.sites["own_site"]:
            return ""
        return f"The best estimate is {self._interval(self.headline)}."

    @property
    def context(self) -> str:
        conventions = Estimand(self.headline["estimand"]).conventions(self.study.start, False)
        parts = [self.estimate, self._assumption, self._of_the_score, self._observed, *conventions]
        return " ".join(filter(None, parts))

    @property
    def _assumption(self) -> str:
        if self.sites["own_site"]:
            return (
                "That site's own outcomes in the source set its level, so there is one interval. "
                "It assumes that people with the same covariates still fare there as they did."
            )
        source = "the source's average site" if self.sites["sites"] else "the source"
        return (
            "That interval holds only if people with the same covariates fare the same in the "
            f"target as in {source}."
        )

    @property
    def _of_the_score(self) -> str:
        if not self.study.score:
            return ""
        if self.headline["method"] == "recommended":
            return f"It does not use the score {self.study.score.column}."
        without = self._at_the_headline(self.rows[self.rows["method"] == "recommended"]).iloc[0]
        return (
            f"The answer starts from the score {self.study.score.column}, calibrated on the "
            f"source; a model without the score gives {self._interval(without)}."
        )

    @property
    def _observed(self) -> str:
        if "observed" not in self.checks:
            return ""
        return "".join(
            f"The target's own outcomes, which no fit saw, give {self._interval(row)}."
            for _, row in self._at_the_headline(self.check("observed")).iterrows()
        )

    def _at_the_headline(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["subgroup"] == EVERYONE) & (table["time"] == self.headline["time"])]
