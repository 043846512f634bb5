"""What each method's code stands for. The codes are those of the figures and CSV files."""

from collections.abc import Iterable

import pandas as pd

from mcsurv.methods import catalogue
from mcsurv.methods.recipe import UNCALIBRATED
from mcsurv.report.pages import Table

_BASES = {"lm": "The linear model", "rf": "The random forest"}
_CORRECTIONS = {"ridge": "ridge regressions", "tree": "small regression trees"}
# A method that is not reworded here has the description of its listing.
DESCRIPTIONS = {
    **catalogue.METHODS,
    **catalogue.SCORE_METHODS,
    **{each.name: each.description for each in (catalogue.COMPLETE_CASE, catalogue.RIDGE_COX)},
    "ipsw": "Mean of the source's pseudo-values, with inverse propensity score weights",
    "lm": "Linear regression of pseudo-values, averaged over the target",
    **{
        catalogue.calibrated(
            base, kind
        ): f"{model}, multicalibrated by fitting {fits} to its errors"
        for base, model in _BASES.items()
        for kind, fits in _CORRECTIONS.items()
    },
    "doubly-robust": "The Cox model, corrected by the IPSW mean of its errors in held-out people",
    UNCALIBRATED: "The recommended estimator without its multicalibration",
}


def method_key(codes: Iterable[str]) -> Table:
    wanted = set(codes)
    rows = [each for each in DESCRIPTIONS.items() if each[0] in wanted]
    cells = pd.DataFrame(rows, columns=["Method", "What it is"])
    return Table(cells, "The methods, by the codes that tables, figures and CSV files use.", 2)
