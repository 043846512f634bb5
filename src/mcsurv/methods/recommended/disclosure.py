"""The counts that a saved model holds: the gate for a model under `min_cell`, and warnings."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from mcsurv.arrays import Ints
from mcsurv.data.encoding import Encoding
from mcsurv.data.imputation import joint_of
from mcsurv.data.joint import Joint
from mcsurv.data.sample import Sample
from mcsurv.data.shape import GRADES
from mcsurv.diagnostics.small_cells import apart, is_small
from mcsurv.errors import DataWarning, InputError, warn
from mcsurv.methods.recommended.fit import RecommendedFit

# The usual limit below which a count is not published.
FEW_PEOPLE = 11


def refuse_few_at_risk(at_risk: Ints, min_cell: int) -> None:
    """Before the fit. No other count could stand for so few."""
    if is_small(at_risk, min_cell).any():
        raise InputError(
            "Fewer than min_cell people are at risk at the latest time, and a model holds that "
            "count. Ask for earlier times."
        )


def disclosed_fit(fit: RecommendedFit, source: Sample, min_cell: int) -> RecommendedFit:
    """The `source`'s rare values and small sites have been pooled before the fit."""
    if not min_cell:
        return fit
    support, known = fit.support, [0, len(source)]
    at_risk = _spaced(support.at_risk, known, min_cell)
    if (at_risk != support.at_risk).any():
        warn(
            DataWarning,
            "Fewer than min_cell people leave before one of the times, or between two. So the "
            "model holds a neighbouring number at risk there, and mcsurv predict shows that.",
        )
    if follow_up := support.follow_up:
        later = _spaced(follow_up.at_risk, [*known, *at_risk], min_cell)
        follow_up = replace(follow_up, at_risk=later)
    _report_rare_pairs(source, min_cell)
    joint = joint_of(source, min_cell) if min_cell > FEW_PEOPLE else fit.joint
    return replace(fit, support=replace(support, at_risk=at_risk, follow_up=follow_up), joint=joint)


def _spaced(counts: Ints, known: list[int], min_cell: int) -> Ints:
    """A count that the gate would hide gives its place to the nearest one that it shows."""
    distinct = np.unique(counts)
    shown = np.union1d(distinct[apart(distinct, known, min_cell)], known)
    return shown[np.abs(counts[:, None] - shown).argmin(axis=1)]


def _report_rare_pairs(source: Sample, min_cell: int) -> None:
    """Their covariance gives the table of two covariates, and the model cannot do without it."""
    levels = source.encoding.levels
    values = pd.DataFrame(source.encoding.positions(source.X), columns=list(levels))
    # A number's two contrasts tell three values apart.
    few = [name for name in levels if levels[name] or values[name].nunique() <= 3]
    pairs = [
        list(pair)
        for pair in combinations(few, 2)
        if is_small(values[list(pair)].value_counts(), min_cell).any()
    ]
    if pairs:
        name, other = pairs[0]
        warn(
            DataWarning,
            f"Fewer than min_cell people have some pair of levels of {name!r} and {other!r}"
            f"{', and of other covariates' * (len(pairs) > 1)}, and the model's covariances give "
            "away their number. Before you share it, merge levels or leave one covariate out.",
        )


def report_rare_values(fit: RecommendedFit, encoding: Encoding, smallest_site: int) -> None:
    """For a model that has not passed the gate."""
    for name in _with_rare_values(fit, encoding):
        warn(
            DataWarning,
            f"The model names a level of {name!r} that fewer than {FEW_PEOPLE} people have, "
            "and gives away their number. Before you share it, pool such levels; mcsurv fit "
            f"does so with --min-cell {FEW_PEOPLE}.",
        )
    if is_small(smallest_site, FEW_PEOPLE):
        warn(
            DataWarning,
            f"The model names a site of fewer than {FEW_PEOPLE} people, and shows how they "
            "fared. Before you share it, pool such sites; mcsurv fit does so with --min-cell "
            f"{FEW_PEOPLE}.",
        )


def _with_rare_values(fit: RecommendedFit, encoding: Encoding) -> list[str]:
    """Read from the model, as its recipient would."""
    if not (people := fit.first.model.people):
        return []
    support, covariates = fit.support, np.array(encoding.column_covariates)
    span = np.where(support.high > support.low, support.high - support.low, np.inf)
    ones = (support.scaling.centre - support.low) / span
    shapes = fit.joint.shapes if isinstance(fit.joint, Joint) else []
    graded = {
        name: shape.share
        for name, shape in zip(encoding.levels, shapes, strict=False)
        if not shape.is_category and 2 < len(shape.share) <= GRADES and not shape.sd.any()
    }
    found = []
    for name in encoding.levels:
        own = ones[(covariates == name) & support.binary]
        shares = graded.get(name, np.append(own, 1 - own.sum()))
        if is_small((people * shares).round(), FEW_PEOPLE).any():
            found.append(name)
    return found
