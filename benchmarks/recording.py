"""Each benchmark leaves a small table in results/, from which the manual takes its figures."""

from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).with_name("results")


def record(name: str, table: pd.DataFrame, decimals: int = 2) -> None:
    """A named index is written too."""
    table = table.reset_index(drop=not any(table.index.names)).round(decimals)
    table.to_csv(RESULTS / f"{name}.csv", index=False)
    print(table.to_string(index=False, max_rows=80), flush=True)
