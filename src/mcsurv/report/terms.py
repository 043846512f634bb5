"""Terms that a reader may not know. A page defines each in the section that first uses it."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass

from mcsurv.diagnostics.support import FEWEST_AT_RISK

# A section's definitions follow its heading, unless its template has this mark.
_PLACE = "<!--terms-->"
_HEADING = re.compile(r"(<h[123]\b.*?</h[123]>)", re.S)
_NOT_PROSE = re.compile(r"<(pre|script|code)>.*?</\1>|<[^>]*>", re.S)


@dataclass(frozen=True)
class Term:
    """`pattern` finds its uses in lower-case text, from the start of a word."""

    name: str
    pattern: str
    meaning: str

    def is_in(self, text: str) -> bool:
        return bool(re.search(rf"\b(?:{self.pattern})", text))


TERMS = (
    Term("Source", "source", "the cohort whose outcomes the model learns from"),
    Term("Target", "target", "the population to estimate for"),
    Term("Site", r"sites?\b", "a hospital, region, trial or period with its own level of risk"),
    Term(
        "Prediction interval",
        "prediction interval",
        "the 95% range for a new site's true value, allowing for how sites differ",
    ),
    Term(
        "Known outcome", "known outcome", "a figure reported for the target, such as its survival"
    ),
    Term("Overlap", "overlap", "how far the source has people like the target's"),
    Term("Balance", r"balance\b", "how alike their covariates are once the source is weighted"),
    Term(
        "Extrapolated",
        "extrapolat",
        "an estimate for people unlike the source's, or for a time at which fewer than "
        f"{FEWEST_AT_RISK} of the source are still at risk",
    ),
    Term("Support", "source's support", "the combinations of covariates that the source covers"),
    Term(
        "Effective size", "effective size", "how many unweighted people a weighted sample is worth"
    ),
    Term(
        "Multicalibration",
        "multicalibrat",
        "correcting a model until predicted and observed risk agree in many intersecting "
        "subgroups at once",
    ),
    Term(
        "IPSW",
        "ipsw",
        "inverse propensity score weighting, which weights each person in the source by the odds "
        "of belonging to the target",
    ),
    Term(
        "Pseudo-value",
        "pseudo-value",
        "a person's jackknife contribution to the Kaplan-Meier or Aalen-Johansen estimate, which "
        "stands in for an outcome that may be censored",
    ),
    Term("Ridge", "ridge", "a penalty that shrinks a regression's coefficients toward zero"),
    Term(
        "Restricted mean survival time (RMST)",
        "restricted mean|rmst",
        "the area under the survival curve up to a time",
    ),
    Term("Time lost", "time[ _]lost", "the area under the cumulative incidence curve up to a time"),
    Term(
        "AUC",
        r"auc\b",
        "the chance that someone who has the event by a time was given a higher risk than someone "
        "who does not",
    ),
    Term(
        "C-index", "c-index", "the share of comparable pairs of people that a model ranks rightly"
    ),
    Term("Brier score", "brier", "the mean squared error of the predictions; lower is better"),
    Term(
        "Net benefit",
        "net benefit",
        "true positives less false positives per person, the latter weighted by the odds of the "
        "risk threshold",
    ),
)
# A user's variable may well be called "shift" or "reading", so only these pages look for them.
OF_SIMULATIONS = (
    *TERMS,
    Term(
        "Shift (q)",
        r"q\b|shift",
        "how far the simulated target's covariates differ from the source's, which is mild at "
        "q = 1, moderate at 2 and strong at 3",
    ),
    Term("Replicate", "replicate", "one simulated data set"),
    Term("Monte Carlo error", "monte carlo", "the standard error of a mean over the replicates"),
    Term("Cell", r"cells?\b", "one method's bias for one design, subgroup and time"),
    Term("Base model", "base model", "the linear model or random forest that is multicalibrated"),
    Term("Algorithm 1", "algorithm 1", "the paper's multicalibration, which corrects in rounds"),
    Term("Reading", r"readings?\b", "a choice that we made where we depart from the paper's text"),
    Term("Clipping", "clipping", "keeping predictions in their possible range, such as 0 to 1"),
    Term(
        "Bucket",
        "bucket",
        "a band of predicted values within which a correction is fitted; the whole-range bucket "
        "holds everyone",
    ),
    Term(
        "Bound",
        "the bound",
        "the top of the range that the buckets divide; ours is the largest possible value",
    ),
    Term(
        "One denominator",
        "one denominator",
        "the weights of two sources are normalised together, and not for each source",
    ),
    Term(
        "Membership intercept",
        "membership intercept",
        "the constant in the simulated log-odds of belonging to the source",
    ),
)


def explained(page: str, terms: Sequence[Term]) -> str:
    """The page with its definitions. A term that a definition uses is defined along with it."""
    head, *parts = _HEADING.split(page)
    left, sections = list(terms), [head]
    for heading, body in zip(parts[::2], parts[1::2], strict=True):
        text = " ".join(html.unescape(_NOT_PROSE.sub(" ", heading + body)).lower().split())
        used: list[Term] = []
        while found := [term for term in left if term.is_in(text)]:
            used, left = used + found, [term for term in left if term not in found]
            text = " ".join(term.meaning for term in found).lower()
        note = " ".join(
            f"<dfn>{term.name}</dfn>: {html.escape(term.meaning)}."
            for term in sorted(used, key=terms.index)
        )
        note = f'\n<p class="caption terms">{note}</p>' * bool(used)
        sections += [heading, body.replace(_PLACE, note, 1) if _PLACE in body else note + body]
    return "".join(sections)
