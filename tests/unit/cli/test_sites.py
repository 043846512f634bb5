"""Sites at the command line and in a study: the library's numbers, and clear refusals."""

import io
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import designs
from mcsurv import IPSW, InputError, Summary
from mcsurv.cli.main import main
from mcsurv.errors import recorded_warnings
from mcsurv.methods.complete_case import CompleteCase
from mcsurv.methods.estimates import ENDS
from mcsurv.methods.task import Question
from mcsurv.randomness import SingleStream
from mcsurv.study.real import clean_cohorts, samples_of
from samples import cohort
from studies import blank_pictures, resolved

(X, Y), TARGET = cohort(400), cohort(100, 9, older_by=4)[0]
ROWS = np.arange(400)
SITES = np.array(["Bath", "Hull", "Leeds", "York"])[ROWS % 4]
# York's hazard is three times the others'.
Y = Y.assign(time=(Y["time"] / np.where(SITES == "York", 3, 1)).round(4))
SOURCE = X.join(Y).assign(place=SITES)
TABLE = {"age": {"mean": 64, "sd": 8}, "sex": {"F": 0.55, "M": 0.45}, "creatinine": {"mean": 1}}
FIT = "--source a.csv --time time --event event --covariates age,sex,creatinine --times 24,60"
CHECK = f"check {FIT} --target b.csv"
ENDS = list(ENDS)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Returns the table, if any, and what was said."""
    monkeypatch.chdir(tmp_path)
    SOURCE.to_csv("a.csv", index=False)
    TARGET.to_csv("b.csv", index=False)
    Path("table.yaml").write_text(yaml.safe_dump({"summary": TABLE, "size": 383}))

    def run(line, code=0, **columns):
        if columns:
            SOURCE.assign(**columns).to_csv("a.csv", index=False)
        status, (out, err) = main(line.split()), capsys.readouterr()
        assert status == code, err
        return pd.read_csv(io.StringIO(out)) if out else None, err

    return run


@pytest.fixture(scope="module")
def model():
    return designs.recommended(random_state=1).fit(X, Y, site=SITES)


def study_of(files, target=None, **settings):
    """With its cohorts, and the warnings that reading them gave."""
    for name, table in files.items():
        table.to_csv(f"{name}.csv", index=False)
    mine = {
        "source": [{"path": f"{name}.csv", "name": name} for name in files],
        "target": {"path": "b.csv", **(target or {})},
        "time": "time",
        "event": "event",
        "covariates": list(X),
        "times": [24, 60],
    }
    study = resolved(studies={"mine": mine | settings})["mine"]
    with recorded_warnings() as said:
        cohorts, _ = samples_of(clean_cohorts(study), study)
    return study, cohorts, "\n".join(said)


def assert_same(printed, expected):
    assert_allclose(printed[ENDS], expected[ENDS], atol=1e-8)


def test_estimate_for_a_new_site_and_for_a_known_one(run, model):
    new, said = run(f"estimate {FIT} --target b.csv --site place")
    assert_same(new, model.estimate(TARGET))
    assert "source: 4 sites, by place" in said and "learned from 4 sites" in said
    known, said = run(f"estimate {FIT} --target table.yaml --site place --target-site YORK")
    assert_same(known, model.estimate(Summary(TABLE, n=383), site="York"))
    assert "site 'York'" in said and "pool the sites" in said
    assert (known["upper"] < new["estimate"]).all()


@blank_pictures()
def test_a_report_changes_neither_the_numbers_nor_the_note(run):
    line = f"estimate {FIT} --target b.csv --site place --heterogeneity 0.3"
    (plain, said), (reported, also) = run(line), run(f"{line} --report out.html")
    pd.testing.assert_frame_equal(plain, reported)
    assert "0.30, as it was given" in said and "0.30, as it was given" in also


def test_a_saved_model_keeps_its_sites(run, model):
    assert "4 sites, by place" in run(f"fit {FIT} --site place -o m.json")[1]
    predict = "predict --model m.json --target b.csv"
    assert_same(run(f"{predict} --estimates")[0], model.estimate(TARGET))
    people, _ = run(f"{predict} --target-site york")
    assert_allclose(people.iloc[:, 1:], model.predict(TARGET, site="York"), atol=1e-8)
    assert "Did you mean 'York'" in run(f"{predict} --target-site Yorks", 1)[1]
    assert "Fit the model again" in run(f"{predict} --estimates --heterogeneity 0.1", 1)[1]


def test_a_saved_model_without_sites_takes_any_heterogeneity(run):
    run(f"fit {FIT} -o m.json")
    predict = "predict --model m.json --target b.csv"
    assert "from the prior" in run(f"{predict} --estimates")[1]
    expected = designs.recommended(random_state=1, heterogeneity=0.1).fit(X, Y).estimate(TARGET)
    assert_same(run(f"{predict} --estimates --heterogeneity 0.1")[0], expected)
    assert "Add --estimates" in run(f"{predict} --heterogeneity 0.1", 1)[1]
    assert "the source has none" in run(f"{predict} --target-site York", 1)[1]


def test_a_terminal_shows_the_prediction_interval_rounded(run, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    main(f"estimate {FIT} --target b.csv".split())
    header, first, _ = (line.split() for line in capsys.readouterr().out.splitlines())
    assert header[-2:] == ENDS[-2:] and [len(cell) for cell in first[-2:]] == [5, 5]


@pytest.mark.parametrize(
    ("flags", "place", "message"),
    [
        ("--site place", "Bath", "only one site"),
        ("--site place", np.where(ROWS == 6, " ", SITES), "a.csv: Column 'place', row 8"),
        ("--site plaice", SITES, "no column 'plaice'. Did you mean 'place'"),
        ("--site sex", SITES, "both the site and a covariate"),
        ("--site place", X["sex"], "'sex' is the site itself"),
        ("--site event", SITES, "is an outcome"),
        ("--site place --cluster place", SITES, "also the clusters"),
        ("--site place --target-site Paris", SITES, "has no site 'Paris'"),
        ("--target-site York", SITES, "the source has none"),
        ("--heterogeneity 4", SITES, "heterogeneity"),
    ],
)
def test_bad_input_is_refused_before_any_fit(run, flags, place, message):
    assert message in run(f"{CHECK} {flags}", 1, place=place)[1]


@pytest.mark.parametrize(
    "line",
    [
        f"audit {FIT} --score age --score-kind index --site place",
        f"audit {FIT} --score age --score-kind index --heterogeneity 0",
        f"check {FIT} --site place --target-site York",
    ],
)
def test_a_flag_that_cannot_be_honoured_is_refused(run, line):
    assert line.split()[-2] in run(line, 1)[1]


@pytest.mark.parametrize(
    ("place", "message"),
    [(ROWS, "give it as id"), (np.where(ROWS == 2, "Leesd", SITES), "look like one")],
)
def test_a_doubtful_column_is_used_with_a_warning(run, place, message):
    assert message in run(f"{CHECK} --site place", place=place)[1]


def test_sites_as_subgroups_are_not_taken_for_the_sites_effects(run):
    line = f"{CHECK} --site place --subgroups place"
    TARGET.assign(place="york").to_csv("b.csv", index=False)
    assert "differ only by their covariates" in run(line)[1]
    assert "differ only by their covariates" not in run(f"{line} --target-site York")[1]


def test_min_cell_names_no_small_site(run):
    place, flags = np.where(ROWS < 3, "Tiny", SITES), "--site place --min-cell 11"
    assert "Tiny" not in run(f"fit {FIT} {flags} -o m.json", place=place)[1]
    assert "Tiny" not in (saved := Path("m.json").read_text()) and "York" in saved
    pooled = designs.recommended(random_state=1).fit(X, Y, site=np.where(ROWS < 3, "York", SITES))
    printed, _ = run("predict --model m.json --target b.csv --estimates")
    assert_same(printed, pooled.estimate(TARGET))
    small, unknown = (run(f"{CHECK} {flags} --target-site {s}", 1)[1] for s in ("Tiny", "Oslo"))
    assert small == unknown
    assert "only one is left" in run(f"fit {FIT} {flags} -o m.json", 1, place=ROWS // 4)[1]


@pytest.mark.parametrize(("site", "code"), [("York", 0), ("Yorks", 1)])
def test_restricted_names_no_site(run, site, code):
    line = f"{CHECK} --site place --restricted --target-site {site}"
    _, said = run(line, code, place=np.where(ROWS == 3, "Yrok", SITES))
    assert "look like one" in said and "York" not in said and "Yrok" not in said


def test_several_files_are_sites(run):
    files = {name: rows.drop(columns="place") for name, rows in SOURCE.groupby("place")}
    _, cohorts, _ = study_of(files, {"site": "york"})
    source = cohorts.source
    assert np.array(source.sites)[source.site].tolist() == sorted(SITES)
    assert cohorts.targets[0].sites == ["York"]


def test_files_give_way_to_a_covariate_that_tells_them_apart(run):
    _, cohorts, said = study_of(dict(list(SOURCE.groupby("sex"))))
    assert not cohorts.source.sites and "not taken as sites. The covariate 'sex'" in said


@pytest.mark.parametrize(
    ("one", "other", "named"), [(1, 1.0, 1.0), ("007", "7", 7), ("St Ann", " st  ann", "ST ANN")]
)
def test_a_label_is_one_site_in_every_file(run, one, other, named):
    files = {
        "first": SOURCE[:200].assign(place=[one, 2] * 100),
        "second": SOURCE[200:300].assign(place=[other, 3] * 50),
        "third": SOURCE[300:].drop(columns="place"),
    }
    _, cohorts, said = study_of(files, {"site": named}, site="place")
    sizes = dict(zip(cohorts.source.sites, np.bincount(cohorts.source.site), strict=True))
    assert sizes == {str(one): 150, "2": 100, "3": 50, "third": 100}
    assert cohorts.targets[0].sites == [str(one)]
    assert "third has no column 'place', so it is one site" in said


def test_a_source_has_no_site_of_its_own(run):
    with pytest.raises(InputError, match="only a target has `site`"):
        study_of({}, source={"path": "a.csv", "site": "place"})


def test_complete_cases_follow_the_sites_too(run):
    def complete_case(site):
        gappy = SOURCE.assign(age=X["age"].mask(SITES == "Bath"))
        settings = {"site": "place", "missing": "impute", "heterogeneity": 0.3}
        study, cohorts, _ = study_of({"all": gappy}, site, **settings)
        task = Question.of(study).task(SingleStream(1))
        fit = CompleteCase.of("complete-case", study).fit(cohorts.source, task)
        return fit.estimate(cohorts.targets[0], task.estimands[0])

    found, rows = complete_case(None), SITES != "Bath"
    model = designs.recommended(random_state=1, heterogeneity=0.3)
    expected = model.fit(X[rows], Y[rows], site=SITES[rows]).estimate(TARGET)
    assert_allclose(np.vstack([getattr(found, end) for end in ENDS]).T, expected[ENDS], atol=1e-8)
    assert np.isnan(complete_case({"site": "Bath"}).estimate).all()


def test_a_few_large_clusters_suggest_sites_unless_they_are_a_surveys(run):
    hint = "few large clusters"
    assert hint in run(f"{CHECK} --cluster place")[1]
    assert hint not in run(f"{CHECK} --cluster psu --strata place", psu=ROWS // 4 % 2)[1]
    with pytest.warns(match=hint):
        designs.recommended().fit(X, Y, cluster=SITES)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", f".*{hint}")
        IPSW([24]).fit(X, Y, cluster=SITES)
