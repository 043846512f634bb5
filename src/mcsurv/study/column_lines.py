"""A line for each column that a study uses, so that a person can see what no rule foresaw."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.cleaning.sites import spelled_alike
from mcsurv.data.labels import in_natural_order, label
from mcsurv.diagnostics.small_cells import hidden_levels, is_small
from mcsurv.discretion import discreet, rounded
from mcsurv.settings.study import ForCleaning

# Numbers with so few values are listed as levels are, and no more levels than this are.
_FEW_VALUES, _MOST_LEVELS = 6, 12
# For a restricted study that sets no min_cell.
_USUAL_CELL = 11


def column_lines(cohorts: Sequence[Cohort], study: ForCleaning) -> list[str]:
    """Of the rows that are analysed. A published table has its own reading."""
    with discreet(study.is_discreet):
        return [
            f"{cohort.name}: {line}"
            for cohort in cohorts
            if not cohort.stands_for and len(cohort.variables) >= study.min_cell
            for line in _of_cohort(cohort, study)
        ]


def _of_cohort(cohort: Cohort, study: ForCleaning) -> Iterator[str]:
    for name, values in cohort.variables.items():
        yield f"{name}: {_summary(values, study)}; {_gaps(cohort.gaps[name], values, study)}"
    if (time := cohort.outcomes["time"]).notna().any():
        time_gaps, event_gaps = cohort.outcome_gaps
        name = (
            study.time
            if isinstance(study.time, str)
            else f"{study.time.entry} to {study.time.exit}"
        )
        yield f"{name} (follow-up): {_summary(time, study)}; {_gaps(time_gaps, time, study)}"
        # Under discretion its counts are given once, with what was understood.
        events = (
            cohort.outcomes["event"].clip(upper=2).map({0: "censored", 1: "event", 2: "competing"})
        )
        summary = "category" if study.is_discreet else _summary(events, study)
        yield f"{study.event} (event): {summary}; {_gaps(event_gaps, time, study)}"
    if study.id and cohort.role == "source":
        yield f"{study.id} (id): different in every row; none missing"
    design = {role: (study.sampling[role], own) for role, own in cohort.sampling.items()}
    if study.site and cohort.site is not None:
        design["site"] = study.site, spelled_alike([cohort.site])
    if study.delayed_entry and time.notna().any():
        design["delayed entry"] = study.delayed_entry, cohort.outcomes["entry"]
    for role, (name, values) in design.items():
        yield f"{name} ({role}): {_summary(values, study)}; none missing"


def _gaps(count: int, analysed: pd.Series, study: ForCleaning) -> str:
    """No count under discretion, since it could be taken from that of all rows with gaps."""
    if not count:
        return "none missing"
    fate = "" if analysed.hasnans else ", and excluded"
    return f"{'some' if study.is_discreet else format(count, ',')} missing{fate}"


def _summary(values: pd.Series, study: ForCleaning) -> str:
    is_number, counts = pd.api.types.is_numeric_dtype(values), values.value_counts()
    kind = "number" if is_number else "category"
    smallest = study.min_cell or _USUAL_CELL * study.is_discreet
    if is_number and len(counts) > _FEW_VALUES:
        return kind + _spread(values.dropna().to_numpy(), smallest)
    if len(counts) > _MOST_LEVELS and smallest:
        return f"{kind}, more than {_MOST_LEVELS} levels"
    counts = counts.rename(index=label).groupby(level=0).sum()
    counts = counts[in_natural_order(counts.index)]
    if len(counts) > _MOST_LEVELS:
        # Both ends, where codes for missing sort.
        first, last = (_listed(each) for each in (counts.iloc[:6], counts.iloc[-3:]))
        sizes = " to ".join(f"{size:,}" for size in sorted({counts.min(), counts.max()}))
        return f"{kind}, {len(counts):,} levels of {sizes} rows: {first}, ..., {last}"
    if smallest:
        return f"{kind}, {_discreetly(counts, values.isna().sum(), smallest, study.restricted)}"
    return f"{kind}, {_listed(counts)}" if len(counts) else kind


def _listed(counts: pd.Series) -> str:
    return ", ".join(f"{name[:40]} ({count:,})" for name, count in counts.items())


def _discreetly(counts: pd.Series, gaps: int, smallest: int, restricted: bool) -> str:
    """Beside gaps the counts are rough, so that their sum does not give the gaps away."""
    hidden = hidden_levels(counts, gaps, smallest)
    parts = [
        f"{'[hidden]' if restricted else name[:40]} "
        + (f"(about {round(count, -1):,})" if gaps else f"({count:,})")
        for name, count in compress(counts.items(), ~hidden)
    ]
    return ", ".join(parts + ["other levels hidden"] * bool(hidden.any()))


def _spread(values: np.ndarray, smallest: int) -> str:
    if not smallest:
        low, middle, high = np.quantile(values, [0, 0.5, 1])
        return f", {low:.10g} to {high:.10g}, median {middle:.6g}"
    if is_small(len(values) / 4, smallest):
        return ""
    low, high = map(rounded, np.quantile(values, [0.25, 0.75]))
    return f", quartiles {low} and {high}"
