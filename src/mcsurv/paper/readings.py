"""Where we depart from the paper's text, and whether each verdict survives the other reading."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mcsurv.paper import claims
from mcsurv.paper.catalogue import OURS, READINGS
from mcsurv.paper.reproduction import agreement, compare_cells

# reports/paper/readings/verdicts.csv, as the target `readings` writes it under the default config.
_RECORDED = Path(__file__).with_name("recorded_verdicts.csv")


def _by_reading(table: pd.DataFrame) -> Mapping[tuple[str, str], dict[str, pd.DataFrame]]:
    return {
        key: dict(list(rows.groupby("study")))
        for key, rows in table.groupby(["design", "reading"], sort=False)
    }


def agreements(published: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(
        agreement(compare_cells(published, studies)).assign(design=design, reading=reading)
        for (design, reading), studies in _by_reading(summaries).items()
    ).filter(
        ["design", "reading", "method", "rank_correlation", "median_ratio", "within_two_errors"]
    )


def verdicts(by_replicate: pd.DataFrame) -> pd.DataFrame:
    """`survives` says whether the verdict is that of our own readings, under the same design."""
    table = pd.concat(
        claims.verdicts(claims.comparisons(studies)).assign(design=design, reading=reading)
        for (design, reading), studies in _by_reading(by_replicate).items()
    )
    ours = table[table["reading"] == OURS].set_index(["design", "claim"])["verdict"]
    table["survives"] = (
        table["verdict"] == table.join(ours.rename("ours"), ours.index.names)["ours"]
    )
    return table[["design", "reading", "claim", "verdict", "survives", "evidence"]]


def with_dependence(found: pd.DataFrame) -> pd.DataFrame:
    """Adds the readings under which each verdict changed, for the stated design."""
    changed = pd.read_csv(_RECORDED).query("design == 'stated' and not survives")
    notes = changed["reading"].map(lambda name: READINGS[name].text) + ": " + changed["verdict"]
    return found.assign(
        depends_on=found["claim"].map(notes.groupby(changed["claim"]).agg("; ".join))
    )
