"""A target that is known only from its published table."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.table_one.figures import whole_number
from mcsurv.data.table_one.files import read_page
from mcsurv.data.table_one.grid import frame_rows, page_of, rows_of
from mcsurv.data.table_one.lines import Page, lines_of
from mcsurv.errors import DataWarning, InputError, located, warn


@dataclass(frozen=True)
class Summary:
    """A table of covariates, to be passed to `estimate` or `contrast` in place of rows.

    The table gives each covariate's margin. Its shape, and how it goes with the others, are taken
    from the source; so is any covariate that the table leaves out, given the rest. An estimate's
    `attrs["understood"]` says how each covariate was read.

    Args:
        table: For each covariate, `{"mean": 71, "sd": 8}`, `{"median": 1.1, "q1": 0.9, "q3": 1.4}`
            or the shares of its levels or bands, as in `{"F": 0.55, "M": 0.45}`. A spread may be
            left out. Labels and cells may be as a paper prints them, as in
            `{"Age, median (IQR)": "66 (60-72)", "Male sex": "210 (55%)"}`. It may also be two
            columns of labels and cells, as a data frame or pasted text, or the path of a YAML
            file, CSV file or spreadsheet.
        n: The number of people that it describes, unless the table says.

    Examples:
        >>> table = {"age": {"mean": 66, "sd": 8}, "sex": {"F": 0.55, "M": 0.45}}
        >>> model = mcsurv.MulticalibratedSurvival([60]).fit(X[["age", "sex"]], y)
        >>> model.estimate(mcsurv.Summary(table, n=383))["estimate"].round(1).tolist()
        [0.3]
    """

    table: Any
    n: Any = None

    def __post_init__(self) -> None:
        if is_path(self.table):
            with located(str(self.table)):
                page = read_page(Path(self.table), ReadOptions())
            if page.has_known:
                warn(DataWarning, "The file's `known` is not used. Pass it to estimate as `known`.")
            object.__setattr__(self, "_read", page)
        stated = self.page.size
        if self.n is None and stated is None:
            raise InputError(
                "A published table needs its number of people. Give `n` to a Summary, `size` in "
                "YAML or a config, or a first line such as 'N, 383'."
            )
        if (n := stated if self.n is None else whole_number(self.n)) is None:
            raise InputError(f"A summary's size must be a whole number of people, not {self.n!r}.")
        if stated not in (None, n):
            warn(
                DataWarning, f"The table has {stated:,} people, but the size given, {n:,}, is used."
            )
        object.__setattr__(self, "n", n)

    @property
    def page(self) -> Page:
        match table := vars(self).get("_read", self.table):
            case Page():
                return table
            case str():
                return page_of(rows_of(table))
            case pd.DataFrame() | pd.Series():
                return page_of(frame_rows(table))
            case Mapping() if table:
                return Page(lines_of(table))
        raise InputError("A summary maps each covariate to its mean and sd, or its shares.")


def is_path(table: object) -> bool:
    return isinstance(table, PathLike) or (isinstance(table, str) and "\n" not in table)
