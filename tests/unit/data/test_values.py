"""Columns are judged by their values, whatever their names and their parts in a study."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose

from mcsurv import InputError
from mcsurv.data.cleaning.annotations import _is_named_for_no_event
from mcsurv.data.intake import read_source, read_target
from mcsurv.data.review.identifiers import repeats_people
from mcsurv.data.review.odd_values import odd_numbers, unit_ratio
from mcsurv.data.sampling import Sampling
from mcsurv.errors import DataWarning
from samples import cohort, cohort_file
from studies import cleaned

pytestmark = pytest.mark.filterwarnings("error::mcsurv.errors.McsurvWarning")
PEOPLE, RNG = cohort_file(300), np.random.default_rng(0)
ROW, COVARIATES = PEOPLE.index, ["age", "sex", "creatinine"]
RISK, WEIGHT = (PEOPLE["age"] / 120).round(3), RNG.uniform(0.5, 3, 300).round(3)
SERIAL = 1000 + ROW.to_numpy(float)
SPARSE = RNG.choice(10**7, 300, replace=False) * 1.0


def read(folder, source, target=None, **more):
    return cleaned(folder, source, target, **{"time": "months", "covariates": COVARIATES} | more)


def scored(kind):
    return {"score": {"column": "risk", "time": 60, "kind": kind}}


def saved(folder, text, name="saved.csv"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


@pytest.mark.parametrize("form", ["{}\u00b5mol/L", "${}", "{} mL/min/1.73m2"])
def test_a_number_with_one_unit_is_a_number(tmp_path, form):
    rounded = PEOPLE["creatinine"].round(1)
    people = PEOPLE.assign(creatinine=rounded.map(form.format))
    source, target = read(tmp_path, people, people[:1], subgroups=[])
    assert_allclose(source.variables["creatinine"], rounded)
    assert_allclose(target.variables["creatinine"], rounded[:1])


def test_what_a_unit_does_not_make_a_number(tmp_path):
    doses = PEOPLE.assign(sex=np.array(["5 mg", "10 mg", "20 mg"])[ROW % 3])
    assert read(tmp_path, doses)[0].variables["sex"].iloc[0] == "5 mg"
    ours, theirs = (PEOPLE.assign(age=PEOPLE["age"].astype(str) + each) for each in (" y", " mo"))
    with pytest.raises(InputError, match=r"'age', row 2 .* not a finite number"):
        read(tmp_path, pd.concat([ours[:150], theirs[150:]]))
    with pytest.raises(DataWarning, match="in 'y' in source, and in 'mo' in target"):
        read(tmp_path, ours, theirs)
    path = saved(tmp_path, ours.assign(age=ours["age"].mask(ROW == 0, "999 y")).to_csv())
    with pytest.warns(DataWarning, match="1 of 300 rows lack age"):
        read(tmp_path, {"path": str(path), "missing_values": [999]}, PEOPLE)


def test_a_score_with_a_percent_sign(tmp_path):
    people = PEOPLE.assign(risk=RISK.map("{:.1%}".format))
    assert_allclose(read(tmp_path, people, **scored("percent"))[0].variables["risk"], 100 * RISK)
    with pytest.raises(InputError, match="is a percentage"):
        read(tmp_path, PEOPLE.assign(risk=RISK.map("{}%".format)), **scored("risk"))


@pytest.mark.parametrize("name", ["sex", "age"])
def test_an_error_cell_is_missing(tmp_path, name):
    errors = ["#DIV/0!", "#VALUE!", "#NAME?", "#WERT!", "#####", "Err:502", "#NULL!"]
    error = np.resize(errors, 300)
    people = PEOPLE.assign(**{name: PEOPLE[name].astype(str).mask(ROW % 15 == 0, error)})
    with pytest.warns(DataWarning, match=f"20 of 300 rows lack {name}"):
        read(tmp_path, people, PEOPLE)


@pytest.mark.parametrize(("delimiter", "decimal", "other"), [(",", ".", ","), (";", ",", ".")])
def test_whole_numbers_can_cast_doubt_on_a_mark(tmp_path, delimiter, decimal, other):
    def weighted(whole):
        w = np.where(ROW % 4, [f"{1 + w:.3f}".replace(".", other) for w in WEIGHT], whole)
        return saved(tmp_path, PEOPLE.assign(w=w).to_csv(sep=delimiter, decimal=decimal))

    with pytest.raises(InputError, match=r"'w', row 3 .* unclear decimal mark"):
        read(tmp_path, weighted("1"), weight="w")
    if decimal == ".":
        assert read(tmp_path, weighted("950"), weight="w")[0].sampling["weight"].min() == 950


def test_codes_that_differ_only_in_spelling_stay_apart(tmp_path):
    people = PEOPLE.assign(sex=np.array(["250.1", "250.10", "401.9"])[ROW % 3])
    source, target = read(tmp_path, people, people[1:2], categorical=["sex"], subgroups=[])
    assert source.variables["sex"].tolist() == people["sex"].tolist()
    assert target.variables["sex"].tolist() == ["250.10"]
    pasted = PEOPLE.assign(sex=np.array(["1", "1.0", "2"])[ROW % 3])
    assert set(read(tmp_path, pasted, categorical=["sex"])[0].variables["sex"]) == {"1", "2"}
    with pytest.raises(DataWarning, match="differ only by leading zeros"):
        read(tmp_path, pasted.replace({"1.0": "01"}), categorical=["sex"])


def test_stata_integers_with_a_gap_keep_their_format(tmp_path):
    days = np.ceil(PEOPLE["months"] * 30)
    a = pd.Series(18000 + ROW, dtype="Int32").mask(ROW == 7)
    people = PEOPLE.assign(a=a, b=(a + days).astype("Int32"))
    pyreadstat.write_dta(
        people, path := tmp_path / "s.dta", variable_format={"a": "%td", "b": "%td"}
    )
    dates = {"time": {"entry": "a", "exit": "b"}, "time_unit": "days", "end_of_study": "2030-01-01"}
    with pytest.warns(DataWarning, match="1 of 300 rows lack"):
        assert_allclose(read(tmp_path, path, **dates)[0].outcomes["time"], days.drop(7))


@pytest.mark.parametrize("form", ["%d-%b-%y %I.%M.%S.000000000 %p", "%Y-%m-%d-%H.%M.%S.%f"])
def test_a_time_of_day_with_dots(tmp_path, form):
    entry = pd.Timestamp("2001-01-01") + pd.to_timedelta(ROW * 31, "h")
    hours = np.ceil(PEOPLE["months"].to_numpy() * 700)
    exit_ = entry + pd.to_timedelta(hours, "h")
    people = PEOPLE.assign(a=entry.strftime(form).str.upper(), b=exit_.strftime(form))
    source, _ = read(tmp_path, people, time={"entry": "a", "exit": "b"}, time_unit="days")
    assert_allclose(source.outcomes["time"], hours / 24)


@pytest.mark.parametrize("note", ['"', '"\t"', '"as above', "x" * 140_000, '"two\nlines"'], ids=len)
@pytest.mark.parametrize("is_first", [False, True])
def test_an_unused_column_does_not_stop_the_read(tmp_path, note, is_first):
    plain = "\t".join(["seen"] * (1 + note.count("\t")))
    notes = [plain.replace("\t", "\tmore "), *np.where(np.isin(ROW, [5, 15, 25]), note, plain)]
    lines = zip(PEOPLE.to_csv(sep="\t", index=False).splitlines(), notes, strict=True)
    text = "\n".join("\t".join(each[::-1] if is_first else each) for each in lines)
    source, _ = read(tmp_path, saved(tmp_path, text, "saved.tsv"))
    assert_allclose(source.outcomes, PEOPLE[["months", "status"]])


def test_names_that_say_no_event():
    assert all(map(_is_named_for_no_event, ["OS_CNSR", "cnsr1", "isAlive", "Censored (1=y)"]))
    ordinary = ["status", "censor", "not_censored", "uncensored", "dead_or_alive", "survival"]
    assert not any(map(_is_named_for_no_event, ordinary))


@pytest.mark.parametrize(
    "ids",
    [SERIAL, SPARSE, [f"AB-{k % 7}-{k:.0f}" for k in SPARSE]],
    ids=["serial", "sparse", "text"],
)
@pytest.mark.parametrize("repeats", [3, 300])
def test_people_repeat_under_an_identifier_of_any_name(tmp_path, ids, repeats):
    people = PEOPLE.assign(nr=ids)
    again = people[:repeats].assign(months=people["months"] / 2)
    with pytest.raises(DataWarning, match="Column 'nr', row 302, repeats"):
        read(tmp_path, twice := pd.concat([people, again]))
    read(tmp_path, twice, cluster="nr")


def test_a_serial_number_that_repeats_needs_no_other_sign():
    once = pd.Series(np.append(SERIAL[:-1], SERIAL[0]))
    assert repeats_people(once, PEOPLE[COVARIATES])
    assert repeats_people(once.map("P{:.0f}".format), PEOPLE[COVARIATES])


def test_measurements_and_groups_are_no_identifiers():
    days = (PEOPLE["age"] * 365).round()
    traits = PEOPLE[COVARIATES].assign(old=PEOPLE["age"] > 60)
    born = (pd.Timestamp("2020-01-01") - pd.to_timedelta(days, "D")).dt.strftime("%d/%m/%Y")
    for values in (days, born, RNG.integers(0, 2000, 300), RNG.integers(0, 60, 300), ROW % 100):
        assert not repeats_people(pd.Series(values), traits)


def test_further_rows_of_a_person_are_skipped(tmp_path):
    people = PEOPLE.assign(record=ROW)
    forms = pd.concat([people, people[["record"]].assign(lab=1.5)]).sort_values("record")
    with pytest.warns(DataWarning, match="hold none of the study's columns are skipped"):
        for each in read(tmp_path, forms, id="record", missing="impute"):
            assert len(each.variables) == 300 and each.flow[1]["removed"] == 300


@pytest.mark.parametrize(
    ("counts", "odd"),
    [
        ({-3: 2, 0: 70, 1: 50, 2: 25}, [-3]),
        ({-3: 4, -1: 9, 0: 150, 1: 80, 2: 50}, [-3, -1]),
        ({-1: 9, 0: 150, 1: 80, 2: 50}, [-1]),
        ({-1: 9, 1: 50, 2: 80, 3: 50}, [-1]),
        ({0: 5, 8507: 150, 8532: 140}, [0]),
        ({-1: 10, 0: 200, 1: 12}, []),
        ({-1: 2, 0: 20, 1: 70, 2: 110, 3: 70}, []),
        ({-2: 10, -1: 50, 0: 100, 1: 50, 2: 10, 3: 2}, []),
        ({0: 100, 500: 100, 510: 100}, []),
    ],
)
def test_codes_under_a_scale(counts, odd):
    assert odd_numbers(np.repeat(list(counts), list(counts.values())) * 1.0) == odd


def test_two_units_in_one_column(tmp_path):
    mixed = PEOPLE["creatinine"] * np.where(ROW % 4, 1, 88.4)
    with pytest.raises(DataWarning, match="'creatinine' seems to hold two units"):
        read(tmp_path, PEOPLE.assign(creatinine=mixed))
    rng = np.random.default_rng(0)
    skewed = (rng.lognormal(0, sd, n).round(2) for sd in (0.3, 1, 2) for n in (20, 50, 300) * 30)
    assert not any(map(unit_ratio, skewed))


def test_a_rare_level_that_the_other_cohort_lacks():
    X, y = cohort(300)
    coded = X.assign(sex=X["sex"].mask(ROW < 8, "NI"))
    schema = read_source(coded, y)[1]
    with pytest.raises(DataWarning, match="rare level 'NI', which the target lacks"):
        read_target(X, schema)
    read_target(X[:30], schema)  # too few to miss it
    read_target(X[X["sex"] == "F"], schema)
    numbered = X.assign(sex=1 + ROW % 2)
    with pytest.raises(DataWarning, match="rare level '3', which the source lacks"):
        read_target(X.assign(sex=numbered["sex"].mask(ROW < 20, 3)), read_source(numbered, y)[1])


@pytest.mark.parametrize(
    ("values", "role", "message"),
    [
        (np.where(ROW < 3, 9999, WEIGHT), "weight", "'x' holds 9999"),
        (np.where(ROW < 1, 1821, WEIGHT), "weight", "'x' holds 1821"),
        (np.where(ROW < 9, 999, ROW % 30), "cluster", "'x' holds 999"),
        (np.where(ROW < 9, -9, ROW % 5), "site", "'x' holds -9"),
        (
            np.where(ROW < 3, "Nroth", np.where(ROW % 2, "North", "South")),
            "strata",
            "look like one",
        ),
    ],
)
def test_design_columns_are_reviewed(tmp_path, values, role, message):
    with pytest.raises(DataWarning, match=message):
        read(tmp_path, PEOPLE.assign(x=values), **{role: "x"})


def test_weights_are_reviewed_in_the_library_and_a_design_is_let_be():
    X, y = cohort(300)
    with pytest.raises(DataWarning, match="'sample_weight' holds 9999"):
        read_source(X, y, sampling=Sampling(np.where(ROW < 3, 9999, WEIGHT)))
    for heavy in (20, 99, 99.9):
        read_source(X, y, sampling=Sampling(np.where(y["event"], 1, heavy)))


def test_scores_are_reviewed(tmp_path):
    with pytest.raises(DataWarning, match="'risk' seems to be in different units"):
        read(
            tmp_path, PEOPLE.assign(risk=100 * RISK), PEOPLE.assign(risk=RISK), **scored("percent")
        )
    with pytest.raises(DataWarning, match="'risk' holds 99"):
        read(tmp_path, PEOPLE.assign(risk=(20 * RISK).mask(ROW < 4, 99)), **scored("percent"))
    people = PEOPLE.assign(risk=RISK.mask(ROW == 50, 1.4), age=PEOPLE["age"].mask(ROW < 7))
    with pytest.raises(
        InputError, match=r"source.csv: Column 'risk', row 52: '1.4' is out of range"
    ):
        read(tmp_path, people, **scored("risk"))
