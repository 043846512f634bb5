"""The less usual ways through reading and cleaning, and what each refuses."""

import gzip
import re
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mcsurv import InputError
from mcsurv.data.cleaning.expressions import derived_column
from mcsurv.data.cleaning.loading import joined
from mcsurv.data.cleaning.steps import bands, egfr, rename
from mcsurv.data.expressions import Scope, evaluate
from mcsurv.data.readers import containers
from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.readers.tables import read_table
from mcsurv.errors import DataWarning
from mcsurv.settings.study import JoinSpec
from samples import cohort_file
from studies import cleaned

PEOPLE = cohort_file(40)
PAIRS = pd.DataFrame(
    {"a": [1, 2, np.nan], "b": [1.0, 3, 1], "one": ["x", "y", None], "other": ["x", "z", "x"]}
)


@pytest.mark.parametrize(("left", "right"), [("a", "b"), ("one", "other")])
def test_two_columns_are_compared_and_a_gap_leaves_it_unknown(left, right):
    assert_array_equal(derived_column(f"{left} == {right}", PAIRS), [1, 0, np.nan])
    assert_array_equal(derived_column(f"{left} != {right}", PAIRS), [0, 1, np.nan])


def test_renaming_may_swap_two_columns():
    swapped = rename(PAIRS, {"a": "b", "b": "a"})
    assert_array_equal(swapped[["b", "a"]], PAIRS[["a", "b"]])


def join(right):
    return joined(
        pd.DataFrame({"id": [1, 2], "age": [50, 60]}), right, JoinSpec(path="b.csv", key=["id"])
    )


REFUSED = {
    "'a' holds numbers, so it is never 'x'": lambda: derived_column("a == 'x'", PAIRS),
    "'one' holds text, so it is never 7": lambda: derived_column("one == 7", PAIRS),
    r"log\(\) has the wrong number of arguments": lambda: derived_column("log(a, b)", PAIRS),
    r"where\(\) has the wrong number of arguments": lambda: derived_column("where(a)", PAIRS),
    "Compare with ==": lambda: derived_column("a is None", PAIRS),
    "'x' is not a number": lambda: evaluate("a == 'x'", Scope({"a": np.ones(2)})),
    "A condition is not true or false": lambda: evaluate("not a", Scope({"a": np.arange(3.0)})),
    "make 3 bands": lambda: bands(PAIRS, {"column": "a", "cuts": [1, 2], "labels": ["low"]}),
    "Median creatinine is 88 mg/dL": lambda: egfr(
        PEOPLE.assign(creatinine=88), {"equation": 2021, "female": 0}
    ),
    "shares no column id with b.csv": lambda: join(pd.DataFrame({"key": [1, 2]})),
    "repeats an earlier row's key": lambda: join(pd.DataFrame({"id": [1, 1]})),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()


def test_a_joined_file_that_disagrees_is_named_and_the_first_wins():
    with pytest.warns(DataWarning, match=r"b\.csv also has age"):
        both = join(pd.DataFrame({"id": [2, 1], "age": [61, 50], "bmi": [22, 21]}))
    assert both[["age", "bmi"]].to_numpy().tolist() == [[50, 21], [60, 22]]


@pytest.mark.filterwarnings("ignore::mcsurv.McsurvWarning")
def test_delayed_entry_may_be_a_date(tmp_path):
    days, born = np.arange(40), pd.Series(pd.date_range("2001-03-01", periods=40, freq="17D"))
    dates = {"began": born, "joined": born + pd.to_timedelta(10 * days, "D")}
    dates["ended"] = born + pd.to_timedelta(3000 + days, "D")
    source, _ = cleaned(
        tmp_path,
        PEOPLE.assign(**dates),
        time={"entry": "began", "exit": "ended"},
        time_unit="years",
        times=[5],
        delayed_entry="joined",
    )
    assert_allclose(source.outcomes["entry"], 10 * days / 365.25)


def test_a_sheet_is_chosen_by_name_and_never_guessed(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name, rows in [("Men", PEOPLE[:15]), ("Women", PEOPLE[15:])]:
            rows.to_excel(book, sheet_name=name, index=False)
    assert_array_equal(read_table(path, ReadOptions(sheet="women"))["age"], PEOPLE["age"][15:])
    with pytest.raises(InputError, match="'Men', 'Women' could all be meant"):
        read_table(path, ReadOptions(expected_columns=["age"]))
    with pytest.raises(InputError, match=r"no sheet 'Woman'\. Did you mean 'Women'"):
        read_table(path, ReadOptions(sheet="Woman"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("age,sex\n", {}, "a header but no rows"),
        ("age,sex\n50,F\n", {"header_row": 9}, "no row 9 to be the header"),
        ("age,sex\n50,F\n", {"encoding": "utf-9"}, "Unknown encoding 'utf-9'"),
    ],
)
def test_a_text_file_that_cannot_be_read_says_why(tmp_path, text, options, message):
    (path := tmp_path / "people.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(path, ReadOptions(**options))


def test_an_archive_of_two_tables_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "both.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "age\n50\n")
    with pytest.raises(InputError, match="holds 2 files"):
        read_table(path)


def test_the_limit_on_size_holds_after_unpacking_too(tmp_path, monkeypatch):
    text = b"age\n" + b"50\n" * 1000
    (tmp_path / "a.csv").write_bytes(text)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text))
    for name in ("a.csv", "a.csv.gz"):
        monkeypatch.setattr(containers, "MAX_BYTES", len(text))
        assert len(read_table(tmp_path / name)) == 1000
        monkeypatch.setattr(containers, "MAX_BYTES", len(text) - 1)
        with pytest.raises(InputError, match=re.escape(containers._TOO_LARGE)):
            read_table(tmp_path / name)


def test_an_spss_portable_file_is_read(tmp_path):
    pyreadstat.write_por(pd.DataFrame({"AGE": [50.5, 0]}), path := tmp_path / "people.por")
    assert read_table(path)["AGE"].tolist() == [50.5, 0]


def test_statas_weeks_start_anew_each_year(tmp_path):
    weeks = pd.DataFrame({"seen": pd.to_datetime(["1959-12-24", "2001-01-01", "2004-03-04"])})
    weeks.to_stata(path := tmp_path / "weeks.dta", convert_dates={"seen": "tw"}, write_index=False)
    assert pd.to_datetime(read_table(path)["seen"]).tolist() == weeks["seen"].tolist()
