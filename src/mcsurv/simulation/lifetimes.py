"""Distributions of failure and censoring times given covariates: draws, and their exact means."""

from dataclasses import dataclass

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.errors import InputError
from mcsurv.settings.study import Lifetime
from mcsurv.simulation.formulas import Columns, formula_values


@dataclass
class Weibull:
    """Cumulative hazard rate * t^shape * exp(log_hazard_ratio)."""

    rate: Floats
    shape: Floats
    log_hazard_ratio: Floats

    @property
    def scale(self) -> Floats:
        return (self.rate * np.exp(self.log_hazard_ratio)) ** (-1 / self.shape)

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.scale * rng.weibull(self.shape)

    def survival(self, t: float) -> Floats:
        return np.exp(-((t / self.scale) ** self.shape))

    def rmst(self, t: float) -> Floats:
        from scipy.special import gamma, gammainc

        power = 1 / self.shape
        return self.scale * gamma(1 + power) * gammainc(power, (t / self.scale) ** self.shape)


@dataclass
class LogNormal:
    mean: Floats
    sd: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        return rng.lognormal(self.mean, self.sd)

    def survival(self, t: float) -> Floats:
        from scipy.special import ndtr

        return ndtr((self.mean - np.log(max(t, 1e-300))) / self.sd)

    def rmst(self, t: float) -> Floats:
        tilted = LogNormal(self.mean + self.sd**2, self.sd)
        return np.exp(self.mean + self.sd**2 / 2) * (1 - tilted.survival(t)) + t * self.survival(t)


@dataclass
class Uniform:
    upper: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        return rng.uniform(0, self.upper)

    def survival(self, t: float) -> Floats:
        return np.maximum(1 - t / self.upper, 0)

    def rmst(self, t: float) -> Floats:
        reached = np.minimum(t, self.upper)
        return reached - reached**2 / (2 * self.upper)


@dataclass
class Changing:
    """A Weibull hazard whose log hazard ratio jumps from `before` to `after` at the time `at`."""

    rate: Floats
    shape: Floats
    at: Floats
    before: Floats
    after: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        hazard, change = rng.exponential(size=len(self.rate)) / self.rate, self.at**self.shape
        early = np.minimum(hazard / np.exp(self.before), change)
        late = np.maximum(hazard - early * np.exp(self.before), 0) / np.exp(self.after)
        return (early + late) ** (1 / self.shape)

    def survival(self, t: float) -> Floats:
        early = np.minimum(t, self.at) ** self.shape
        late = t**self.shape - early
        return np.exp(-self.rate * (early * np.exp(self.before) + late * np.exp(self.after)))


Distribution = Weibull | LogNormal | Uniform | Changing
_DISTRIBUTIONS = {
    "weibull": Weibull,
    "lognormal": LogNormal,
    "uniform": Uniform,
    "changing": Changing,
}
_SIGNED = {"log_hazard_ratio", "mean", "before", "after"}


def lifetime(spec: Lifetime, columns: Columns) -> Distribution:
    """Each row's distribution, from `{name: {parameter: formula}}`."""
    chosen = [name for name, parameters in spec.items() if parameters is not None]
    if len(chosen) != 1:
        raise InputError(f"A time has one distribution, not {chosen}. Set the others to null.")
    formulas = spec[chosen[0]] or {}
    values = {key: formula_values(formula, columns) for key, formula in formulas.items()}
    for key in values.keys() - _SIGNED:
        if not np.all(values[key] > 0):
            raise InputError(f"{chosen[0]}.{key} must be positive for everyone.")
    return _DISTRIBUTIONS[chosen[0]](**values)
