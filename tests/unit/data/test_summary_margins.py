"""A published table, read against a model's covariates."""

from math import inf

import numpy as np
import pandas as pd
import pytest

from mcsurv import InputError, Summary
from mcsurv.data.encoding import Encoding
from mcsurv.data.margin import Margin, Part
from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.summary_margins import margins_of, worded
from mcsurv.data.table_one.files import holds_table
from mcsurv.discretion import discreet
from mcsurv.errors import DataWarning, recorded_warnings
from mcsurv.settings.config import default_config, resolve_studies

RNG = np.random.default_rng(0)
LEVELS = {
    "sex": ["F", "M"],
    "stage": ["I", "II", "III", "IV"],
    "response": ["CR", "PD", "SD"],
    "smoker": ["N", "Y"],
    "bmi": ["<25", "25-29.9", "30+"],
}
NUMBERS = {
    "age": RNG.normal(62, 10, 2000),
    "creatinine": RNG.lognormal(0, 0.33, 2000),
    "z": RNG.normal(-1, 1, 2000),
    "ecog": RNG.choice(4, 2000),
    "nodes": RNG.poisson(2, 2000),
    "dm": RNG.choice(2, 2000),
    "arm": RNG.choice([1, 2], 2000),
}
ENCODING = Encoding(dict.fromkeys(NUMBERS) | LEVELS)
TYPICAL = {name: np.sort(values * 1.0) for name, values in NUMBERS.items()}
TYPICAL |= {name: np.arange(len(levels), dtype=float) for name, levels in LEVELS.items()}

AGE, QUARTILES = "age: mean 66, sd 9", "age: median 66, quartiles 60 and 72"
RANGE, SEX = "age: median 66, min 35, max 91", "sex: 55% M, 45% F"
DM = "dm: 20% at 1, 80% anything else"


def read(table, n=300):
    """The reading, and the warnings but that about the covariates left out."""
    with recorded_warnings() as found:
        margins = margins_of(Summary(table, n), ENCODING, TYPICAL)
    return worded(margins, ENCODING), [each for each in found if "summary lacks" not in each]


@pytest.mark.filterwarnings("ignore:The summary lacks")
def test_statistics_levels_and_bands_become_margins():
    table = {
        "Age": {"mean": 66, "sd": 9, ">=65": 0.5},
        "sex": {"m": 0.25, "f": 0.75},
        "dm": {"mean": 0.25},
        "stage": {"I-II": 0.5},
    }
    assert margins_of(Summary(table, 100), ENCODING, TYPICAL) == {
        "age": Margin({"mean": 66, "sd": 9}, [Part(">=65", 0.5, [(65, inf)])]),
        "sex": Margin(parts=[Part("m", 0.25, [(1, 1)]), Part("f", 0.75, [(0, 0)])]),
        "dm": Margin(parts=[Part("0", 0.75, [(0, 0)]), Part("1", 0.25, [(1, 1)])]),
        "stage": Margin(parts=[Part("I-II", 0.5, [(0, 0), (1, 1)])]),
    }


