"""NHANES as one table, with a row for each participant and one name for each variable."""

from functools import cache
from pathlib import Path

import pandas as pd

from mcsurv.data.open_cohorts.nhanes_files import CYCLES, FOLDER, nhanes_checksums
from mcsurv.data.readers.tables import read_table

# Names that changed between cycles, and the one used here.
_RENAMED = {"LBDSCR": "LBXSCR", "LBDHDL": "LBDHDD", "LBXHDD": "LBDHDD", "DID070": "DIQ070"}
_MORTALITY = {
    "SEQN": (0, 6),
    "ELIGSTAT": (14, 15),
    "MORTSTAT": (15, 16),
    "UCOD_LEADING": (16, 19),
    "PERMTH_EXM": (45, 48),
}


@cache
def read_nhanes() -> pd.DataFrame:
    table = pd.concat([_cycle(letter, year) for letter, year in CYCLES.items()])
    return table.reset_index().set_axis(range(1, len(table) + 1))


def _cycle(letter: str, year: int) -> pd.DataFrame:
    linkage = Path(FOLDER, f"NHANES_{year}_{year + 1}_MORT_2019_PUBLIC.dat")
    spans, names = list(_MORTALITY.values()), list(_MORTALITY)
    deaths = pd.read_fwf(linkage, colspecs=spans, names=names, na_values=["."], dtype=float)
    files = [name for name in nhanes_checksums() if name.endswith(f"_{letter}.xpt")]
    parts = [read_table(Path(FOLDER, name)) for name in files]
    table = pd.concat([part.set_index("SEQN") for part in (deaths, *parts)], axis=1).sort_index()
    table = table.loc[:, ~table.columns.duplicated()].rename(columns=_RENAMED)
    return table.copy().assign(cycle=year)
