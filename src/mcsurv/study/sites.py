"""A study's sites: those of its site column or else its source files, and a target's own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.cleaning.pooling import pooled_for_a_model
from mcsurv.data.cleaning.sites import matching_site, spelled_alike
from mcsurv.data.labels import labels
from mcsurv.data.readers.options import name_key
from mcsurv.data.review.design import review_labels
from mcsurv.data.review.findings import finding
from mcsurv.data.sample import Sample
from mcsurv.data.sites import in_site, site_conflict, with_sites
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, suggestion, warn
from mcsurv.settings.study import ForCleaning

# With a larger share of sites of one person, the column is likelier an identifier.
_NEARLY_ALL = 0.9


def site_labels(sources: Sequence[Cohort]) -> pd.Series:
    """For each row of the sources. A file without the site column is one site, by its name."""
    return spelled_alike(
        [pd.Series(c.name, c.variables.index) if c.site is None else c.site for c in sources]
    )


def reviewed_sites(sources: Sequence[Cohort], study: ForCleaning) -> pd.Series | None:
    """The labels, if the study names a site column."""
    if not study.site:
        return None
    lacking = [each.name for each in sources if each.site is None]
    if len(lacking) == len(sources):
        raise InputError(f"There is no column {study.site!r} for site. Correct its name.")
    for cohort in lacking:
        warn(DataWarning, f"{cohort} has no column {study.site!r}, so it is one site.")
    names = site_labels(sources).rename(study.site)
    if np.mean(names.value_counts() == 1) > _NEARLY_ALL:
        message = (
            f"Nearly every site in {study.site!r} has one person, which shows little of how sites "
            "differ. If it identifies people, give it as id and not as site."
        )
        finding("identifier", study.site, message)
    else:
        review_labels(names, "the source")
    return names


def with_files_as_sites(source: Sample) -> Sample:
    """Nobody asked for these sites, so they give way to a covariate or cluster that is the same."""
    if source.sites or len(source.cohorts) < 2:
        return source
    names = np.array(source.cohorts)[source.origin]
    divided = with_sites(source, names, np.ones(len(source), bool))
    if conflict := site_conflict(divided):
        warn(DataWarning, f"The source files are not taken as sites. {conflict}.")
        return source
    return divided


def review_sites_as_subgroups(
    targets: Sequence[Cohort], source: Sample, study: ForCleaning
) -> None:
    """A subgroup that bears the name of a source's site would be taken to have its effect."""
    for name in (each for each in study.subgroups if name_key(each) == name_key(study.site or "")):
        for target, spec in zip(targets, study.target, strict=True):
            levels = labels(target.variables[name]).dropna().unique()
            known = {matching_site(level, source.sites) for level in levels}
            if known - {None, spec.site and matching_site(spec.site, source.sites)}:
                warn(
                    DataWarning,
                    f"The subgroups of {study.site!r} in {spec.name} differ only by their "
                    "covariates, and not by their sites' effects. For a site's own effect, make "
                    "its people a target, and name it as the target's site.",
                )


def pooled_sites(source: Cohort, study: ForCleaning) -> Cohort:
    """So that a saved model names no site that is smaller than `min_cell`."""
    if source.site is None:
        return source
    names = site_labels([source]).set_axis(source.site.index).to_frame(study.site)
    pooled = pooled_for_a_model(names, study.min_cell)[study.site]
    if pooled.nunique() < 2 <= names[study.site].nunique():
        raise InputError(
            "Once the sites smaller than min_cell are pooled, only one is left. Group them into "
            "larger ones, or leave site out."
        )
    return replace(source, site=pooled)


def nameable_sites(source: Sample, min_cell: int) -> list[str]:
    """An estimate for a smaller site would show how its few people fared."""
    sizes = Counter([] if source.site is None else source.site.tolist())
    return [name for number, name in enumerate(source.sites) if sizes[number] >= min_cell]


def in_named_site(
    target: Sample, wanted: str | None, sites: Sequence[str], min_cell: int
) -> Sample:
    """The target, in the one of the source's `sites` that is `wanted`; in a new one for None."""
    if wanted is None:
        return target
    if name := matching_site(wanted, sites):
        return in_site(target, name)
    large = " of at least min_cell people" * bool(min_cell)
    if not sites:
        raise InputError(
            f"It is said to be one of the source's sites, but the source has none{large}. Name "
            "their column as site, or name no target site."
        )
    which = private(f"{wanted!r}. {suggestion(wanted, sites)}", f"with that label{large}.")
    raise InputError(f"The source has no site {which} For a new site, name none.")
