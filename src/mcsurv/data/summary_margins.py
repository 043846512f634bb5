"""What a published table says of each of a model's covariates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.labels import label
from mcsurv.data.margin import Margin, Part
from mcsurv.data.readers.options import folded, name_key
from mcsurv.data.summary import Summary, statistics
from mcsurv.discretion import private
from mcsurv.errors import DataWarning, InputError, OverlapWarning, located, suggestion, warn

_SAME = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def margins_of(
    summary: Summary, encoding: Encoding, typical: Mapping[str, Floats]
) -> dict[str, Margin]:
    """`typical` has each covariate's sorted values, as in the source.

    A covariate that the table leaves out, or that is constant in the source, has no margin.
    """
    names, margins = {name_key(name): name for name in encoding.levels}, {}
    for given, entry in summary.table.items():
        if (name := names.get(name_key(given))) is None:
            message = f"The summary has {given!r}, which is no covariate, so it is not used."
            warn(DataWarning, f"{message} {suggestion(given, encoding.levels)}")
            continue
        with located(f"The summary of {given!r}"):
            margins[name] = _margin(entry, encoding.levels[name], np.unique(typical[name]))
    if not margins:
        raise InputError(f"The summary has none of the covariates: {', '.join(encoding.levels)}.")
    if absent := [name for name in encoding.levels if name not in margins]:
        warn(
            DataWarning,
            f"The summary lacks {', '.join(absent)}: taken to be as in the source, for people who "
            "are otherwise alike.",
        )
    return {name: margin for name, margin in margins.items() if margin}


def _key(level: object) -> str:
    return _SAME.get(text := folded(label(level)), text)


def _margin(entry: Mapping[Any, Any], levels: list[str] | None, values: Floats) -> Margin | None:
    given, is_graded = statistics(entry), bool(levels) or len(values) == 2
    if not levels and len(values) == 1:
        warn(
            OverlapWarning,
            "A covariate of the summary is constant in the source, so it is not used.",
        )
        return None
    if given is not None and not is_graded:
        return Margin(given)
    if given is not None:
        share = (given.get("mean", np.nan) - values[0]) / (np.ptp(values) or 1)
        if levels or not 0 <= share <= 1:
            raise InputError("It is a category in the source, so give the share of each level.")
        entry = {values[0]: 1 - share, values[1]: share}
    if levels:
        codes = {_key(level): float(k) for k, level in enumerate(levels)}
    elif is_graded:
        codes = {_key(value): float(value) for value in values}
    else:
        try:
            codes = {_key(level): float(_key(level)) for level in entry}
        except ValueError:
            raise InputError("It is a number in the source, so give its mean and sd.") from None
    if unknown := [level for level in entry if entry[level] and _key(level) not in codes]:
        others = suggestion(unknown[0], levels or codes)
        raise InputError(
            f"The source has no level {unknown[0]!r}. "
            f"{private(others, 'Spell it as the source does.')}"
        )
    return Margin(
        parts=[
            Part(label(level), share / sum(entry.values()), [(codes[_key(level)],) * 2])
            for level, share in entry.items()
            if _key(level) in codes
        ]
    )
