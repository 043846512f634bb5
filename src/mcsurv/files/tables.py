"""Reading a cohort file. The index of a table is each row's number in its file."""

from pathlib import Path

import pandas as pd
import pyreadstat

from mcsurv.errors import InputError
from mcsurv.files.writing import AnyPath


def read_table(path: AnyPath) -> pd.DataFrame:
    path = Path(path)
    if not path.is_file():
        raise InputError("There is no such file. Check the path.")
    if path.suffix == ".parquet":
        frame, first_row = pd.read_parquet(path), 1
    elif path.suffix == ".xpt":
        # pandas reads a transport file's zero as 5.4e-79.
        frame, first_row = pyreadstat.read_xport(path)[0], 1
    else:
        frame, first_row = pd.read_csv(path), 2
    return frame.set_axis(range(first_row, first_row + len(frame)))
