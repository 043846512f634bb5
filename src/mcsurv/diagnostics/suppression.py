"""The gate's rules, one for each kind of table. They hide numbers, and change none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools
from mcsurv.data.cleaning.pooling import has_rare_value
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.shown_outcomes import ShownOutcomes
from mcsurv.diagnostics.small_cells import (
    apart,
    hidden_levels,
    hidden_parts,
    is_small,
    shown_cells,
    subgroup_sums,
)
from mcsurv.diagnostics.support import flag_reason
from mcsurv.survival.estimands import Estimand

_COUNTS = ["at_risk", "events", "spared", "treated", "smallest_cell"]
# Their estimates are means of the source's own outcomes in the subgroup.
_MEANS_OF_THE_SOURCE = ["naive", "ipsw", "ipsw-sub", "balanced", "doubly-robust"]
_FROM_OUTCOMES = "^(observed|benchmark|absolute_|relative_|cindex_)"
_FROM_THE_ESTIMATE = "^(estimate|lower|upper|absolute_|relative_)"


@dataclass
class People:
    """Whom some tables are about. A rule reads only what its own table needs.

    Attributes:
        followed: By cohort, those whose outcomes are known.
        estimand: Set if the tables count its events alone.
        in_time_units: Whether predictions are of time, and so no proportions.
        variables: By cohort, if they are more than the covariates.
    """

    min_cell: int
    times: Sequence[float] = ()
    source: Sample | None = None
    targets: Sequence[Sample] = ()
    followed: Mapping[str, Sample] = field(default_factory=dict)
    source_size: int = 0
    estimand: Estimand | None = None
    in_time_units: bool = False
    variables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def shown_outcomes(self, people: Sample) -> ShownOutcomes:
        return ShownOutcomes.of(people, np.array(self.times), self.estimand, self.min_cell)

    def have_shown_outcomes(self, table: pd.DataFrame) -> Bools:
        shown = np.zeros(len(table), bool)
        for name, rows in _by_cohort(table):
            if (own := self._outcomes.get(name or next(iter(self.followed)))) is not None:
                shown[rows.index] = own.covers(rows)
        return shown

    @cached_property
    def _outcomes(self) -> dict[str, ShownOutcomes]:
        return {name: self.shown_outcomes(own) for name, own in self.followed.items() if len(own)}

    def few_lack_outcomes(self, name: str) -> bool:
        """In some subgroup of this target, or in the rest of a column."""
        for target in (each for each in self.targets if each.cohorts == [name]):
            lacking = (target.sizes - self.followed[name].sizes)[:, 0]
            rests = [
                lacking[0] - lacking[own].sum() for _, own in subgroup_sums(target.subgroup_names)
            ]
            return bool(is_small(np.append(lacking, rests), self.min_cell).any())
        return False


def _by_cohort(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """A table about one cohort need not name it."""
    column = table.columns.intersection(["cohort", "target"])
    for name, rows in table.groupby(column[0], sort=False) if len(column) else [("", table)]:
        yield str(name), rows


def _blank(table: pd.DataFrame, rows: Bools | pd.Series, columns: Sequence[str]) -> pd.DataFrame:
    return table.assign(**{name: table[name].mask(rows) for name in columns if name in table})


def cohort_sizes(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """With the same parts as the line that says how the file was read."""
    hidden = np.zeros((len(table), 4), bool)
    for k, row in table[table["cohort"].isin(list(people.followed))].iterrows():
        event = people.followed[row["cohort"]].outcomes.event
        parts = [row["events"], row["competing"], np.sum(event == 0), row["n"] - len(event)]
        hidden[table.index == k] = hidden_parts(parts, people.min_cell)
    return _blank(_blank(table, hidden[:, 0], ["events"]), hidden[:, 1], ["competing"])


def flow(table: pd.DataFrame, people: People) -> pd.DataFrame:
    return pd.concat(_merged_steps(steps, people.min_cell) for _, steps in _by_cohort(table))


def _merged_steps(steps: pd.DataFrame, min_cell: int) -> pd.DataFrame:
    """A step that removes a few rows joins its neighbour. In the first, its count is NaN."""
    rows = steps.to_dict("records")
    while len(rows) > 1 and (
        small := [k for k, row in enumerate(rows) if is_small(row["removed"], min_cell)]
    ):
        k = min(small[0], len(rows) - 2)
        first, second = rows[k], rows.pop(k + 1)
        removed = first["removed"] + second["removed"] if k else np.nan
        rows[k] = second | {"step": f"{first['step']}; {second['step']}", "removed": removed}
    return pd.DataFrame(rows)


def incomplete_shares(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """The one exception: rounded down to tenths, and shown as a lower bound."""
    return table.assign(share=np.floor(10 * table["share"]) / 10)


def missing_values(table: pd.DataFrame, people: People) -> pd.DataFrame:
    parts = table[["missing"]].assign(present=table["n"] - table["missing"])
    return _blank(table, is_small(parts, people.min_cell).any(axis=1), ["missing"])


def _distribution(table: pd.DataFrame, share: str, people: People) -> pd.DataFrame:
    """A count and its share give their denominator, and so the people who lack the value."""
    hidden, few_lack = np.zeros((2, len(table)), bool)
    for (name, cohort), own in table.dropna(subset="count").groupby(["variable", "cohort"]):
        values = people.variables.get(str(cohort))
        lacking = 0 if values is None else values[name].isna().sum()
        hidden[own.index] = hidden_levels(own["count"], lacking, people.min_cell)
        few_lack[own.index] = is_small(lacking, people.min_cell)
    return _blank(_blank(table, hidden, ["count"]), hidden | few_lack, [share])


def histograms(table: pd.DataFrame, people: People) -> pd.DataFrame:
    return _distribution(table, "share", people)


def baseline(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """The mean and spread of a number with few values solve to their counts."""
    solved = [
        row.level == ""
        and row.cohort in people.variables
        and has_rare_value(people.variables[str(row.cohort)][row.variable], people.min_cell)
        for row in table.itertuples()
    ]
    table = _blank(_distribution(table, "mean", people), np.array(solved), ["mean", "sd"])
    any_hidden = table["mean"].isna().groupby([table["variable"], table["level"]]).transform("any")
    return _blank(table, any_hidden, ["difference"])


def balance(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """A standardised difference would give a hidden share away."""
    assert people.source
    encoding, rare = people.source.encoding, set()
    for each in (own for own in (people.source, *people.targets) if not own.stands_for):
        for name, values in zip(encoding.levels, encoding.positions(each.X).T, strict=True):
            column = pd.Series(values, dtype=object if encoding.levels[name] else float)
            if has_rare_value(column, people.min_cell):
                rare.add(name)
    behind = dict(zip(encoding.column_names, encoding.column_covariates, strict=True))
    return table[~table["covariate"].map(behind).isin(rare)]


def outside_support(table: pd.DataFrame, people: People) -> pd.DataFrame:
    if "outside_support" not in table:
        return table
    hidden = np.zeros(len(table), bool)
    for _, rows in _by_cohort(table):
        groups = rows.groupby("subgroup", sort=False)[["n", "outside_support"]].first().fillna(0)
        outside = (groups["n"] * groups["outside_support"]).round()
        counts = np.column_stack([outside, groups["n"] - outside])[None]
        sums, allowed = subgroup_sums(list(groups.index)), np.ones(counts.shape[:2], bool)
        [shown] = shown_cells(counts, allowed, sums, people.min_cell)
        hidden[rows.index] = ~rows["subgroup"].isin(groups.index[shown])
    return _blank(table, hidden, ["outside_support"])


def at_risk(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """The difference of two is a count, and so is what one leaves of the source."""
    counts = np.unique(table["at_risk"].dropna())
    shown = counts[apart(counts, [0, people.source_size], people.min_cell)]
    return _blank(table, ~table["at_risk"].isin(shown), ["at_risk", "effective_at_risk"])


def estimates(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """A model's, as the commands print them. A warning may quote the share outside."""
    shown = at_risk(outside_support(table, people), people)
    said, safe = (map(flag_reason, t["outside_support"], t["extrapolated"]) for t in (table, shown))
    return shown.assign(warning=list(map(str.replace, table["warning"], said, safe)))


