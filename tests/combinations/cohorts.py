"""Cohorts with any combination of features, and their exact risks.

Each person has a constant hazard, whose logarithm is the sum of the columns `effect:...`. The
covariates reveal some effects, and the true risk averages over the others.

To add a feature, subclass `Feature` with its config keys and how it changes the cohorts, and list
it in `FEATURES` and in docs/combinations.md. It is then paired with all the others. The tests fail
for a keyword or config key that no feature uses, unless matrix/test_features.py gives a reason.
Then run benchmarks/matrix.py, which adds the new pairs to its file.
"""

import zlib
from functools import cache, cached_property
from itertools import combinations
from types import MappingProxyType

import numpy as np
import pandas as pd
from scipy.special import ndtri

TIMES = np.array([6.0, 12])
RATE = 0.05
SIZES = {"source": 500, "held-out": 500, "target": 150, "earlier": 4000}
# A cohort is sampled from a pool this many times its size.
POOL = 12
POPULATION = 30_000
# The standard deviation of the sites' log hazards.
SPREAD = 0.5


class Feature:
    """The hooks change `people` in place. `draw.role` is a key of SIZES."""

    name: str
    # Variants of one argument exclude each other.
    variant_of = None
    # Another feature that it cannot do without, and so includes.
    includes = None
    # In the config's words, from which the flags and the library's keywords follow.
    config = MappingProxyType({})
    # Of the cohorts for which SIZES will not do.
    sizes = MappingProxyType({})
    # Further columns of X, further subgroups, and the effects that X then reveals.
    covariates = subgroups = reveals = ()
    competing_rate = 0
    # What goes wrong if it is ignored: the `level`, the interval's `width`, the predictions for
    # `people`, what is known of the sites' `spread`, `privacy`, or a `refusal`.
    bites = "level"

    def populate(self, people, draw):
        """Add covariates, labels and effects."""

    def select(self, people, draw):
        """With the outcomes known, lower each person's `chance` of being sampled."""

    def record(self, people, draw):
        """Change what is written down about the sample."""

    def overlook(self, people):
        """The cohort as someone sees it who ignores the feature."""
        return people


class Weights(Feature):
    """The source oversamples the frail, whom no covariate shows; the target, those of high x."""

    name, config = "weights", {"weight": "weight"}

    def populate(self, people, draw):
        people["effect:frailty"] = np.where(draw.rng.random(len(people)) < 0.25, 1.2, -0.4)

    def select(self, people, draw):
        sought = people["x"] > 1 if draw.role == "target" else people["effect:frailty"] > 0
        people["chance"] *= np.where(sought, 1, 0.25)
        people["weight"] = 1 / people["chance"]


class CaseCohort(Feature):
    """All who have the event, and a quarter of the others."""

    name, config = "case-cohort", {"weight": "weight"}

    def select(self, people, draw):
        if draw.role != "target":
            people["chance"] *= np.where(people["event"] == 1, 1, 0.25)
            people["weight"] = 1 / people["chance"]


class Clusters(Feature):
    """Clinics differ in their hazard and, in the target, in x. Each cohort has its own."""

    variant_of, config, bites = "cluster", {"cluster": "clinic"}, "width"

    def __init__(self, name, count, spread):
        self.name, self.count, self.spread = name, count, spread

    def effects(self, count, draw):
        return draw.rng.normal(0, self.spread, count)

    def populate(self, people, draw):
        count = len(people) if draw.is_population else self.count
        clinic = people.index % count
        people["clinic"] = np.array([f"c{k}" for k in range(self.count)])[clinic % self.count]
        people["effect:clinic"] = self.effects(count, draw)[clinic]
        if draw.varies_by_place:
            people["x"] += draw.rng.normal(0, 0.4, count)[clinic]


class ClusterAsCovariate(Clusters):
    """All cohorts share the clinics, so the truth for given people is that of their own clinic."""

    covariates = subgroups = ("clinic",)
    reveals = ("clinic", "region")

    def effects(self, count, draw):
        return np.random.default_rng(draw.seed).normal(0, self.spread, count)


