"""Medians in the report's words."""

from types import SimpleNamespace

import pandas as pd
from numpy import inf

from mcsurv.methods.estimates import ENDS
from mcsurv.report.medians import median_sentence, median_tables

STUDY = SimpleNamespace(time_unit="months", start=None)
REACHED, NEVER = (41.26, 35, 52, 20, inf), (inf, 70, inf, inf, inf)


def medians(everyone, men, estimand="survival"):
    table = pd.DataFrame([everyone, men], columns=ENDS).assign(subgroup=["all", "sex=M"])
    return table.assign(target="New", estimand=estimand, extrapolated=[False, True])


def test_what_is_not_reached_is_said_so():
    assert median_sentence(medians(REACHED, NEVER), STUDY) == (
        "The median survival time is 41.3 months (95% interval 35.0 to 52.0; prediction interval "
        "20.0 to not reached)."
    )
    assert "is not reached within follow-up" in median_sentence(medians(NEVER, REACHED), STUDY)
    [table] = median_tables(medians(REACHED, NEVER), STUDY)
    assert [*table.cells.iloc[1, 1:]] == [
        "not reached \u2020",
        "70.0 to not reached",
        "not reached",
    ]


def test_nothing_is_said_if_no_median_is_reached():
    rows = medians(NEVER, NEVER, "incidence")
    assert not median_sentence(rows, STUDY) and not list(median_tables(rows, STUDY))


def test_estimands_of_the_same_events_share_a_table():
    rows = pd.concat(medians(REACHED, REACHED, name) for name in ("survival", "rmst", "incidence"))
    first, second = median_tables(rows.reset_index(), SimpleNamespace(time_unit=None, start=6))
    assert "median survival" in first.caption and "half have had the event" in second.caption
    assert "for those who reach 6." in second.caption
