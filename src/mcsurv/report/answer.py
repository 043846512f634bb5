"""A study's answer in a sentence, and what to worry about, both computed from its results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.report.pages import number
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Study
from mcsurv.survival.estimands import Estimand

# Below this share of the source, weighting leaves few people who resemble the target.
_LOW_OVERLAP = 0.25
# A standardised difference that weighting should not leave.
_IMBALANCED = 0.25
_FEW_EVENTS, _MUCH_EXCLUDED = 50, 0.1
# The hazard ratio that is quoted. It is a worry if it moves the answer by the interval's width.
_MODEST_RATIO = 1.25
# These make other assumptions than the recommended estimator, and are not noisy by design.
_SECOND_OPINIONS = ("cox", "doubly-robust", "balanced", "complete-case", "score-calibrated")


@dataclass(frozen=True)
class Answer:
    """For one target, at the latest time. `rows` are its summary for the leading estimand."""

    rows: pd.DataFrame
    checks: Tables
    study: Study

    @property
    def target(self) -> str:
        return self.rows["target"].iloc[0]

    @property
    def _overall(self) -> pd.DataFrame:
        return self._at_the_end(self.rows).set_index("method")

    @property
    def _ours(self) -> pd.Series:
        return self._overall.loc["recommended"]

    def _at_the_end(self, table: pd.DataFrame) -> pd.DataFrame:
        last = self.rows.loc[self.rows["time"].idxmax()]
        wanted = {"subgroup": EVERYONE} | last[["target", "estimand", "time"]].to_dict()
        for column in [name for name in wanted if name in table]:
            table = table[table[column] == wanted[column]]
        return table

    def _value(self, value: float) -> str:
        if Estimand(self._ours["estimand"]).in_time_units:
            digits = max(2 - int(np.floor(np.log10(self._ours["estimate"] or 1))), 0)
            return f"{number(value, digits)} {self.study.time_unit or ''}".strip()
        return f"{number(100 * value, 1)}%"

    def _interval(self, row: pd.Series) -> str:
        if np.isnan(row["lower"]):
            return self._value(row["estimate"])
        ends = f"{self._value(row['lower'])} to {self._value(row['upper'])}"
        return f"{self._value(row['estimate'])} (95% interval {ends})"

    @property
    def sentence(self) -> str:
        ours, unit, start = self._ours, self.study.time_unit, self.study.start
        when = f"{ours['time']:g} {unit}" if unit else f"time {ours['time']:g}"
        given = f", for those who reach {start:g}," if start else ""
        return (
            f"In {self.target} ({number(ours['n'], 0)} people), the estimated "
            f"{Quantity(ours['estimand']).words} at {when}{given} is {self._interval(ours)}."
        )

    @property
    def context(self) -> str:
        seen, moved = self._observed, self._value(self._with_modest_ratio)
        observed = (
            ""
            if seen is None
            else f"Its own outcomes, which no fit saw, give {self._interval(seen)}. "
        )
        conventions = Estimand(self._ours["estimand"]).conventions(self.study.start, False)
        assumption = (
            f"{observed}The estimate assumes that people with the same covariates have the same "
            f"outcomes in both cohorts; with a hazard {_MODEST_RATIO:g} times as high in the "
            f"target, it would be {moved}.{self._of_the_score}"
        )
        return " ".join([assumption, *conventions])

    @property
    def _of_the_score(self) -> str:
        found = self._overall["estimate"].dropna()
        if not self.study.score or "score-calibrated" not in found:
            return ""
        return (
            f" It does not use the score {self.study.score.column}, which after calibration on the "
            f"source gives {self._interval(self._overall.loc['score-calibrated'])}."
        )

    @property
    def _observed(self) -> pd.Series | None:
        found = self._at_the_end(self.checks["observed"]) if "observed" in self.checks else []
        return found.iloc[0] if len(found) else None  # type: ignore[union-attr]

    @property
    def _with_modest_ratio(self) -> float:
        by_ratio = self._at_the_end(self.checks["sensitivity"]).set_index("hazard_ratio")
        return by_ratio["estimate"][_MODEST_RATIO]

    def worries(self) -> Iterator[tuple[str, str]]:
        """Each one's kind, and what was found."""
        yield from self._of_overlap()
        ours, overall = self._ours, self._overall
        others = overall.loc[overall.index.isin(_SECOND_OPINIONS), "estimate"].dropna()
        if len(apart := others[~others.between(ours["lower"], ours["upper"])]):
            listed = ", ".join(
                f"{name} gives {self._value(value)}" for name, value in apart.items()
            )
            yield "Methods disagree", f"{listed}, outside the interval."
        width = ours["upper"] - ours["lower"]
        if (seen := self._observed) is not None:
            noise = np.hypot(width, seen["upper"] - seen["lower"]) / 2
            if abs(seen["estimate"] - ours["estimate"]) > noise:
                found = "The target's own differ from the estimate by more than noise."
                yield "Observed outcomes", found
        if abs(self._with_modest_ratio - ours["estimate"]) > width:
            found = "A modest difference in hazard would matter more than the interval shows."
            yield "Sensitivity", found

    def _of_overlap(self) -> Iterator[tuple[str, str]]:
        recommended = self.rows[self.rows["method"] == "recommended"]
        if flagged := int((recommended["extrapolated"] > 0).sum()):
            found = f"{flagged} of {len(recommended)} estimates rest on it; the table marks them."
            yield "Extrapolation", found
        groups = self._at_the_end(self.checks["subgroups"]).iloc[0]
        if groups["effective_size"] < _LOW_OVERLAP * groups["n_source"]:
            size, n = (number(groups[name], 0) for name in ("effective_size", "n_source"))
            found = f"the source counts as {size} of its {n} people"
            yield "Overlap", f"Weighted to resemble the target, {found}."
        balance = self._at_the_end(self.checks["balance"])
        if len(left := balance[balance["after"].abs() > _IMBALANCED]):
            worst = left.loc[left["after"].abs().idxmax()]
            gap = f"{worst['covariate']} {abs(worst['after']):.2f} standard deviations apart"
            yield "Balance", f"Propensity weights leave {gap}, so IPSW is no check on the answer."


def worries_of_cohorts(description: Tables, coarse: bool) -> Iterator[tuple[str, str]]:
    """The shares are `coarse` under `min_cell`."""
    cohorts = description["cohorts"]
    events = cohorts.loc[cohorts["role"] == "source", "events"]
    if events.sum() < _FEW_EVENTS:
        count = "very few" if events.isna().any() else f"only {number(events.sum(), 0)}"
        found = f"The source has {count}, so the model's form decides much of the answer."
        yield "Few events", found
    lost = description["incomplete"]
    if much := [
        f"{'at least ' * coarse}{share:.0%} of {name}"
        for name, share in lost[lost["share"] >= _MUCH_EXCLUDED].to_numpy()
    ]:
        yield "Exclusions", f"Missing values remove {' and '.join(much)}. Consider missing: impute."
