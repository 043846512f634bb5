"""Values of one covariate that match what a table says of it, and are otherwise like the source's.

A smooth covariate is moved. One with grades, many zeros or a limit in the way keeps its values, and
their frequencies are tilted.
"""

import numpy as np

from mcsurv.arrays import Floats, even_quantiles, extended
from mcsurv.data.margin import Margin, Part
from mcsurv.data.shape import DEGREE, NATURAL_LIMITS, normal_scores, orthonormal

# A value that this share of the people have is a lump, which a move would carry to a wrong place.
LUMP = 0.1
# How far populations differ along each contrast, in standard deviations of it.
USUAL_TILTS = np.array([0.5, 0.2, 0.1, 0.07])
QUARTILES = {"q1": 0.25, "median": 0.5, "q3": 0.75}
# A covariate this skewed, and never negative, is moved by a power, so that it stays so.
_SKEWED, _POWERS = 0.5, (0.02, 12.0)
# A move may carry this share of the people past a limit. They are put back on it.
_FEW = 0.01
# A tilt aims to be this near each figure, in standard deviations. So many times that is a miss.
_NEAR, _MISSED = 0.002, 25


def matched(
    margin: Margin, values: Floats, shares: Floats, is_category: bool, count: int
) -> Floats:
    """`count` values in order. The source has these `values`, in order, in these `shares`."""
    given = margin.statistics
    values, shares = _with_a_value_in_each(margin.parts, values, shares)
    low, high = _limits(given, values)
    smoothly = moved(even_quantiles(values, shares, count), given)
    outside = np.mean((smoothly < low) | (smoothly > high))
    if not (margin.parts or shares.max() >= LUMP or outside > _FEW):
        return smoothly.clip(low, high)
    inside = (low <= values) & (values <= high)
    if inside.any():
        values, shares = values[inside], shares[inside] / shares[inside].sum()
        tilt = shares if is_category else _tilted(margin, values, shares)
        found = even_quantiles(values, _raked(margin.parts, values, tilt), count)
        if margin.parts or np.abs(_gaps(given, values, tilt)).max(initial=0) < _MISSED:
            return found
    return smoothly.clip(low, high)


def moved(x: Floats, given: dict[str, float]) -> Floats:
    """Shifted and stretched to the given centre and spread, in the same order."""
    centre = given.get("mean", given.get("median"))
    if centre is None and "q1" not in given:
        return x
    centre = (given["q1"] + given["q3"]) / 2 if centre is None else centre
    skewed = x.min() >= 0 and centre > 0 and np.mean((x - x.mean()) ** 3) > _SKEWED * x.std() ** 3
    if "mean" in given and "q1" not in given:
        return _with_moments(x, centre, given.get("sd"), skewed)
    quartiles = np.array([given.get(key, centre) for key in QUARTILES])
    if skewed and min(x.min(), quartiles[0]) > 0:
        return np.exp(_with_quartiles(np.log(x), np.log(quartiles), "q1" in given))
    found = _with_quartiles(x, quartiles, "q1" in given)
    return np.maximum(found, 0) if skewed and quartiles[0] >= 0 else found


def tilts(shares: Floats) -> Floats:
    """The usual changes in the log of these successive values' shares: values by directions."""
    powers = normal_scores(shares)[:, None] ** np.arange(1, DEGREE + 1)
    contrasts = orthonormal(powers, shares)
    return contrasts * USUAL_TILTS[: contrasts.shape[1]]


def _limits(given: dict[str, float], values: Floats) -> tuple[float, float]:
    """The table's range, or else 0, 1 or 100 if the source comes up to that and never passes it."""
    figures = [*values[[0, -1]], *(given[key] for key in given if key != "sd")]
    tops = NATURAL_LIMITS[1:][max(figures) <= NATURAL_LIMITS[1:]]
    top = tops[0] if len(tops) and values[-1] > 0.95 * tops[0] and values[0] >= 0 else np.inf
    return given.get("min", 0 if min(figures) >= 0 else -np.inf), given.get("max", top)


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


def _with_a_value_in_each(
    parts: list[Part], values: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """A band or grade that the source lacks gets its value that is nearest to the source's."""
    lacking = [part for part in parts if part.share and not part.holds(values).any()]
    added = [np.clip(np.median(values), *part.ranges[0]) for part in lacking]
    order = np.argsort(values := np.append(values, added))
    return values[order], np.append(shares, np.full(len(added), 1e-4))[order]


def _raked(parts: list[Part], values: Floats, shares: Floats) -> Floats:
    """Each part has its share, spread over its values as before."""
    held = [part.holds(values) for part in parts]
    rest = ~np.any(held, axis=0) if parts else np.ones(len(values), bool)
    totals = [*(part.share for part in parts), max(1 - sum(part.share for part in parts), 0)]
    found = np.zeros(len(values))
    for own, total in zip([*held, rest], totals, strict=True):
        found[own] = total * shares[own] / max(shares[own].sum(), 1e-300)
    return found


def _tilted(margin: Margin, values: Floats, shares: Floats) -> Floats:
    """The least unusual tilt that gives the table's figures."""
    from scipy.optimize import least_squares

    directions = tilts(shares)

    def under(tilt: Floats) -> Floats:
        found = shares * np.exp((scores := directions @ tilt) - scores.max())
        return np.maximum(found / found.sum(), 1e-200)

    def misfit(tilt: Floats) -> Floats:
        own = under(tilt)
        # Raking will make these exact. Here they only say how a trend runs within each band.
        bands = [(part.holds(values) @ own - part.share) / _FEW for part in margin.parts]
        figures = _gaps(margin.statistics, values, _raked(margin.parts, values, own))
        return np.concatenate([tilt, bands, figures])

    start = np.zeros(directions.shape[1])
    return under(least_squares(misfit, start).x if len(start) else start)


def _gaps(given: dict[str, float], values: Floats, shares: Floats) -> Floats:
    """How far each figure is missed, in units of what is near enough."""
    mean = float(shares @ values)
    sd = max(float(shares @ (values - mean) ** 2) ** 0.5, 1e-6 * float(np.ptp(values))) or 1.0
    gaps = [(mean - given["mean"]) / (given.get("sd") or sd)] if "mean" in given else []
    if "sd" in given:  # with heavy tails it rests on a few people
        kurtosis = max(float(shares @ ((values - mean) / sd) ** 4), 1)
        gaps.append((sd - given["sd"]) / (given["sd"] or sd) / kurtosis)
    for key in filter(given.__contains__, QUARTILES):
        # Among ties, a quantile says only that so many lie on either side of it, at most.
        share, below, above = QUARTILES[key], values < given[key], values > given[key]
        spare = _NEAR * (not np.all(below | above))
        excess = max(shares[below].sum() - share, shares[above].sum() - 1 + share)
        gaps.append(max(excess + spare, 0))
    return np.array(gaps) / _NEAR
