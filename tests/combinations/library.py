"""One draw of a combination, put to the library."""

import zlib
from functools import cache, cached_property

import numpy as np
import pandas as pd

import mcsurv
from combinations.cohorts import FEATURES, SPREAD, TIMES, world

# The config's keys that name a column, and the library's keyword for each.
COLUMNS = {
    "weight": "sample_weight",
    "cluster": "cluster",
    "strata": "strata",
    "delayed_entry": "delayed_entry",
}
# Those that the model and `mcsurv.audit` take as they are.
SETTINGS = ["start", "missing"]
ENDS = ["estimate", "lower", "upper"]
PREDICTION = ["prediction_lower", "prediction_upper"]
# The attributes of `Case` that give a table with an estimate, its interval and the truth.
OPERATIONS = [
    "estimate",
    "estimate_population",
    "predict",
    "contrast",
    "quantile",
    "conditional",
    "observed",
    "observed_over_expected",
]


class Case:
    """`ignored` names a feature that the data have, and that the analysis leaves out."""

    def __init__(self, names, seed, ignored=None):
        self.world, self.seed, self.ignored = world(*names), seed, ignored
        self.told = world(*(name for name in names if name != ignored))
        self.config, self.subgroups = self.told.config, self.world.subgroups

    def has(self, name):
        return self.told.has(name)

    def _cohort(self, role):
        people = self.world.cohort(role, self.seed)
        return FEATURES[self.ignored].overlook(people) if self.ignored else people

    source = cached_property(lambda self: self._cohort("source"))
    held_out = cached_property(lambda self: self._cohort("held-out"))
    target = cached_property(lambda self: self._cohort("target"))

    @cached_property
    def score(self):
        return mcsurv.Score(**self.config["score"]) if "score" in self.config else None

    @property
    def columns(self):
        """A base's come first, as on the command line: the sampler's draws follow their order."""
        inherited = self.earlier.feature_names_in_ if self.has("earlier model") else []
        return list(dict.fromkeys([*inherited, *self.own_columns]))

    @property
    def own_columns(self):
        return [*self.world.covariates, *([self.score.column] if self.score else [])]

    def data(self, people):
        return people[self.columns], people[["time", "event"]]

    def design(self, people, only=COLUMNS):
        """The keywords for those of the config's columns that this cohort has."""
        named = {key: self.config[key] for key in only if key in self.config}
        return {COLUMNS[key]: people[name] for key, name in named.items() if name in people}

    @property
    def question(self):
        """The keywords that the model and `mcsurv.audit` share."""
        [estimand] = self.world.config.get("estimands", ["survival"])
        return {"estimand": estimand} | {k: self.config[k] for k in SETTINGS if k in self.config}

    @property
    def settings(self):
        base = self.earlier if self.has("earlier model") else self.score
        return self.question | {"base": base, "heterogeneity": self.config.get("heterogeneity")}

    @property
    def earlier(self):
        """It has the same causes and score, and none of this cohort's design."""
        return _earlier(*filter(self.has, ["competing causes", "score", "earlier model"]))

    @cached_property
    def model(self):
        model = mcsurv.MulticalibratedSurvival(
            TIMES, progress=False, random_state=self.seed, **self.settings
        )
        site = self.source.get(self.config.get("site"))
        return model.fit(*self.data(self.source), **self.design(self.source), site=site)

    @property
    def site(self):
        """The target's, if it is one of the source's."""
        return self.config.get("target_site")

    @cached_property
    def site_effect(self):
        """That of the source's average site, where a size counts up to three times the median."""
        if "hospital" not in self.source or "target site" in self.world.names:
            return 0
        sites = self.source.assign(size=self.source.get("weight", 1)).groupby("hospital")
        sizes = sites["size"].sum()
        shares = sizes.clip(upper=3 * sizes.median())
        return np.average(sites["effect:hospital"].first(), weights=shares)

    @cached_property
    def target_effect(self):
        """That of the target's site. Only a known outcome can show that it is not the average."""
        is_the_sources = self.world.has("target site") or self.world.is_local
        differs = self.world.has("known outcome") and not is_the_sources
        return self.site_effect + differs * SPREAD * (-1) ** self.seed

    def known_of(self, people):
        """The registry's figure for people like these, as a config has it; None without one."""
        if not (figure := self.config.get("known")):
            return None
        rng = np.random.default_rng([self.seed, zlib.crc32(" ".join(self.world.names).encode())])
        risks = self.world.mean_risk(people, site_effect=self.target_effect)
        events = rng.binomial(figure["n"], risks[list(TIMES).index(figure["time"])])
        return figure | {"value": float(self.on_its_scale(events / figure["n"]))}

    def of_the_site(self, people):
        """The keywords that say what is known of these people's site."""
        figure = self.known_of(people)
        return {"site": self.site, "known": figure and mcsurv.Known(**figure)}

    @cached_property
    def table(self):
        """The target's Table 1, weighted as a survey's would be."""
        table = {}
        for name in self.columns:
            people = self.target.dropna(subset=name)
            values, weight = people[name], people.get("weight", pd.Series(1.0, people.index))
            if pd.api.types.is_numeric_dtype(values):
                mean, variance = np.average(values, weights=weight), np.cov(values, aweights=weight)
                table[name] = {"mean": float(mean), "sd": float(np.sqrt(variance))}
            else:
                table[name] = (weight.groupby(values).sum() / weight.sum()).to_dict()
        return table

    def aim(self, only=("weight",)):
        """The target as it is passed, and its keywords."""
        if self.has("table"):
            return mcsurv.Summary(self.table, n=len(self.target)), self.of_the_site(self.target)
        if self.ignored == "table":
            return self.source, {}
        return self.target, self.design(self.target, only) | self.of_the_site(self.target)

    def on_its_scale(self, risk):
        """From a risk to the estimand, and back."""
        return risk if self.world.competing_rate else 1 - risk

    @cached_property
    def estimate(self):
        """For the target's very people."""
        target, keywords = self.aim()
        found = self.model.estimate(target, self.subgroups, **keywords)
        truth = self.world.mean_risk(self.target, self.subgroups, self.target_effect)
        return found.assign(truth=self.on_its_scale(truth))

    @cached_property
    def estimate_population(self):
        """With the target's own clusters and strata. A table has none."""
        if self.has("table"):
            return self.estimate[:6]
        target, keywords = self.aim(COLUMNS)
        found = self.model.estimate(target, ["group"], population=True, **keywords)
        return found.assign(truth=self.on_its_scale(self.world.target_risk(self.target_effect)))

    @cached_property
    def few(self):
        """The first of the target, or its table; how it is passed; and its keywords."""
        if self.has("table"):
            return self.target, *self.aim()
        people = self.target[:40]
        return people, people, self.design(people, ["weight"]) | self.of_the_site(people)

    @cached_property
    def quantile(self):
        """For the share that has truly had the event by the first time."""
        people, target, keywords = self.few
        share = self.world.mean_risk(people, site_effect=self.target_effect)[0]
        found = self.model.quantile(target, share, **keywords)
        return found.assign(truth=TIMES[0], upper=found["upper"].clip(upper=10 * TIMES[-1]))

    @cached_property
    def conditional(self):
        """The second time, asked for anew, given the first."""
        people, target, keywords = self.few
        found = self.model.estimate(target, times=TIMES[1:], given=TIMES[0], **keywords)
        risk = self.world.conditional_risk(people, self.target_effect)
        return found.assign(truth=self.on_its_scale(np.average(risk, 0, people.get("weight"))))

    @cached_property
    def conditional_of_each(self):
        people = self.target[:30]
        keywords = self.of_the_site(people.drop(columns="weight", errors="ignore"))
        keywords |= {"times": TIMES[1:], "given": np.full(30, TIMES[0])}
        ends = (
            self.model.predict(people, **keywords),
            *self.model.predict_interval(people, **keywords),
        )
        truth = self.on_its_scale(self.world.conditional_risk(people, self.target_effect))
        columns = (np.ravel(each)[:30] for each in [*ends, truth])
        table = pd.DataFrame(dict(zip([*ENDS, "truth"], columns, strict=True)))
        return table[people["x"].notna().to_numpy()]

    def ends_for(self, model, people):
        # A prediction takes no weights, so the figure is for these people as they are.
        keywords = self.of_the_site(people.drop(columns="weight", errors="ignore"))
        return model.predict(people, **keywords), *model.predict_interval(people, **keywords)

    @cached_property
    def predict(self):
        """The truth is unknown for someone with a gap."""
        people = self.target[:30]
        ends = self.ends_for(self.model, people)
        truth = self.on_its_scale(self.world.risk(people, self.target_effect))
        truth[people["x"].isna()] = np.nan
        return pd.DataFrame(dict(zip([*ENDS, "truth"], map(np.ravel, [*ends, truth]), strict=True)))

    @cached_property
    def compared(self):
        """A few of the target, or all of its table, and a few of the source's kind."""
        people, other = (each.dropna()[:20] for each in (self.target, self.held_out))
        return self.target if self.has("table") else people, other

    @cached_property
    def contrast(self):
        target, other = self.compared
        weights = tuple(self.design(each).get("sample_weight") for each in self.compared)
        if self.has("table"):
            target, weights = self.aim()[0], (None, weights[1])
        found = self.model.contrast(target, other, sample_weight=weights, site=self.site)
        risks = [self.world.mean_risk(p, site_effect=self.site_effect) for p in self.compared]
        ours, theirs = map(self.on_its_scale, risks)
        return found.assign(truth=ours - theirs)

    @cached_property
    def new_sites_held(self):
        """The share of new sites whose truth is within the prediction interval, by operation."""
        whole, ours, theirs = (
            self.on_its_scale(self.world.in_new_sites(p)) for p in (self.target, *self.compared)
        )
        truths, held = {"estimate": whole, "contrast": ours - theirs}, {}
        for operation, truth in truths.items():
            lower, upper = getattr(self, operation)[PREDICTION][: len(TIMES)].to_numpy().T
            held[operation] = np.mean((lower <= truth) & (truth <= upper))
        return held

    @cached_property
    def audit_of_truth(self):
        return self.audit_of(self.on_its_scale(self.world.risk(self.held_out)), self.held_out)

    def audit_of(self, predictions, people):
        keywords = self.question | self.design(people) | {"thresholds": [0.3]}
        return mcsurv.audit(predictions, *self.data(people), TIMES, ["group"], **keywords)

    @cached_property
    def observed(self):
        return measure(self.audit_of_truth, "observed").assign(truth=self.world.source_risk)

    @cached_property
    def observed_over_expected(self):
        return measure(self.audit_of_truth, "observed_over_expected").assign(truth=1.0)

    def audit(self):
        people = self.held_out
        return self.model.audit(*self.data(people), **self.design(people))

    def validation(self):
        """Of the score, which takes as keywords what an estimator has as settings."""
        people = self.source
        keywords = self.design(people) | {"site": people[self.config["site"]], "times": TIMES}
        keywords |= {key: value for key, value in self.question.items() if key != "missing"}
        return mcsurv.validate(self.score, *self.data(people), **keywords)

    def brier(self, model):
        design = self.design(self.held_out, ["weight", "delayed_entry"])
        return -model.score(*self.data(self.held_out), **design)


@cache
def _earlier(*names):
    case = Case(names, 0)
    model = mcsurv.MulticalibratedSurvival(TIMES, progress=False, base=case.score, **case.question)
    people = case.world.cohort("earlier", 0)
    return model.fit(people[case.own_columns], people[["time", "event"]])


def measure(audit, name, model=None):
    table = audit.performance
    table = table[(table["measure"] == name) & (table["model"] == (model or table["model"]))]
    return table.reset_index(drop=True)


def errors(table):
    """In standard errors, taken from the end of the interval that faces the truth."""
    table = table.dropna(subset="truth")
    error = table["estimate"] - table["truth"]
    end = table["lower"].where(error > 0, table["upper"])
    return (1.96 * error / (end - table["estimate"]).abs()).to_numpy()
