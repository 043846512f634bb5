"""Paired differences between models that are judged on the same people."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, groupby

import numpy as np
import pandas as pd

from mcsurv.arrays import Floats
from mcsurv.diagnostics import measures
from mcsurv.diagnostics.candidate import Candidate, predictions_of, rankings_of
from mcsurv.diagnostics.performance import FEWEST_EVENTS, KEYS, THRESHOLDS, Cell, cells_of
from mcsurv.errors import DataWarning, warn
from mcsurv.survival.intervals import Interval
from mcsurv.survival.observed import Observed
from mcsurv.survival.status import Status

_COLUMNS = ["measure", *Interval._fields, "model", "reference", "favours", *KEYS[1:3]]
_COLUMNS += ["threshold", *KEYS[3:], "smallest_cell"]
_LOWER_IS_BETTER = ("brier",)


def paired_differences(
    models: Mapping[str, Candidate],
    observed: Observed,
    thresholds: Sequence[float] = THRESHOLDS,
    peers: Sequence[Sequence[str]] | None = None,
) -> pd.DataFrame:
    r"""Each `model` minus each earlier one, its `reference`, by measure, subgroup and time.

    Person $i$ has the part $\phi_i^m$ in the error of model $m$'s measure. The difference between
    two models then errs by $\sum_i (\phi_i^m - \phi_i^r)$, whose variance follows from the design
    like that of any total. What the two share, such as the luck of who had the event, cancels.

    Args:
        models: By name.
        observed: The outcomes of the people that they predict.
        thresholds: The risks at which net benefit is compared.
        peers: Lists of the models that are compared with each other; by default, all.

    References:
        Blanche, Dartigues and Jacqmin-Gadda (2013), as in R's `riskRegression::Score`.
    """
    pairs = [pair for names in peers or [list(models)] for pair in combinations(names, 2)]
    if not pairs:
        return pd.DataFrame(columns=_COLUMNS)
    cells = cells_of(predictions_of(models), observed, observed.sample.masks, rankings_of(models))
    rows = []
    for _, together in groupby(cells, lambda cell: (cell.subgroup, cell.k)):
        by_name = {cell.model: cell for cell in together}
        for reference, model in pairs:
            cell, wanted = by_name[model], {"auc"}
            if models[model].states_risk and models[reference].states_risk:
                wanted |= {"brier", "net_benefit"}
            if observed.estimand.in_time_units:
                wanted &= {"brier"}
            key = dict(zip(KEYS, cell.key, strict=True)) | {"reference": reference}
            rows += [key | row for row in _rows(cell, by_name[reference], wanted, thresholds)]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    higher, lower = table["lower"] > 0, table["upper"] < 0
    wins = lower.where(table["measure"].isin(_LOWER_IS_BETTER), higher)
    favours = table["model"].where(wins, table["reference"]).where(higher | lower, "")
    position = [pairs.index(pair) for pair in zip(table["reference"], table["model"], strict=True)]
    in_order = np.argsort(position, kind="stable")
    return table.assign(favours=favours).iloc[in_order].reset_index(drop=True)


def report_unstated_risks(models: Mapping[str, Candidate]) -> None:
    for name in [name for name, each in models.items() if not each.states_risk]:
        warn(
            DataWarning,
            f"The score {name!r} states no risk within the follow-up, so as it is, it is compared "
            "by AUC alone, without the Brier score or net benefit.",
        )


def _rows(
    cell: Cell, reference: Cell, wanted: set[str], thresholds: Sequence[float]
) -> Iterator[dict[str, str | float]]:
    """A difference that the group cannot give is there, but empty."""
    status = cell.status
    if "auc" in wanted:
        found = Interval()
        if status and min(status.cases, status.controls) >= FEWEST_EVENTS:
            both = (measures.auc_with_influence(each.order, status) for each in (cell, reference))
            found = _difference(status, *both)
        yield {"measure": "auc", **found._asdict()}
    if "brier" in wanted:
        found = Interval()
        if status:
            both = (measures.brier_with_influence(each.risk, status) for each in (cell, reference))
            found = _difference(status, *both)
        yield {"measure": "brier", **found._asdict()}
    if "net_benefit" in wanted and status:
        for threshold in sorted(thresholds):
            found = _net_benefit_difference(cell.risk, reference.risk, status, threshold)
            treated_by = np.bincount(2 * (cell.risk >= threshold) + (reference.risk >= threshold))
            own = {"threshold": threshold, "smallest_cell": treated_by[treated_by > 0].min()}
            yield {"measure": "net_benefit", **found._asdict(), **own}


def _difference(
    status: Status, model: tuple[float, Floats], reference: tuple[float, Floats]
) -> Interval:
    return Interval.around(model[0] - reference[0], status.half_width(model[1] - reference[1]))


def _net_benefit_difference(
    risk: Floats, reference: Floats, status: Status, threshold: float
) -> Interval:
    """Only those whom just one model treats count, and a few of them may all fare alike.

    So the variance is at least what it would be if their risk were the threshold c, at which
    neither model gains: their share times c / (1 - c), over the group's effective size.
    """
    treats = (risk >= threshold).astype(float) - (reference >= threshold)
    gains = treats * measures.gain_if_treated(status, threshold)
    implied = status.population @ treats**2 * threshold / (1 - threshold) / status.effective_size
    least = status.survey.quantile * np.sqrt(implied)
    half_width = np.maximum(status.half_width(status.influence(gains)), least)
    return Interval.around(status.mean(gains), half_width)
