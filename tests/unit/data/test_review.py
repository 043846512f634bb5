"""Findings are made from Python too, and not where nothing is wrong."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

from mcsurv import IPSW, MulticalibratedSurvival
from mcsurv.data.cleaning.annotations import _says_event
from mcsurv.data.intake import read_source, read_target
from mcsurv.data.review.odd_values import odd_numbers
from mcsurv.errors import DataWarning
from mcsurv.study.real import clean_cohorts, samples_of
from mcsurv.study.review import review_times_of
from samples import cohort
from studies import resolved

pytestmark = pytest.mark.filterwarnings("error::mcsurv.errors.McsurvWarning")
X, Y = cohort(300)
FIRST = X.index < 4


@pytest.mark.parametrize(
    ("X", "y", "times", "message"),
    [
        (X.assign(age=X["age"].mask(FIRST, 555)), Y, [60], "'age' holds 555"),
        (X, Y.assign(time=Y["time"].mask(FIRST, 999)), [60], "'time' holds 999"),
        (X, Y.assign(event=Y["event"].mask(FIRST, 9)), [60], "'event' holds 9"),
        (pd.concat([X, X[:30]]), pd.concat([Y, Y[:30]]), [60], "count twice"),
        (X.assign(sex=X["sex"].mask(FIRST, "m ")), Y, [60], "'m ' and 'M'"),
        (X, Y, [2, 5], "Nearly all events come after"),
    ],
)
def test_the_library_makes_the_same_findings(X, y, times, message):
    for estimator in (IPSW, MulticalibratedSurvival):
        with pytest.warns(DataWarning, match=message):
            estimator(times).fit(X, y)


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        (np.linspace(15, 55, 90), [99] * 3),
        (np.linspace(15, 55, 90), [777, 888, 999]),
        (np.linspace(0.4, 4, 90), [-9, -8, 99.9]),
        (np.linspace(0.4, 4, 90), [88.42]),
        (np.linspace(140, 200, 90), [0, 0]),
        (np.linspace(140, 200, 90), [-1]),
        (np.arange(0, 4000, 7), [999] * 8),
        ([1, 2] * 20, [9]),
        ([0, 1] * 20, [-99]),
        ([-2, -1, 0, 1, 2] * 9, []),
        ([-1, 1] * 20, []),
        ([0, 100] * 20, []),
        ([0, 10, 100] * 20, []),
        (np.arange(40, 100), []),
        ([0] * 50 + [1, 1, 2, 7], []),
    ],
)
def test_which_values_stand_apart(usual, odd):
    assert odd_numbers(np.append(usual, odd) * 1.0) == sorted(set(odd))


def test_ordinary_columns_seldom_have_an_odd_value():
    rng = np.random.default_rng(0)
    draws = [
        lambda n: rng.normal(size=n),
        lambda n: rng.lognormal(0, 0.8, n).round(2),
        lambda n: rng.poisson(1.5, n) * 1.0,
        lambda n: rng.exponential(300, n).round(),
        lambda n: rng.standard_t(4, n).round(1),
    ]
    alarms = [bool(odd_numbers(draw(n))) for draw in draws for n in (30, 300, 3000) * 40]
    assert np.mean(alarms) < 0.005


@pytest.mark.parametrize(
    ("levels", "is_twin"),
    [
        (["Former", "Fromer"], True),
        (["Current", "Curent"], True),
        (["Female", "F"], True),
        (["Never smoked", "never-smoked"], True),
        (["Female", "Male"], False),
        (["Stage II", "Stage III"], False),
        (["Stage IIIA", "Stage IIIB"], False),
        (["A+", "A-"], False),
        (["<5", ">5"], False),
        (["1.1", "11"], False),
        (["site 12", "site 13"], False),
    ],
)
def test_near_twins(levels, is_twin, recwarn):
    read_source(X.assign(sex=np.where(FIRST, *levels[::-1])), Y)
    assert len(recwarn) == is_twin


def test_composed_and_decomposed_accents_are_equal():
    towns = X.assign(sex=X["sex"].map({"F": "Z\u00fcrich", "M": "Bern"}))
    source, schema = read_source(towns, Y)
    decomposed = towns.assign(sex=towns["sex"].map(lambda t: unicodedata.normalize("NFD", t)))
    assert (read_target(decomposed, schema).X == source.X).all()


def test_chance_copies_in_coarse_data_are_no_repeats():
    for seed in range(20):
        X, y = cohort(2000, seed)
        coarse = pd.DataFrame({"old": X["age"] > 60, "sex": X["sex"]})
        read_target(coarse, read_source(coarse, y.assign(time=np.ceil(y["time"] / 12)))[1])


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        *((each, True) for each in ("Dead", "Died of cancer", "Yes", "Not censored", "Uncensored")),
        *((each, False) for each in ("No", "No event", "Event-free", "Lost to follow-up", "Alive")),
        *((each, None) for each in ("Transplant", "Alive with recurrence", "")),
    ],
)
def test_what_a_label_says_of_the_event(words, expected):
    assert _says_event(words) is expected


@pytest.mark.parametrize("name", ["flchain", "rotterdam_gbsg", "rotterdam_gbsg_npi", "aids_states"])
def test_the_bundled_cohorts_raise_no_alarm(name):
    study = resolved()[name]
    review_times_of(samples_of(clean_cohorts(study), study)[0].source, study)
