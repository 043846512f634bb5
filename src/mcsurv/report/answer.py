"""A study's answer in words: the range to expect in the target, and then the estimate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.report.medians import median_sentence
from mcsurv.report.pages import number
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Study
from mcsurv.study.presentation import leading_rows, without_known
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

    @cached_property
    def known(self) -> pd.DataFrame:
        """The outcomes that were supplied for this target, if any."""
        if "known" not in self.checks:
            return pd.DataFrame()
        figures = self.check("known")
        return figures[figures["method"] == self.headline["method"]]

    @property
    def has_known(self) -> bool:
        return bool(len(self.known))

    @property
    def has_one_interval(self) -> bool:
        """Whether the site's own outcomes have made the two intervals the same."""
        return bool(self.sites["own_site"]) or self.has_known

    @cached_property
    def plain(self) -> "Answer":
        """The answer without the known outcomes."""
        checks = {kind: table for kind, table in self.checks.items() if kind != "known"}
        return replace(self, rows=without_known(self.rows, self.checks), checks=checks)

    @property
    def supplied(self) -> str:
        """The known outcomes in words. They are of the first estimand, which may not lead."""
        quantity, figures = Quantity(self.study.estimands[0]), []

        def shown(value: float) -> str:
            if quantity.in_time_units:
                return f"{value:g} {self.study.time_unit or ''}".strip()
            return f"{100 * value:g}%"

        for _, row in self.known.iterrows():
            whom = f" in {row['subgroup']}" * (row["subgroup"] != EVERYONE)
            precision = f"95% interval {shown(row['lower'])} to {shown(row['upper'])}"
            if pd.notna(row["n"]):
                precision = f"n = {number(row['n'], 0)}"
            figures.append(f"{shown(row['value'])} {self.when(row['time'])}{whom} ({precision})")
        return f"{quantity.words} of {'; '.join(figures)}"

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
            where += f", which is one of the source's {sites['sites']} sites"
        if self.has_known:
            where += ", given what is known of its outcomes"
        if self.has_one_interval:
            return f"{where}, the estimated {what} is {self._interval(ours)}."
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
        return f"Heterogeneity, the standard deviation of log hazards between sites, was {found}."

    @property
    def estimate(self) -> str:
        """What the first sentence left out: the estimate, or the one without known outcomes."""
        if self.has_known:
            plain = self.plain.headline
            without = self._interval(plain)
            if not self.sites["own_site"]:
                ends = self.between(plain["prediction_lower"], plain["prediction_upper"])
                without = f"{self.value(plain['estimate'])} (95% prediction interval {ends})"
            return f"You supplied its {self.supplied}. Without that, the estimate is {without}."
        if self.sites["own_site"]:
            return ""
        return f"The best estimate is {self._interval(self.headline)}."

    @property
    def context(self) -> str:
        conventions = Estimand(self.headline["estimand"]).conventions(self.study.start, False)
        median = median_sentence(self.check("medians"), self.study)
        parts = [self.estimate, self._assumption, median, self._of_the_score, self._observed]
        return " ".join(filter(None, [*parts, *conventions]))

    @property
    def _assumption(self) -> str:
        if self.has_known:
            allows = (
                f"for how the site may still differ at other times and in subgroups ({self._basis})"
            )
            if self.sites["own_site"]:
                allows = (
                    "for that of the site's own outcomes in the source, taken as other people's"
                )
            return (
                f"There is one interval, which allows for the noise of what was supplied, and "
                f"{allows}. What was supplied must be for the same event, and for people like the "
                "target's."
            )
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
        caveat = " They are no independent check if what was supplied came from the same people."
        return "".join(
            f"The target's own outcomes, which the model never saw, give {self._interval(row)}."
            + caveat * self.has_known
            for _, row in self._at_the_headline(self.check("observed")).iterrows()
        )

    def _at_the_headline(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["subgroup"] == EVERYONE) & (table["time"] == self.headline["time"])]