def summary(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """A study's estimates. A bias and its estimate would give the benchmark."""
    assert people.source
    observed, own = (list(table.filter(regex=r)) for r in (_FROM_OUTCOMES, _FROM_THE_ESTIMATE))
    of_source = table["method"].isin(_MEANS_OF_THE_SOURCE)
    table = _blank(table, ~people.have_shown_outcomes(table), observed)
    table = _blank(table, of_source & ~people.shown_outcomes(people.source).covers(table), own)
    return outside_support(table, people)


def outcomes(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """Any table that rests on a cohort's outcomes, by subgroup and time."""
    table = table[people.have_shown_outcomes(table)].drop(columns=_COUNTS, errors="ignore")
    if "target" not in table:
        return table
    lacking = [name for name in table["target"].unique() if people.few_lack_outcomes(name)]
    return _blank(table, table["target"].isin(lacking), ["n"])


def measures(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """These also need enough people with the event, and enough without."""
    safe = table[["events", "spared"]].min(axis=1) >= people.min_cell
    if "smallest_cell" in table:
        safe &= ~is_small(table["smallest_cell"].fillna(0), people.min_cell)
    return outcomes(table[safe].reset_index(drop=True), people)


def net_benefit(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """It gives the events among the treated, and two thresholds give those between them."""
    if table.empty:  # a restricted mean has none
        return measures(table, people)
    n, threshold, treated = table["n"], table["threshold"], table["treated"]
    events, found = (
        (n * table[benefit] * (1 - threshold) + among * threshold).round()
        for benefit, among in (("treat_all", n), ("estimate", treated))
    )
    counts = np.column_stack([treated, found, treated - found])
    everyone, safe = np.column_stack([n, events, n - events]), np.zeros(len(table), bool)
    keys = list(table.columns.intersection(["target", "model", "subgroup", "time"]))
    for rows in table.groupby(keys).indices.values():
        safe[rows] = apart(counts[rows], [np.zeros(3), everyone[rows][0]], people.min_cell)
    return measures(table[safe], people)


def calibration_bins(table: pd.DataFrame, people: People) -> pd.DataFrame:
    """A model's bins add up to everyone, and hold much the same people at each time."""
    events = (table["n"] * table["observed"]).round() * (not people.in_time_units)
    parts, safe = np.column_stack([table["n"], events, table["n"] - events]), []
    for _, own in table.groupby(["target", "model"]):
        time, place = pd.factorize(-own["time"], sort=True)[0], own.groupby("time").cumcount() + 1
        counts = np.zeros((time.max() + 1, place.max() + 1, 3))
        counts[time, place] = parts[own.index]
        counts[:, 0] = counts.sum(axis=1)
        sums = [(0, np.arange(1, place.max() + 1))]
        shown = shown_cells(counts, np.ones(counts.shape[:2], bool), sums, people.min_cell)
        safe += list(own.index[shown[time, place]])
    return outcomes(table.loc[sorted(safe)].reset_index(drop=True), people)