@pytest.mark.parametrize(
    ("label", "entry", "reading"),
    [
        ("age", "66 (9)", AGE),
        ("Age*", "66 ± 9†", AGE),
        ("Age, y", "66,0 (9,0)", AGE),
        ("AGE (years)", "66·0 (SD 9·0)", AGE),
        ("age", {"Mean": "66,0", "SD": 9}, AGE),
        ("Age, years, median (IQR)", "66 (60\u201372)", QUARTILES),
        ("Age, median (25th-75th percentiles)", "66 (60,72)", QUARTILES),
        ("age", {"median": 66, "quartiles": [60, 72], "N": 298, "Missing": 2}, QUARTILES),
        ("Median age (range) \u2014 yr", "66 (35 to 91)", RANGE),
        ("age", {"median": 66, "min": 35, "max": 91}, RANGE),
        (
            "age",
            {"Mean (SD)": "66 (9)", "Median [Min, Max]": "67 [35, 91]"},
            f"{AGE}, median 67, min 35, max 91",
        ),
        ("Serum creatinine, mg/dL, mean", "1.125", "creatinine: mean 1.125"),
        ("z, median (IQR)", "\u22121.2 (-2--0.5)", "z: median -1.2, quartiles -2 and -0.5"),
        ("age", {"<65": 0.45, ">=65": 0.55}, "age: 45% below 65, 55% at 65 or more"),
        ("Age 65 or older, n (%)", "165 (55)", "age: 55% at 65 or more, 45% anything else"),
        (
            "age",
            {"50-59": "40%", "60-69 years": "60%"},
            "age: 40% from 50 to below 60, 60% from 60 to 69",
        ),
        (
            "age",
            {"≤50": 30, "50-60": 90, "60+": 180},
            "age: 10% at 50 or less, 30% from above 50 to below 60, 60% at 60 or more",
        ),
        ("creatinine", {"<1,5": "80%"}, "creatinine: 80% below 1.5, 20% anything else"),
        ("Nodes >0", "120 (40%)", "nodes: 40% above 0, 60% anything else"),
        ("ecog", {"0-1": 0.7, 2: 0.3}, "ecog: 70% from 0 to 1, 30% at 2"),
        ("ecog", {"0,1": 210, "2 or 3": 90}, "ecog: 70% at 0 or at 1, 30% at 2 or at 3"),
        ("Stage III\u2013IV", "40%", "stage: 40% III or IV, 60% I or II"),
        ("stage", {"Stage I": "20%", "Other": "80%"}, "stage: 20% I, 80% II or III or IV"),
        ("BMI ≥25", "60%", "bmi: 60% 25-29.9 or 30+, 40% <25"),
        ("sex", {"M": 0.55}, SEX),
        ("sex", {"M": 165, "F": 135}, SEX),
        ("sex", {"Men": 55, "Women": 45}, SEX),
        ("Male sex \u2014 no. (%)", "165 (55.0)", SEX),
        ("Male, % (n)", "55 (165)", SEX),
        ("Sex (M/F)", "165/135", SEX),
        ("Sex = M (%)", "165 (55.0)", SEX),
        ("dm", "60 (20%)", DM),
        ("DM, No. (%)", "60 (20)", DM),
        ("DM, n", 60, DM),
        ("dm", "56/280 (20)", DM),
        ("dm", {"Yes": "18%", "Missing": "10%"}, DM),
        ("dm", {"Yes": "54 (20)", "Unknown": 30}, DM),
        ("dm", "2 (<1%)", "dm: 0.667% at 1, 99.3% anything else"),
        ("dm", "0.2 (0.4)", "dm: 80% at 0, 20% at 1"),
        ("No DM", "240 (80)", "dm: 80% at 0, 20% anything else"),
        ("Smoker, n (%)", "60 (20)", "smoker: 20% Y, 80% N"),
        ("Smoker, N", "60 (20)", "smoker: 20% N, 80% Y"),
        ("smoker", {True: 0.2, False: 0.8}, "smoker: 20% Y, 80% N"),
        ("response", {"CR": 0.6, "SD": 0.4, "NE": 0}, "response: 60% CR, 40% SD"),
    ],
)
def test_a_line_is_read_as_it_is_printed(label, entry, reading):
    assert read({label: entry}) == ([reading], [])


@pytest.mark.parametrize(
    ("label", "entry", "reading", "warning"),
    [
        ("age", "66 [60, 72]", QUARTILES, "read as a median and its quartiles"),
        ("age", "66 [35, 91]", RANGE, "read as a median and its range"),
        ("Age, median (IQR)", "66 (12)", "age: median 66", "width is not used"),
        ("Age at diagnosis", "66 (9)", AGE, "taken to be this covariate"),
        ("dm", "56 (20)", DM, "56 of 300 people is 18.7%, not 20%"),
        ("sex", {"M": 154, "F": 126}, SEX, "leave out 20 people"),
    ],
)
def test_a_reading_that_could_be_wrong_has_a_warning(label, entry, reading, warning):
    [line], [found] = read({label: entry})
    assert line == reading and warning in found


