"""What was understood of a study's files, in a few lines."""

from collections.abc import Sequence

import pandas as pd

from mcsurv.arrays import effective_size
from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.small_cells import hidden_parts
from mcsurv.discretion import discreet, private, rounded
from mcsurv.settings.study import ForCleaning

_MOST_NAMED = 20


def understood(
    cohorts: Sequence[Cohort], study: ForCleaning, samples: Sequence[Sample] = ()
) -> list[str]:
    """The `samples` that were made of the cohorts show their sites."""
    with discreet(study.is_discreet):
        lines = [line for cohort in cohorts for line in _of_cohort(cohort, study)]
        lines += [_of_sites(each, study) for each in samples if each.sites]
    lines += [f"{each.name}: {design}" for each in cohorts if (design := _design(each, study))]
    variables = cohorts[0].variables
    is_number = variables.dtypes.map(pd.api.types.is_numeric_dtype).astype(bool)
    kinds = {"categories": variables.columns[~is_number], "numbers": variables.columns[is_number]}
    listed = [
        f"{kind}: {', '.join(names[:_MOST_NAMED]) or 'none'}"
        + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        for kind, names in kinds.items()
    ]
    return [*lines, "; ".join(listed)] if len(is_number) else lines


def _of_cohort(cohort: Cohort, study: ForCleaning) -> list[str]:
    outcomes, size = cohort.outcomes.dropna(), len(cohort.variables)
    if cohort.stands_for:
        lines = [f"a published table of {cohort.stands_for:,} people", *cohort.reading]
        return [f"{cohort.name}: {line}" for line in lines]
    if size < study.min_cell:
        return [f"{cohort.name}: fewer than {study.min_cell} people"]
    if not len(outcomes):
        return [f"{cohort.name}: {size:,} people, no outcomes"]
    event = outcomes["event"]
    counts = {
        "events": event.eq(1).sum(),
        "competing events": event.gt(1).sum(),
        "censored": event.eq(0).sum(),
        "without an outcome": size - len(event),
    }
    hidden = hidden_parts(list(counts.values()), study.min_cell)
    parts = [
        f"{'[hidden]' if hide else format(count, ',')} {name}"
        for (name, count), hide in zip(counts.items(), hidden, strict=True)
        if count or name in ("events", "censored")
    ]
    median = rounded(float(f"{outcomes['time'].median():.5g}"))
    return [
        f"{cohort.name}: {size:,} people, {', '.join(parts)}; median follow-up {median} (to the "
        "event or censoring)",
        f"{cohort.name}: {cohort.coding}",
    ]


def _of_sites(sample: Sample, study: ForCleaning) -> str:
    names = ", ".join(sample.cohorts)
    if len(sample.sites) > 1:
        by = f"by {study.site}" if study.site else "one for each file"
        return f"{names}: {len(sample.sites):,} sites, {by}"
    site = private(f"the source's site {sample.sites[0]!r}", "one of the source's sites")
    return (
        f"{names}: {site}, whose own effect the recommended estimator and a calibrated score use. "
        "The methods that a report compares them with pool the sites"
    )


def _design(cohort: Cohort, study: ForCleaning) -> str:
    parts, own = [], cohort.sampling
    if "weight" in own:
        size = effective_size(own["weight"].to_numpy())
        parts.append(f"weighted, to an effective {size:,.0f} people")
    if "strata" in own:
        parts.append(f"{own['strata'].nunique()} strata")
    if "cluster" in own:
        parts.append(f"{len(own.filter(['strata', 'cluster']).drop_duplicates())} clusters")
    if gaps := int(cohort.variables.isna().any(axis=1).sum()):
        parts.append(f"{'some' if gaps < study.min_cell else format(gaps, ',')} rows to impute")
    return ", ".join(parts)