class Strata(Feature):
    """Two regions of fixed size, which hold whole clinics and differ greatly."""

    name, config, bites = "strata", {"strata": "region"}, "width"

    def populate(self, people, draw):
        north = people.index % 2 == 0
        people["region"] = np.where(north, "north", "south")
        people["effect:region"] = np.where(north, 1.5, -1.5)
        if draw.varies_by_place:
            people["x"] += np.where(north, 0.5, -0.5)


class DelayedEntry(Feature):
    """Most enter late, and are never seen if their event came first."""

    name, config = "delayed entry", {"delayed_entry": "entry"}

    def populate(self, people, draw):
        if draw.role != "target":
            people["entry"] = draw.rng.uniform(-2.5, 9, len(people)).clip(0).round(2)


class Start(Feature):
    name, config = "start", {"start": 3.5}


class CompetingCauses(Feature):
    name, config, competing_rate = "competing causes", {"estimands": ["incidence"]}, 0.08

    def overlook(self, people):
        return people.assign(event=people["event"].replace(2, 0))


class Gaps(Feature):
    """The source lacks x mostly for those with an early event; the others lack it at random."""

    name, config = "gaps", {"missing": "impute"}

    def record(self, people, draw):
        early = (people["event"] == 1) & (people["time"] < 8)
        chance = np.where(early, 0.65, 0.05) if draw.role == "source" else 0.1
        people["x"] = people["x"].mask(draw.rng.random(len(people)) < chance)

    def overlook(self, people):
        return people.dropna(subset="x")


class PublishedScore(Feature):
    """It knows a marker that is higher in the target, but runs low and leaves out the group."""

    name, config, reveals = "score", {"score": {"column": "risk", "time": 12}}, ("marker",)

    def populate(self, people, draw):
        people["effect:marker"] = draw.rng.normal(0.7 * (draw.role == "target"), 0.7, len(people))

    def record(self, people, draw):
        hazard = 0.7 * RATE * np.exp(people["effect:x"] + people["effect:marker"])
        total = hazard + draw.world.competing_rate
        risk = hazard / total * -np.expm1(-total * (12 - draw.world.start))
        people["risk"] = risk.round(6).clip(upper=0.999)


class EarlierModel(Feature):
    """Fitted where the hazard is lower, on enough people to learn the effects of twenty trades."""

    name, covariates, reveals, bites = "earlier model", ("trade",), ("trade",), "people"
    variant_of = "base"

    def populate(self, people, draw):
        trade = draw.rng.integers(20, size=len(people))
        people["trade"] = np.array([f"t{k}" for k in range(20)])[trade]
        people["effect:trade"] = np.linspace(-0.9, 0.9, 20)[trade] - 0.3 * (draw.role == "earlier")


class ShortFollowUp(EarlierModel):
    """The source's follow-up ends between the two times, so the later one rests on the base."""

    name, includes, bites = "short follow-up", "earlier model", "refusal"
    end = 8

    def select(self, people, draw):
        if draw.role == "source" and "entry" in people:
            people["chance"] *= people["entry"] < self.end

    def record(self, people, draw):
        if draw.role == "source":
            people["event"] *= people["time"] <= self.end
            people["time"] = people["time"].clip(upper=self.end)


class PublishedTable(Feature):
    """Of so many people that their covariates go together as in the population."""

    name, sizes = "table", {"target": 2000}


class MinCell(Feature):
    """Three people have a rare diet."""

    name, config, bites = "min_cell", {"min_cell": 5}, "privacy"

    def record(self, people, draw):
        people["diet"] = np.where(people.index < 3, "rare", np.resize([*"pppqqqrr"], len(people)))


class Sites(Feature):
    """The source's hospitals, ever smaller. No other cohort has an effect of its own."""

    variant_of, config, bites = "site", {"site": "hospital"}, "spread"

    def __init__(self, name, count):
        self.name, self.count = name, count

    def populate(self, people, draw):
        if draw.role == "source" and not draw.is_population:
            share = 1 / np.arange(1, self.count + 1)
            site = draw.rng.choice(self.count, len(people), p=share / share.sum())
            people["hospital"] = np.array([f"h{k}" for k in range(self.count)])[site]
            people["effect:hospital"] = draw.rng.normal(0, SPREAD, self.count)[site]