@pytest.mark.parametrize(
    ("label", "entry", "cause"),
    [
        ("age", "66 (55-83)", "with its quartiles or with its range"),
        ("age", "66 (60,72)", "66 and 60 and 72, or 66 and 60.72"),
        ("age", "66 (0.5)", "may be a standard error"),
        ("age", 66, "nothing says what 66 is"),
        ("age", "NR", "'NR' cannot be read"),
        ("Age, mean (95% CI)", "66 (65-67)", "intervals and the like cannot be used"),
        ("Age, mean (SD)", "66 (60-72)", "names mean and sd, which does not fit"),
        ("age", {"median": 66, "min": 70, "max": 91}, "between min and max"),
        ("age", {"mean": 66, "se": 1}, "Give mean and sd"),
        ("age", {"mean": 66, "5": None}, "YAML ends a value at a comma"),
        ("age", {"≥65": 0.5, "≥75": 0.2}, "'≥75' overlaps '≥65'"),
        ("age", {"old": 0.5, "young": 0.5}, "give its mean and sd"),
        ("Creatinine, mean", "1,125", "1125, or 1.125"),
        ("Creatinine clearance", "80 (20)", "none of the covariates"),
        ("nodes", "120 (40)", "looks like a count and its percentage"),
        ("ecog", {"0-1": 0.7, "1-2": 0.3}, "overlaps"),
        ("dm", "66 (9)", "66 of 300 people is 22.0%, not 9%"),
        ("dm", "60/240", "the counts of two levels, or a count and its total"),
        ("DM, type 1", "6 (2)", "no level 'type 1'"),
        ("arm", {"Yes": 0.2}, "no level 'Yes'"),
        ("sex", "165 (55)", "Nothing says which level"),
        ("sex", {"M": 55}, "a count or a percentage. Write 55% or 55/300"),
        ("sex", {"M": 200, "F": 135}, "add up to 335, and the table has 300"),
        ("sex", {"M": 0.55, "F": 0.55}, "add up to 1.1"),
        ("sex", {"mean": 0.5}, "give the share of each level"),
        ("Female, %", 0.45, "a proportion or a percentage"),
        ("bmi", {"≥27": 0.5}, "no level '≥27'"),
    ],
)
def test_an_unclear_line_is_refused_for_its_cause(label, entry, cause):
    with pytest.raises(InputError, match=cause):
        read({label: entry})


PASTED = [
    ["Table 1. Baseline characteristics by age and sex", ""],
    ["Characteristic", "Overall (N = 1,400)¹"],
    ["Age, years", "66 (60\u201372)"],
    ["Women", "630 (45)"],
    ["ECOG performance status, n (%)", ""],
    ["  0\u20131", "1,050 (75)"],
    ["  2", "350 (25)"],
    ["Comorbidities", ""],
    ["  DM", "280 (20)"],
    ["¹ Data are n (%) or median (IQR). SD, standard deviation", ""],
]
READING = [QUARTILES, "sex: 45% F, 55% M", "ecog: 75% from 0 to 1, 25% at 2", DM]
EXPECTED = ReadOptions(expected_columns=list(ENCODING.levels))


@pytest.mark.parametrize("indented", [True, False])
@pytest.mark.parametrize("form", [",", ";", "\t", "cp1252", "xlsx", "frame", "text"])
def test_two_columns_are_read_however_they_are_saved(form, indented, tmp_path):
    frame = pd.DataFrame([[label if indented else label.strip(), cell] for label, cell in PASTED])
    table = tmp_path / ("table1.xlsx" if form == "xlsx" else "table1.csv")
    if form == "xlsx":
        frame.to_excel(table, header=False, index=False)
    elif form == "cp1252":
        frame.to_csv(table, header=False, index=False, encoding=form, lineterminator="\r\n")
    elif len(form) == 1:
        frame.to_csv(table, sep=form, header=False, index=False)
    else:
        table = frame if form == "frame" else "\n".join(map("\t".join, frame.to_numpy()))
    lines, warnings = read(table, None)
    assert lines == READING and len(warnings) == (form == "cp1252")
    assert form in ("frame", "text") or holds_table(table, EXPECTED)


