"""Every prior of the recommended estimator. Scales are standard deviations of log hazard ratios."""

from typing import NamedTuple


class LinkPrior(NamedTuple):
    """Its `probability`, and the `unit` on its scale that a log hazard ratio of 1 comes to."""

    probability: float
    unit: float


class TermPrior(NamedTuple):
    """A Beta(present, absent) prior on the share of a kind's terms in use, and their size."""

    present: float
    absent: float
    size: float


class FamilyPrior(NamedTuple):
    """The scale of a family of auditors, for one unit of an auditor, is log-normal around `usual`.

    The learned value is multiplied by `widen` and kept above `least`, since an estimate for a
    shifted target suffers more from the bias of shrinkage than a prediction for one person does.
    Intervals extend towards the fit whose scales are `unshrunk` times as wide again.
    """

    usual: float
    least: float = 0.0
    widen: float = 1.0
    unshrunk: float = 1.0


class Flaw(NamedTuple):
    """One way for a borrowed base to be wrong, and the scales of the families that it frees."""

    probability: float
    scales: dict[str, float]


class LogNormal(NamedTuple):
    median: float
    log_sd: float


class Pattern(NamedTuple):
    """How sites differ: `early` on, and in the `slope` on risk, each against what lasts."""

    probability: float
    early: float
    slope: float


# The built-in base. Where few events cannot tell the links apart, proportional hazards is usual.
LINKS = {
    "hazards": LinkPrior(0.6, unit=1.0),
    "odds": LinkPrior(0.25, unit=1.4),
    "probit": LinkPrior(0.15, unit=0.8),
}
TERMS = {
    # Covariates are chosen because they matter, so most have a slope.
    "linear": TermPrior(20.0, 1.0, size=2.0),
    # Rare levels of a category have a share of their own, so that many idle ones hide no slope.
    "level": TermPrior(1.0, 1.0, size=0.7),
    # About one of the ten or so bends of a covariate, and a sharp step more rarely.
    "curve": TermPrior(0.5, 10.0, size=1.0),
    "step": TermPrior(0.5, 30.0, size=1.5),
    # Plain interactions are common but small; there are hundreds of shaped ones, and few are real.
    "product": TermPrior(1.0, 4.0, size=0.5),
    "shaped product": TermPrior(0.7, 40.0, size=1.5),
    # A corner of three thresholds is the best of some thousands, so its odds are that much lower.
    "corner": TermPrior(0.1, 500.0, size=2.5),
    # A baseline seldom has a textbook form, while most effects are steady in time.
    "baseline": TermPrior(1.5, 5.0, size=1.0),
    "timed": TermPrior(0.7, 15.0, size=0.6),
}
# A usual log hazard ratio for one standard deviation, which is the unit of `TermPrior.size`.
USUAL_EFFECT = 0.3
# The intercept and log time are all but free: a scale of 10.
FREE_PRECISION = 0.01
# The sampler's starting fits have scales of 2, but 0.25 for a rare level, which may have no events.
INITIAL_PRECISION, INITIAL_LEVEL_PRECISION = 0.25, 16.0
# Against a survival curve that rises again: each rise of 0.45 costs about 1 in log-likelihood.
MONOTONE_PRECISION = 10.0

# The calibration.
FAMILIES = {
    "level": FamilyPrior(0.5, least=0.5),
    "baseline": FamilyPrior(0.08, least=0.07, unshrunk=4),
    "slopes": FamilyPrior(0.05, least=0.1, widen=2, unshrunk=4),
    "binaries": FamilyPrior(0.06, least=0.12, widen=2, unshrunk=4),
    "category": FamilyPrior(0.2, least=0.6, widen=3, unshrunk=4),
    "risk": FamilyPrior(0.04, least=0.03, unshrunk=4),
    # Where some are cured, effects change with time in a way that no link has.
    "risk in time": FamilyPrior(0.03, least=0.025, unshrunk=8),
    "curves": FamilyPrior(0.04),
    "timed": FamilyPrior(0.03, unshrunk=8),
    "products": FamilyPrior(0.02),
    # These three serve only a borrowed base.
    "later": FamilyPrior(0.3, least=0.3),
    "later effects": FamilyPrior(0.06),
    "groups": FamilyPrior(0.05),
    # One group that stood out from noise.
    "pocket": FamilyPrior(0.5, least=0.1, widen=2),
}
# The standard deviation of a family's log scale.
LOG_SCALE_SPREAD = 1.0
# One standard deviation of a level's log share may matter as much as this many levels' own scales.
SHARE_TREND = 2.0

# A borrowed base has one flaw from each of these lists, independently.
LEVEL_FLAWS = [Flaw(0.6, {}), Flaw(0.4, {"level": 0.4})]
OTHER_FLAWS = [
    [Flaw(0.6, {}), Flaw(0.4, {"risk": 0.15})],
    [Flaw(0.8, {}), Flaw(0.2, {"baseline": 0.2, "risk in time": 0.06})],
    [
        Flaw(0.5, {}),
        Flaw(0.3, {"slopes": 0.07, "binaries": 0.08, "category": 0.15}),
        Flaw(0.2, {"slopes": 0.2, "binaries": 0.22, "category": 0.35}),
    ],
]
# The odds, against all those combinations, that it is simply right, or wrong in every way.
RIGHT_ODDS, ALL_WRONG_ODDS = 1.5, 0.2
# The odds of one failed group besides, and that group's scale.
GROUP_ODDS, GROUP_SCALE = 2.0, 0.7
# An earlier model differs here as its sites did. At these odds, it has one flaw besides, or none.
UPDATE_FLAWS = [
    Flaw(0.65, {}),
    Flaw(0.2, {"slopes": 0.07, "binaries": 0.08, "category": 0.15}),
    Flaw(0.05, {"slopes": 0.2, "binaries": 0.22, "category": 0.35}),
]
# The other flaws: one failed group; a place unlike its sites in every way; and a difference that
# passes when the local follow-up ends, with its scale.
UPDATE_GROUP_ODDS, UNLIKE_ODDS = 0.05, 0.03
PASSING_ODDS, PASSING_SCALE = 0.05, 0.5
# Past a short follow-up, a score's cumulative hazard grows as this power of time.
SCORE_SHAPE = LogNormal(1.0, 0.5)
# The slope on one standard deviation of a score has a scale of 1.
SCORE_SLOPE_PRECISION = 1.0

# Between sites: the standard deviation of the log hazard. With no sites seen, its median is
# the larger of the two that `benchmarks/sites.py` chooses. Sites should overrule that, even if few,
# so with them it is flat on the log scale over a wide range, beyond which it falls off as a normal.
UNSEEN_SPREAD = LogNormal(0.12, 1.0)
SEEN_SPREAD = LogNormal(0.06, 0.7), LogNormal(0.6, 0.45)
# The ways in which it may act.
SITE_PATTERNS = [
    Pattern(0.4, early=0.0, slope=0.0),
    Pattern(0.1, early=0.0, slope=0.4),
    Pattern(0.35, early=0.5, slope=0.25),
    Pattern(0.15, early=1.2, slope=0.25),
]
# The scales of the first fit, wide enough that it compares people within sites.
INITIAL_SITE_SCALES = (0.4, 0.1, 0.05)
# Against that spread: how far a site may differ in one subgroup, or one period, that has a known
# outcome; and in which of its components the model's own error is likeliest to lie.
SUBGROUP_SPREAD, PERIOD_SPREAD = 0.25, 0.25
ERROR_PATTERN = (1.0, 0.4, 0.2)
