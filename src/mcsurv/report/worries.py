"""What to worry about in a study, from every subgroup and time. Each worry names the worst."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtri

from mcsurv.arrays import Floats
from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.report.answer import Answer
from mcsurv.report.pages import number
from mcsurv.survival.estimands import Estimand

# Its kind, and what was found.
Worry = tuple[str, str]

# Below this share of the source, weighting leaves few people who resemble the target.
_LOW_OVERLAP = 0.25
# A standardised difference that weighting should not leave.
_IMBALANCED = 0.25
_FEW_EVENTS, _MUCH_EXCLUDED = 50, 0.1
# With this heterogeneity, one site in ten has over 1.5 times the average site's hazard.
_WIDE_HETEROGENEITY = 0.3
# These make other assumptions than the leading method, and are not noisy by design.
_KNOW_SITES = ("recommended", "complete-case")
_POOL_SITES = ("cox", "doubly-robust", "balanced")
_IN_WORDS = {
    "recommended": "the model without the score",
    "complete-case": "the complete-case analysis",
    "cox": "the Cox model",
    "doubly-robust": "the doubly robust estimator",
    "balanced": "weighting to the target's means and spreads",
}
_CELL = ["subgroup", "time"]


def worries_of_answer(answer: Answer) -> Iterator[Worry]:
    for look in (_far_out, _observed, _extrapolation, _overlap, _balance, _disagreement):
        yield from look(answer)


def _place(answer: Answer, row: pd.Series) -> str:
    who = "everyone" if row["subgroup"] == EVERYONE else row["subgroup"]
    return f"{who} {answer.when(row['time'])}"


def _for_many_looks(answer: Answer, cells: pd.DataFrame) -> Floats:
    """Bonferroni's factors on 95% half-widths, so that the looks together err 5% of the time.

    The headline matters most, so it has half of the 5%, and the other cells share the rest.
    """
    others = len(answer.ours) - 1
    is_headline = (cells["subgroup"] == EVERYONE) & (cells["time"] == answer.headline["time"])
    share = np.where(is_headline, 0.5, 0.5 / others) if others else np.ones(len(cells))
    return ndtri(1 - 0.025 * share) / ndtri(0.975)


def _reach(rows: pd.DataFrame, towards: pd.Series, interval: str = "") -> pd.Series:
    """The half-width of each row's interval, on the side that faces a value."""
    end = rows[f"{interval}upper"].where(towards > rows["estimate"], rows[f"{interval}lower"])
    return (end - rows["estimate"]).abs()


