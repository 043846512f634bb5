"""Whether covariates make sense, alone and beside those of the first source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.labels import labels
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.review.findings import finding, remedy
from mcsurv.data.review.odd_values import odd_numbers, unit_ratio
from mcsurv.data.review.twins import review_spellings
from mcsurv.discretion import private, rounded
from mcsurv.errors import DataWarning, warn

# A column with no more distinct values than this is compared as codes, not by its quantiles.
_FEW_VALUES = 6
# Populations seldom differ by this factor in a median, and units seldom by less.
_OTHER_UNIT = 5
# Fewer rows may all differ by chance, and say little about their cohort.
_ENOUGH_ROWS = 20
# A level is rare up to this share. It is missed in a cohort that should have so many of it: fewer
# among a few categories, where a stray one is likeliest a code for missing.
_RARE, _MISSED, _MISSED_OF_FEW = 0.1, 7, 2
_IF_MISSING = "list it under missing_values", "impute or remove those rows"


def looks_like_identifier(distinct: int, rows: int) -> bool:
    return distinct == rows > _ENOUGH_ROWS


@dataclass(frozen=True)
class Profile:
    """A covariate in one cohort: its codes' counts if it has few, and a number's spread."""

    codes: dict[str, int] | None
    extremes: Floats | None = None
    deciles: Floats | None = None

    @classmethod
    def of(cls, column: pd.Series, is_number: bool) -> "Profile":
        if not is_number:
            return cls(labels(column).value_counts().to_dict())
        values = column.to_numpy().astype(float)
        few = len(distinct := np.unique(values)) <= _FEW_VALUES
        codes = labels(pd.Series(values)).value_counts().to_dict() if few else None
        usual = distinct[~np.isin(distinct, odd_numbers(values))]
        extremes = usual[[0, -1]] if len(usual) else None
        return cls(codes, extremes, np.quantile(values, [0.1, 0.5, 0.9]))


@dataclass(frozen=True)
class Norms:
    """The first source's covariates, for other cohorts to be compared with."""

    cohort: str
    profiles: dict[str, Profile]

    @classmethod
    def of(cls, frame: pd.DataFrame, encoding: Encoding, cohort: str) -> "Norms":
        profiles = {
            name: Profile.of(known, levels is None)
            for name, levels in encoding.levels.items()
            if len(known := frame[name].dropna())
        }
        return cls(cohort, profiles)


def review_source(frame: pd.DataFrame, encoding: Encoding, outcomes: Outcomes) -> None:
    for name, levels in encoding.levels.items():
        if levels is not None:
            _review_category(frame[name].dropna(), levels)
        elif np.ptp(values := frame[name].dropna().to_numpy().astype(float)) == 0:
            report_constant(name)
        elif len(values) > _ENOUGH_ROWS and any(
            np.array_equal(values, each) for each in (outcomes.time, outcomes.event)
        ):
            message = f"Column {name!r} equals the outcome, so it is no covariate. Leave it out."
            finding("outcome", name, message)


def review_cohort(
    frame: pd.DataFrame, encoding: Encoding, cohort: str, norms: Norms | None
) -> None:
    """`norms` are None for a saved model, which holds too little of its source to compare with."""
    for name, levels in encoding.levels.items():
        usual = norms.profiles.get(name) if norms and norms.cohort != cohort else None
        if not len(known := frame[name].dropna()):
            continue
        if levels is None and (usual or len(frame) >= _ENOUGH_ROWS):
            _review_numbers(known, cohort, usual)
        if levels is not None:
            review_spellings(frame[name], cohort)
        if norms and usual and len(frame) >= _ENOUGH_ROWS:
            _compare(name, usual, Profile.of(known, levels is None), norms.cohort, cohort)


def report_constant(name: str) -> None:
    finding("constant", name, f"Column {name!r} is constant, so it cannot inform a model.")


def _review_category(column: pd.Series, levels: list[str]) -> None:
    numbers = pd.to_numeric(pd.Series(levels), errors="coerce").notna()
    if len(levels) == 1:
        report_constant(column.name)
    elif looks_like_identifier(len(levels), len(column)):
        warn(
            DataWarning,
            f"Column {column.name!r} is different in every row, like an identifier. Leave it out.",
        )
    elif numbers.sum() > _FEW_VALUES and not isinstance(column.dtype, pd.CategoricalDtype):
        warn(
            DataWarning,
            f"Column {column.name!r} holds numbers as text, so each is a category of its own. "
            "Convert it to numbers, or to a categorical type to confirm.",
        )


def _review_numbers(column: pd.Series, cohort: str, usual: Profile | None) -> None:
    values = column.to_numpy().astype(float)
    known = values[:0] if usual is None or usual.extremes is None else usual.extremes
    odd = np.intersect1d(odd_numbers(np.append(values, known)), values)
    report_odd_values(column.name, [f"{value:.10g}" for value in odd], cohort)
    if ratio := unit_ratio(values[~np.isin(values, odd)]):
        message = (
            f"{column.name!r} seems to hold two units: its values fall into two groups, one "
            f"{rounded(float(f'{ratio:.2g}'))} times the other. If so, convert one."
        )
        finding("other_unit", column.name, message, cohort)


def report_odd_values(name: object, values: Sequence[str], cohort: str) -> None:
    if values:
        message = (
            f"{name!r} holds {private(' and '.join(values), 'a value')}, which looks like a code "
            "for missing or a slip: it stands apart from all others. If so, "
            f"{remedy(*_IF_MISSING)}."
        )
        finding("odd_value", name, message, cohort)


def _review_rare(
    name: str, ours: dict[str, int], theirs: dict[str, int], has: str, lacks: str, few: bool = False
) -> None:
    """A cohort that lacks a common level too was selected by this column."""
    shares = {code: ours[code] / sum(ours.values()) for code in ours if code not in theirs}
    if not shares or len(theirs) < 2 or max(shares.values()) > _RARE:
        return
    code = max(shares, key=shares.__getitem__)
    if ours[code] > 1 and shares[code] * sum(theirs.values()) >= (
        _MISSED_OF_FEW if few else _MISSED
    ):
        message = (
            f"{name!r} has the rare level {private(repr(code))}, which {lacks} lacks. If it is a "
            f"code for missing, {remedy(*_IF_MISSING)}."
        )
        finding("rare_level", name, message, has)


def _compare(name: str, ours: Profile, theirs: Profile, first: str, other: str) -> None:
    if ours.codes is not None and theirs.codes is not None:
        if ours.codes.keys() - theirs.codes and theirs.codes.keys() - ours.codes:
            message = (
                f"{name!r} seems to have different codes in {first} and {other}. If so, recode one."
            )
            finding("other_codes", name, message, other)
        elif ours.deciles is None:  # the encoding reports a category that the source lacks
            few = len(ours.codes) <= _FEW_VALUES
            _review_rare(name, ours.codes, theirs.codes, first, other, few)
        else:
            _review_rare(name, ours.codes, theirs.codes, first, other)
            _review_rare(name, theirs.codes, ours.codes, other, first)
        return
    assert ours.deciles is not None and theirs.deciles is not None
    (low, middle, high), (their_low, their_middle, their_high) = ours.deciles, theirs.deciles
    apart = their_low > high or their_high < low
    ratio = their_middle / middle if min(low, their_low) > 0 else 1
    if apart or not 1 / _OTHER_UNIT <= ratio <= _OTHER_UNIT:
        medians = f": its median is {middle:.3g} in {first} and {their_middle:.3g} in {other}"
        message = f"{name!r} seems to be in different units{private(medians, f' from {first}')}."
        finding("other_unit", name, f"{message} If so, convert one.", other)