@pytest.mark.parametrize(
    ("text", "reading", "unused"),
    [
        ("Age, years, median (IQR),66 (60, 72)\nsex,M,165 (55)\n,F,135 (45)", [QUARTILES, SEX], 0),
        ("Age;66,0 (9,0)\nCreatinine, mean;1,125", [AGE, "creatinine: mean 1.125"], 0),
        ("Age,66 (9)\nScore 0-1,210 (70)\nDM,60 (20)\nOther,6 (2)", [AGE, DM], 2),
        ("Sex,\nMale,165\nFemale,135\nCough,100\nMissing,4", [SEX], 2),
        ("Donor sex,\nMale,60%\nAge,66 (9)", [AGE], 1),
        ("Age,66 (9)\nAge (father),90 (5)", [AGE], 1),
        ("CRP median (IQR),\nDay 1,5 (2-8)\nAge,66 (9)", [AGE], 1),
        ("DM,20%\nCRP median (IQR),NR\nAge,66 (9)\nCEA median (IQR),NR", [DM, AGE], 0),
        ("Values as median (range),\nAge,66 (35-91)", [RANGE], 0),
        ("DM,60\nPercentages may not total 100,\nValues are n,", [DM], 0),
    ],
)
def test_lines_go_to_their_own_covariate(text, reading, unused):
    lines, warnings = read(text)
    assert lines == reading and len(warnings) == unused


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.csv", "N,300\nStage,\nI,20%\nIIb,30%\nIII,50%", "t.csv: .*Line 4, 'IIb': .*no level"),
        ("t.csv", "N,300\nAge,66 (9),65 (8)", "t.csv: Line 2, 'Age' has figures in several"),
        ("t.csv", "N,300\nAge,66 (9)\nValues are mean (SE)", "Line 2, 'Age': Standard errors"),
        ("t.csv", "Age,66 (9)", "needs its number of people"),
        ("t.yaml", "size: 300\nsex:\n  M: 55", "t.yaml: .*Line 3, 'M': 55 may be a count"),
        ("t.yaml", "size: 300\nage:\n  >=65: 0.6", "Put quotes around"),
        ("t.yaml", "size: 300\nage: {mean: 66, mean: 9}", "Line 2: 'mean' is set twice"),
        ("t.yaml", "size: 300\nage: {mean: 66, sd:}", "Line 2, 'sd': It has no value"),
        ("t.yaml", "size: 38.5\nage: {mean: 66}", "Line 1, 'size': .* no whole number"),
    ],
)
def test_a_refusal_names_the_file_and_line(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, None)


@pytest.mark.parametrize("size", ["1,380", "1.380", "1380"])
def test_yaml_is_read_as_it_was_written(size, tmp_path):
    (path := tmp_path / "table1.yaml").write_text(
        f"size: {size}\nsummary:\n  age: {{mean: 66,5, sd: 9,0}}\n"
        "  dm: &shares {Yes: 20,5%, No: 79,5%}\n  smoker: {<<: *shares}"
    )
    assert Summary(path).n == 1380
    assert read(path, None)[0] == [
        "age: mean 66.5, sd 9",
        "dm: 20.5% at 1, 79.5% at 0",
        "smoker: 20.5% Y, 79.5% N",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "age,sex\n66,F\n70,M",
        "age\n66,5\n70,1",
        "Age of the patients\nname,years\nA,66\nB,70",
        "stage,id\nStage I,1\nStage II,2",
        "Age of patients,2020\nid,age\nA,66\nB,70",
    ],
)
def test_rows_of_people_are_no_table(text, tmp_path):
    (tmp_path / "rows.csv").write_text(text)
    assert not holds_table(tmp_path / "rows.csv", EXPECTED)


def test_a_size_that_is_given_wins_with_a_warning():
    with pytest.warns(DataWarning, match="has 300 people, but the size given, 1,383, is used"):
        assert Summary("N,300\nAge,66 (9)", "1,383").n == 1383


def test_a_discreet_reading_names_no_level_of_the_source():
    with discreet(True):
        assert read({"Women": "45%"})[0] == ["sex: 45% Women, 55% anything else"]
        assert "Smith" not in str(read("Age,66 (9)\nSmith,70"))


def test_a_config_takes_a_grouped_size_and_the_known_outcome_of_a_windows_file(tmp_path):
    text = "# Sévé\nsummary: {age: 66 ± 9}\nknown: {time: 24, value: 0.6, n: 300}"
    (path := tmp_path / "table1.yaml").write_text(text, "cp1252")
    own = {"source": {"path": "a.csv"}, "target": {"summary": str(path), "size": "1,383"}}
    own |= {"time": "time", "event": "event", "covariates": ["age"], "times": [24]}
    study = resolve_studies(default_config() | {"studies": {"own": own}})["own"]
    assert study.target[0].size == 1383 and study.known["target"][0].value == 0.6
