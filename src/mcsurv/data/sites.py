"""The sites that people come from, checked on their way into a `Sample`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mcsurv.arrays import Bools, Ints
from mcsurv.data.arguments import standing_in
from mcsurv.data.labels import in_natural_order, label, labels
from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, InputError, warn

# Clusters that are this few, and on average this large, are likelier hospitals than a survey's.
_FEW_CLUSTERS, _LARGE_CLUSTER = 10, 50
# A survey draws two or three clusters from each stratum, however few strata a file has.
_SURVEY_UNITS = 3


def with_sites(sample: Sample, site: Any, kept: Bools) -> Sample:
    """`site` has a label for each row; those that are not `kept` may lack it."""
    if site is None:
        return sample
    if isinstance(site, str) or np.shape(site) != (len(sample),):
        raise InputError(f"site needs a label for each of the {len(sample)} rows, as in X['site'].")
    names = labels(pd.Series(np.asarray(site, dtype=object)[standing_in(kept)]))
    if (missing := (names.isna() | (names.str.strip() == "")).to_numpy() & kept).any():
        raise InputError(
            f"site is missing in row {np.argmax(missing)} (counted from 0; {missing.sum()} such "
            "rows). Fill it in, or remove those rows."
        )
    sites = in_natural_order(names.unique())
    return replace(sample, sites=sites, site=pd.Index(sites).get_indexer(names))


def in_site(target: Sample, site: Any) -> Sample:
    """A target that is one of the source's sites; or a new one, for None."""
    if site is None:
        return target
    if np.ndim(site):
        raise InputError("A target is one site. Give its label alone, as in site='A'.")
    return replace(target, sites=[label(site)], site=np.zeros(len(target), int))


def site_conflict(source: Sample) -> str | None:
    """What else in the source says no more and no less than its sites, and what to do then."""
    assert source.site is not None
    survey, site = source.survey, source.site
    if survey and survey.clustered and _same_groups(site, survey.unit):
        return "The sites are also the clusters. Leave cluster out: site allows for them already"
    for name, levels in source.encoding.levels.items():
        values = source.columns_of([name])
        seen = ~np.isnan(values).any(axis=1)
        if levels is None and len(source.sites) > 2:
            # A number that merely differs between sites, such as their volume, is a covariate.
            codes = pd.to_numeric(pd.Series(source.sites), errors="coerce").to_numpy(float)
            same = np.array_equal(values[seen, 0], codes[site[seen]])
        else:
            same = _same_groups(site[seen], np.unique(values[seen], axis=0, return_inverse=True)[1])
        if same:
            return (
                f"The covariate {name!r} is the site itself. Leave it out of the covariates: site "
                "gives each its own effect, and lets the model speak of new ones"
            )
    return None


def review_sites(source: Sample) -> None:
    if source.site is None:
        return
    if len(source.sites) < 2:
        raise InputError("There is only one site, which shows no spread. Leave site out.")
    if conflict := site_conflict(source):
        raise InputError(f"{conflict}.")


def suggest_sites(source: Sample) -> None:
    """For a caller that takes sites, and was given what look like them as clusters."""
    if source.sites or not (source.survey and source.survey.clustered):
        return
    clusters = source.survey.units_in
    is_survey = len(clusters) > 1 and clusters.max() <= _SURVEY_UNITS
    if not is_survey and clusters.sum() <= min(_FEW_CLUSTERS, len(source) / _LARGE_CLUSTER):
        warn(
            DataWarning,
            "There are only a few large clusters. If they are hospitals, trials or years, give "
            "them as site and not as cluster, to learn how far a new one may differ.",
        )


def _same_groups(a: Ints, b: Ints) -> bool:
    pairs = np.unique(a * (b.max(initial=0) + 1) + b.ravel())
    return len(pairs) == len(np.unique(a)) == len(np.unique(b)) > 1