def _beside(ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Their rows for our cells, and our row for each of those."""
    theirs = theirs.merge(ours[_CELL]).dropna(subset="estimate").reset_index(drop=True)
    return theirs[_CELL].merge(ours, how="left"), theirs


def _far_out(answer: Answer) -> Iterator[Worry]:
    for message in filter(None, answer.known.get("warning", [])):
        yield "Known outcome", message


def _observed(answer: Answer) -> Iterator[Worry]:
    """All cells share the target's site, so only their noise is widened for the many looks."""
    if "observed" not in answer.checks:
        return
    ours, seen = _beside(answer.ours, answer.check("observed").dropna(subset="lower"))
    gap = (seen["estimate"] - ours["estimate"]).abs()
    narrow, wide = (_reach(ours, seen["estimate"], kind) for kind in ("", "prediction_"))
    # A group without events has no measured noise, but its risk may be up to -log(0.025) / n.
    span = Estimand(answer.headline["estimand"]).span(ours["time"], answer.study.start or 0)
    own = np.maximum(_reach(seen, ours["estimate"]), -np.log(0.025) * span / ours["n"])
    noise = _for_many_looks(answer, ours) * np.hypot(narrow, own)
    past_narrow, past_wide = gap / noise, gap / np.sqrt(noise**2 + wide**2 - narrow**2)
    if not (past_narrow > 1).any():
        return
    past = past_wide if (missed := (past_wide > 1).any()) else past_narrow
    worst, observed = ours.loc[past.idxmax()], seen["estimate"][past.idxmax()]
    has_two = missed and not answer.has_one_interval
    ends = worst[["prediction_lower", "prediction_upper"] if missed else ["lower", "upper"]]
    found = (
        f"In {(past > 1).sum()} of {len(past)} subgroups and times they lie outside the "
        f"{'prediction' if has_two else '95%'} interval by more than noise. The worst is "
        f"{_place(answer, worst)}: {answer.value(observed)}, against {answer.between(*ends)}."
    )
    covered = " The prediction interval allows for them: quote that, and not the narrower one."
    yield "Observed outcomes", found + covered * (not missed)


def _extrapolation(answer: Answer) -> Iterator[Worry]:
    ours = answer.ours
    if len(flagged := ours[ours["extrapolated"] > 0]):
        worst = flagged.loc[(flagged["upper"] - flagged["lower"]).idxmax()]
        found = f"{len(flagged)} of {len(ours)} estimates rest on it; the table marks them."
        yield "Extrapolation", f"{found} The least certain is {_place(answer, worst)}."


def _overlap(answer: Answer) -> Iterator[Worry]:
    groups = answer.check("subgroups").reset_index(drop=True)
    share = groups["effective_size"] / groups["n_source"].where(groups["n"] > 0)
    if (share < _LOW_OVERLAP).any():
        worst = groups.loc[share.idxmin()]
        size, n = (number(worst[name], 0) for name in ("effective_size", "n_source"))
        among = f" with {worst['subgroup']}" * (worst["subgroup"] != EVERYONE)
        found = f"the source counts as {size} of its {n} people{among}"
        yield "Overlap", f"Weighted to resemble the target, {found}."


def _balance(answer: Answer) -> Iterator[Worry]:
    balance = answer.check("balance")
    if len(left := balance[balance["after"].abs() > _IMBALANCED]):
        worst = left.loc[left["after"].abs().idxmax()]
        gap = f"{worst['covariate']} {abs(worst['after']):.2f} standard deviations apart"
        yield "Balance", f"Propensity weights leave {gap}, so IPSW is no check on the answer."


def _disagreement(answer: Answer) -> Iterator[Worry]:
    """Two fits to the same people share their noise, so the wider interval bounds their gap.

    Most methods cannot use known outcomes, so all are compared without them.
    """
    caveat, answer = (
        " All are compared without the known outcomes." * answer.has_known,
        answer.plain,
    )
    rows, sites = answer.rows, answer.sites
    methods = {*_KNOW_SITES, *(() if sites["own_site"] else _POOL_SITES)}
    others = rows[rows["method"].isin(methods - {answer.headline["method"]})]
    if "short_interval" in others:  # their noise is more than they say
        others = others[~(others["short_interval"] > 0)]
    ours, theirs = _beside(answer.ours, others)
    reach = np.fmax(_reach(ours, theirs["estimate"]), _reach(theirs, ours["estimate"]))
    reach *= _for_many_looks(answer, ours)
    if sites["sites"]:  # pooling follows the largest sites, which may be unusual
        wide = np.fmax(reach, _reach(ours, theirs["estimate"], "prediction_"))
        reach = reach.mask(theirs["method"].isin(_POOL_SITES), wide)
    past = (theirs["estimate"] - ours["estimate"]).abs() / reach.where(reach > 0)
    if (past > 1).any():
        names = theirs["method"].map(_IN_WORDS)
        worst = past.idxmax()
        gives, own = (answer.value(each["estimate"][worst]) for each in (theirs, ours))
        found = (
            f"These differ by more than noise: {'; '.join(names[past > 1].unique())}. The "
            f"worst is {_place(answer, ours.loc[worst])}, where {names[worst]} gives {gives} "
            f"against {own}."
        )
        yield "Methods disagree", found + caveat


def worries_of_sites(answers: list[Answer]) -> Iterator[Worry]:
    """The source's sites are the same for every target."""
    sites = answers[0].sites
    if sites["sites"] and not sites["given"] and sites["estimate"] > _WIDE_HETEROGENEITY:
        ratio = np.exp(ndtri(0.975) * sites["estimate"])
        found = (
            f"At equal covariates, a site's hazard may be {1 / ratio:.2f} to {ratio:.2f} times the "
            "average site's. "
        )
        if all(each.has_known for each in answers):
            found += "The known outcomes tell most about their own times and subgroups."
        else:
            found += "A new site's own outcomes would tell more than further source sites."
        yield "Sites differ", found
    yield from _left_out(answers[0].checks)


def _left_out(checks: Tables) -> Iterator[Worry]:
    """A binomial test of the misses. A site's times miss together, so each site counts once."""
    if "validation_methods" not in checks:
        return
    for own in checks["validation_methods"].query("headline").itertuples():
        missed = (1 - own.prediction_coverage) * own.sites
        if missed > 0 and betainc(missed, own.sites - missed + 1, 0.05) < 0.05:
            found = (
                f"The 95% prediction interval covered only {own.prediction_coverage:.0%} of their "
                "outcomes, so it may be too narrow for the target too."
            )
            yield "Left-out sites", found


def worries_of_cohorts(description: Tables, coarse: bool) -> Iterator[Worry]:
    """The shares are `coarse` under `min_cell`."""
    cohorts = description["cohorts"]
    events = cohorts.loc[cohorts["role"] == "source", "events"]
    if events.sum() < _FEW_EVENTS:
        count = "very few" if events.isna().any() else f"only {number(events.sum(), 0)}"
        found = f"The source has {count}, so the model's form decides much of the answer."
        yield "Few events", found
    lost = description["incomplete"]
    if much := [
        f"{'at least ' * coarse}{share:.0%} of {name}"
        for name, share in lost[lost["share"] >= _MUCH_EXCLUDED].to_numpy()
    ]:
        yield "Exclusions", f"Missing values remove {' and '.join(much)}. Consider missing: impute."