class TargetSite(Sites):
    """The other cohorts are in the source's second hospital, whose effect is SPREAD in size."""

    variant_of, reveals, bites = None, ("hospital",), "people"
    config = MappingProxyType({"site": "hospital", "target_site": "h1"})

    def populate(self, people, draw):
        if "hospital" not in people:
            super().populate(people, draw)
        own = people["hospital"] == "h1" if "hospital" in people else slice(None)
        people.loc[own, "effect:hospital"] = SPREAD * (-1) ** draw.seed[-1]


class Heterogeneity(Feature):
    """The spread is known. Without sites, the source is one site and a new one is another."""

    name, config, bites = "heterogeneity", {"heterogeneity": SPREAD}, "spread"


class KnownOutcome(Feature):
    """The target's log hazard is SPREAD off, and a registry has followed others like its people."""

    # The `Case` draws the value.
    name, config = "known outcome", {"known": {"time": 12, "n": 400}}


FEATURES = {
    feature.name: feature
    for feature in (
        Weights(),
        CaseCohort(),
        Clusters("few clusters", 8, 0.6),
        Clusters("many clusters", 50, 0.9),
        ClusterAsCovariate("cluster as covariate", 6, 0.5),
        Strata(),
        DelayedEntry(),
        Start(),
        CompetingCauses(),
        Gaps(),
        PublishedScore(),
        EarlierModel(),
        PublishedTable(),
        MinCell(),
        Sites("few sites", 5),
        Sites("many sites", 80),
        TargetSite("target site", 5),
        Heterogeneity(),
        KnownOutcome(),
        ShortFollowUp(),
    )
}


def compatible(names):
    variants = [FEATURES[name].variant_of for name in names if FEATURES[name].variant_of]
    return len(variants) == len(set(variants))


PAIRS = [pair for pair in combinations(FEATURES, 2) if compatible(pair)]


class Draw:
    """One cohort's random numbers. Without a seed, it is the population: a clinic for each."""

    def __init__(self, world, role, seed):
        self.world, self.role, self.is_population = world, role, seed is None
        # A table cannot show how the target's x goes with its clinics and regions.
        self.varies_by_place = role == "target" and "table" not in world.names
        # Each combination has its own numbers, so that their errors are independent.
        self.seed = [seed or 0, self.is_population, zlib.crc32(" ".join(world.names).encode())]
        self.rng = np.random.default_rng([*self.seed, list(SIZES).index(role) + 1])


