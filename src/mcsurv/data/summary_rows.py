"""Rows made up to match a published table, with the source's shapes and dependence."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.data.encoding import Encoding
from mcsurv.data.joint import Joint, even_uniforms, extended
from mcsurv.data.labels import label
from mcsurv.data.readers.options import folded, name_key
from mcsurv.data.summary import Summary, statistics
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, OverlapWarning, located, suggestion, warn

ROWS = 2048
# A covariate this skewed, and never negative, is moved by a power, so that it stays so.
_SKEWED, _POWERS = 0.5, (0.02, 12.0)
# A table lies beyond the source if its centre is past the source's 5th or 95th percentile, if this
# share of it is past all but the source's extremes, or if a level is this many times as common.
_FAR_SCORE, _EXTREME_SCORE, _SOME, _TIMES_AS_COMMON = 1.645, 3.0, 0.15, 10
_SAME = {"true": "1", "yes": "1", "false": "0", "no": "0"}


@dataclass(frozen=True)
class _Margin:
    """`shares` are of the levels that have a column, or of a number's own `codes`."""

    given: dict[str, float]
    shares: Floats
    codes: Floats

    def counts(self, rows: int) -> Ints:
        return np.diff(np.rint(rows * np.cumsum(self.shares)), prepend=0).astype(int)

    def values(self, as_in_source: Floats) -> Floats:
        x = as_in_source
        if len(self.codes):
            return np.repeat(self.codes, self.counts(len(x)))[np.argsort(np.argsort(x))]
        centre = self.given.get("mean", self.given.get("median", 0.0))
        positive = x.min() >= 0 and centre > 0
        skewed = positive and np.mean((x - x.mean()) ** 3) > _SKEWED * x.std() ** 3
        if "mean" in self.given:
            return _with_moments(x, centre, self.given.get("sd"), skewed)
        quartiles = np.array([self.given.get(key, centre) for key in ("q1", "median", "q3")])
        if skewed and min(x.min(), quartiles[0]) > 0:
            return np.exp(_with_quartiles(np.log(x), np.log(quartiles), "q1" in self.given))
        moved = _with_quartiles(x, quartiles, "q1" in self.given)
        return np.maximum(moved, 0) if skewed and quartiles[0] >= 0 else moved


def _with_moments(x: Floats, mean: float, sd: float | None, skewed: bool) -> Floats:
    if skewed and sd:
        low, high = _POWERS
        for _ in range(50):
            middle = (low + high) / 2
            power = (x / x.max()) ** middle
            low, high = (middle, high) if power.std() / power.mean() < sd / mean else (low, middle)
        x = power
    if skewed and sd is None:
        return x * mean / x.mean()
    return mean + (x - x.mean()) * (1 if sd is None else sd / (x.std() or 1))


def _with_quartiles(x: Floats, quartiles: Floats, has_spread: bool) -> Floats:
    if not has_spread:
        return x - np.median(x) + quartiles[1]
    if not np.all(np.diff(np.quantile(x, [0.25, 0.5, 0.75])) > 0):
        x = np.argsort(np.argsort(x)) * 1.0
    return extended(x, np.quantile(x, [0.25, 0.5, 0.75]), quartiles)


def _key(level: object) -> str:
    return _SAME.get(text := folded(label(level)), text)


def _margin(
    entry: Mapping[Any, Any], levels: list[str] | None, knots: Floats, binary: bool
) -> _Margin:
    given, nothing = statistics(entry), np.zeros(0)
    if not (levels or np.ptp(knots)):
        warn(
            OverlapWarning,
            "A covariate of the summary is constant in the source, so it is not used.",
        )
        return _Margin({}, np.zeros(1), nothing)
    if given is not None and not binary:
        return _Margin(given, nothing, nothing)
    if given is not None:
        share = (given.get("mean", np.nan) - knots[0]) / (np.ptp(knots) or 1)
        if levels or not 0 <= share <= 1:
            raise InputError("It is a category in the source, so give the share of each level.")
        return _Margin({}, np.array([share]), nothing)
    shares = {_key(level): share / sum(entry.values()) for level, share in entry.items()}
    if not binary:
        try:
            codes, parts = np.array(sorted((float(k), share) for k, share in shares.items())).T
        except ValueError:
            raise InputError("It is a number in the source, so give its mean and sd.") from None
        return _Margin({}, parts, codes)
    known = levels or [label(knots[0]), label(knots[-1])]
    keys = set(map(_key, known))
    if unknown := [level for level in entry if entry[level] and _key(level) not in keys]:
        raise InputError(
            f"The source has no level {unknown[0]!r}. "
            f"{private(suggestion(unknown[0], known), 'Spell it as the source does.')}"
        )
    by_column = [shares.get(_key(each), 0) for each in known[1:] or known]
    return _Margin({}, np.array(by_column), nothing)


def rows_for(summary: Summary, joint: Joint, encoding: Encoding) -> Floats:
    names, behind = {name_key(name): name for name in encoding.levels}, encoding.column_covariates
    margins = {}
    for given, entry in summary.table.items():
        if (name := names.get(name_key(given))) is None:
            message = f"The summary has {given!r}, which is no covariate, so it is not used."
            warn(DataWarning, f"{message} {suggestion(given, encoding.levels)}")
            continue
        with located(f"The summary of {given!r}"):
            j = behind.index(name)
            margins[name] = _margin(entry, encoding.levels[name], joint.knots[j], joint.binary[j])
    if not margins:
        raise InputError(f"The summary has none of the covariates: {', '.join(encoding.levels)}.")
    if absent := [name for name in encoding.levels if name not in margins]:
        warn(
            DataWarning,
            f"The summary lacks {', '.join(absent)}: taken to be as in the source, for people who "
            "are otherwise alike.",
        )
    empty = np.full((ROWS, len(behind)), np.nan)
    X = joint.completed(empty, encoding, even_uniforms(*empty.shape), margins)
    _report_beyond(joint.scored(X), joint, behind)
    return X


def _report_beyond(scored: Floats, joint: Joint, behind: list[str]) -> None:
    far = np.abs(np.median(scored, axis=0)) > _FAR_SCORE
    far |= np.mean(np.abs(scored) > _EXTREME_SCORE, axis=0) > _SOME
    theirs, ours = (np.array([each, 1 - each]) for each in (scored.mean(axis=0), joint.mean))
    swollen = np.any((theirs > _SOME) & (theirs > _TIMES_AS_COMMON * ours), axis=0)
    if names := dict.fromkeys(np.array(behind)[np.where(joint.binary, swollen, far)]):
        warn(
            OverlapWarning,
            f"The summary lies beyond the source in {', '.join(names)}, so the estimates rest on "
            "extrapolation. Check its units.",
        )
