"""Covariates of the whole population, and of the shifted cohorts drawn from it."""

from functools import cache

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.errors import InputError, check_choice
from mcsurv.settings.study import Covariates, Formula, Simulation
from mcsurv.simulation.formulas import Columns, formula_values

# Each round of rejection sampling draws this many people for each one wanted.
_OVERSAMPLING = 4
# By then fewer than 1 in 4,000 are accepted, which is a mistake in the design.
_MAX_ROUNDS = 1000


def draw_population(covariates: Covariates, n: int, rng: np.random.Generator) -> Columns:
    """Real people's covariates, normal ones, each binary one in turn, and categories from 1 up."""
    columns = {}
    if covariates.dataset:
        people = _observed(covariates.dataset, tuple(covariates.observed.values()))
        columns = dict(
            zip(covariates.observed, people[rng.integers(len(people), size=n)].T, strict=True)
        )
    normal = rng.standard_normal((len(covariates.normal), n))
    if len(normal) > 1:
        rho = covariates.correlation
        normal[1] = rho * normal[0] + np.sqrt(1 - rho**2) * normal[1]
    if shared := covariates.common_correlation:
        normal = np.sqrt(1 - shared) * normal + np.sqrt(shared) * rng.standard_normal(n)
    for (name, variance), values in zip(covariates.normal.items(), normal, strict=True):
        columns[name] = np.sqrt(variance) * values
    for name, formula in covariates.transformed.items():
        check_choice("normal covariate in transformed", name, covariates.normal)
        columns[name] = formula_values(formula, columns)
    if not columns:
        raise InputError("A design needs a normal or an observed covariate.")
    for name, probability in covariates.binary.items():
        columns[name] = (rng.random(n) < formula_values(probability, columns)).astype(float)
    for name, levels in covariates.categorical.items():
        columns[name] = 1.0 + rng.integers(levels, size=n)
    return columns


@cache
def _observed(dataset: str, formulas: tuple[Formula, ...]) -> Floats:
    """The complete rows. These imports load pandas, which other designs do without."""
    from mcsurv.data.cleaning.columns import numbers
    from mcsurv.data.cleaning.expressions import derived_column
    from mcsurv.data.open_cohorts.datasets import read_dataset

    table = read_dataset(dataset)
    people = np.column_stack([numbers(derived_column(each, table)) for each in formulas])
    return people[~np.isnan(people).any(axis=1)]


def with_terms(design: Simulation, columns: Columns) -> Columns:
    """The covariates and the design's named terms: all that its formulas may use."""
    columns = dict(columns)
    for name, formula in design.terms.items():
        columns[name] = formula_values(formula, columns)
    return columns


def acceptance(design: Simulation, columns: Columns) -> Floats:
    """Each cohort's density relative to the population's: a row per source, then the target's."""
    log_odds = np.array([formula_values(each, columns) for each in [*design.membership, 0]])
    tilted = design.sampling == "power"
    odds = np.exp((log_odds - log_odds.max(axis=0)) * (1 if tilted else design.shift))
    return (odds / odds.sum(axis=0)) ** (design.shift if tilted else 1)


def draw_cohorts(design: Simulation, rng: np.random.Generator) -> list[Floats]:
    """The covariates of each source and then of the target, by rejection sampling."""
    sizes = [*design.source_sizes, design.target_size]
    if len(design.membership) != len(sizes) - 1:
        raise InputError("A design needs one membership formula for each of its source_sizes.")
    cohorts = []
    for number, size in enumerate(sizes):
        kept: list[Floats] = []
        while sum(map(len, kept)) < size:
            if len(kept) == _MAX_ROUNDS:
                raise InputError("Almost nobody belongs to a cohort. Weaken membership or shift.")
            columns = draw_population(design.covariates, _OVERSAMPLING * size, rng)
            accepted = (
                rng.random(_OVERSAMPLING * size)
                < acceptance(design, with_terms(design, columns))[number]
            )
            kept.append(np.column_stack(list(columns.values()))[accepted])
        cohorts.append(np.vstack(kept)[:size])
    return cohorts