class World:
    """The law of the cohorts that have these features."""

    def __init__(self, names):
        self.names = tuple(name for name in FEATURES if name in names)
        self.features = [FEATURES[name] for name in self.names]
        self.config = {key: value for each in self.features for key, value in each.config.items()}
        self.sizes = SIZES | {role: n for each in self.features for role, n in each.sizes.items()}
        self.start = self.config.get("start", 0)
        self.competing_rate = sum(each.competing_rate for each in self.features)
        self.covariates = ["x", "group", *self._all("covariates")]
        self.subgroups = ["group", *self._all("subgroups")]
        self._revealed = [f"effect:{name}" for name in ("x", "group", *self._all("reveals"))]

    def _all(self, attribute):
        return [name for each in self.features for name in getattr(each, attribute)]

    def _people(self, n, draw):
        people = pd.DataFrame({"x": draw.rng.normal(0.6 * (draw.role == "target"), 0.9, n)})
        second = draw.rng.random(n) < 0.5
        people["group"], people["effect:group"] = np.where(second, "b", "a"), 0.5 * second - 0.25
        for each in self.features:
            each.populate(people, draw)
        people["effect:x"] = 0.6 * people["x"]
        people["known"] = people.filter(self._revealed).to_numpy().sum(axis=1)
        people["hidden"] = people.filter(like="effect:").to_numpy().sum(axis=1) - people["known"]
        return people

    def cohort(self, role, seed):
        draw, n = Draw(self, role, seed), self.sizes[role]
        people, rng = self._people(POOL * n, draw), draw.rng
        rate = RATE * np.exp(people["known"] + people["hidden"]).to_numpy()
        failure = rng.exponential(1 / (rate + self.competing_rate))
        cause = np.where(rng.random(len(rate)) * (rate + self.competing_rate) < rate, 1, 2)
        entry = np.asarray(people.get("entry", 0))
        censoring = entry + rng.uniform(0, 40, len(rate))
        people["time"] = np.ceil(np.minimum(failure, censoring) * 1e4) / 1e4
        people["event"] = cause * (failure < censoring)
        people["chance"] = 1.0
        for each in self.features:
            each.select(people, draw)
        people = people[(failure > entry) & (rng.random(len(rate)) < people["chance"])]
        # Evenly through the regions, so that each has its share of the pool and no more.
        order = np.lexsort([rng.random(len(people)), people.index % 2 * ("region" in people)])
        chosen = order[np.linspace(0, len(people) - 1, n).astype(int)]
        people = people.iloc[rng.permutation(chosen)].reset_index(drop=True)
        for each in self.features:
            each.record(people, draw)
        return people

    @cached_property
    def _populations(self):
        return {
            role: self._people(POPULATION, Draw(self, role, None))[["group", "known", "hidden"]]
            for role in ("source", "target")
        }

    @cached_property
    def _curves(self):
        """On a grid of known effects: the chance of reaching the start, and the risks after it."""
        grid = np.linspace(-7, 7, 281)
        hidden = np.quantile(self._populations["source"]["hidden"], (np.arange(400) + 0.5) / 400)
        rate = RATE * np.exp(grid[:, None] + hidden)
        total = rate + self.competing_rate
        reach = np.exp(-total * self.start)
        risks = [(rate / total * (reach - np.exp(-total * t))).mean(axis=1) for t in TIMES]
        return grid, reach.mean(axis=1), np.array(risks) / reach.mean(axis=1).clip(1e-300)

    def risk(self, people, site_effect=0):
        """People by times: the risk of event 1 after the start, given their covariates."""
        grid, _, risks = self._curves
        known = people["known"].to_numpy() + site_effect
        return np.column_stack([np.interp(known, grid, each) for each in risks])

    def conditional_risk(self, people, site_effect=0):
        """By the second time, given no event of any cause by the first."""
        hidden = np.quantile(self._populations["source"]["hidden"], (np.arange(400) + 0.5) / 400)
        rate = RATE * np.exp(people[["known"]].to_numpy() + site_effect + hidden)
        then, later = (np.exp(-(rate + self.competing_rate) * t) for t in TIMES)
        return np.mean(rate / (rate + self.competing_rate) * (then - later), 1) / then.mean(axis=1)

    def mean_risk(self, people, subgroups=(), site_effect=0):
        """Over everyone, and then over each level: subgroups by times, in one column."""
        risk = self.risk(people, site_effect)
        weight = np.asarray(people.get("weight", np.ones(len(people))))
        levels = [
            (people[c] == level).to_numpy() for c in subgroups for level in _levels(people[c])
        ]
        masks = [np.ones(len(people), bool), *levels]
        return np.concatenate([np.average(risk[rows], 0, weight[rows]) for rows in masks])

    def has(self, name):
        return any(name in (each.name, each.includes) for each in self.features)

    @property
    def is_local(self):
        """An update on one site's outcomes speaks for that site."""
        return self.has("earlier model") and "site" not in self.config

    @property
    def has_new_sites(self):
        """Whether the target is any new site, and the world says how those differ."""
        keys = set(self.config)
        is_any = not (keys & {"target_site", "known"} or self.is_local)
        return is_any and bool(keys & {"site", "heterogeneity"})

    def in_new_sites(self, people):
        """Sites by times: these people's mean risk in each of 100 equally likely new sites."""
        spread = SPREAD * (1 if "site" in self.config else np.sqrt(2))
        effects = spread * ndtri((np.arange(100) + 0.5) / 100)
        return np.array([self.mean_risk(people, site_effect=each) for each in effects])

    def target_risk(self, site_effect):
        """In the population that the target was sampled from, overall and by group."""
        return self.mean_risk(self._populations["target"], ["group"], site_effect)

    @cached_property
    def source_risk(self):
        """Among those of the source's population who reach the start, overall and by group."""
        people, (grid, reach, _) = self._populations["source"], self._curves
        reaching = people.assign(weight=np.interp(people["known"], grid, reach))
        return self.mean_risk(reaching, ["group"])


def _levels(column):
    return sorted(column.unique())


@cache
def world(*names):
    return World(names)
