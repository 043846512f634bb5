"""The NHANES studies, on synthetic files, and also on CDC's if NHANES_MIRROR names their folder."""

import os
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from mcsurv import InputError
from mcsurv.data.encoder import decode
from mcsurv.data.open_cohorts.download import download
from mcsurv.data.open_cohorts.nhanes import read_nhanes
from mcsurv.data.open_cohorts.nhanes_files import FOLDER, nhanes_checksums
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.scheduling.in_process import build
from mcsurv.settings.replicates import OBSERVED
from mcsurv.storage.archive import Archive
from mcsurv.storage.frames import read_frames
from mcsurv.storage.writing import sha256
from mcsurv.study.cohorts import Cohorts, HeldBack
from project import Project
from studies import blank_pictures, resolved
from synthetic_nhanes import SHARE_OF_EQUATIONS, equations, made_up_people, write_files

MIRROR = os.environ.get("NHANES_MIRROR")
KINDS = ["synthetic", *["real"] * bool(MIRROR)]
UNUSED = "http://127.0.0.1:1"
PEOPLE = made_up_people(2000)
FOLLOWED = PEOPLE.query("linked and examined")
CKD_STEPS = [
    "age >= 20 and has_creatinine",
    "egfr < 60",
    "race != 'Other'",
    "has_bmi and answered",
]
CKD = FOLLOWED.query(" and ".join(CKD_STEPS))
# Fitting takes most of the time, so the made-up people are cleaned in full but fitted on little.
LIGHTER = {
    "synthetic": {"covariates": ["age", "sex"], "subgroups": ["sex"], "times": [10]},
    "real": {},
}
SOURCE, TARGET = "NHANES 2001-06", "NHANES 2007-08"


@pytest.fixture(scope="module")
def synthetic(tmp_path_factory):
    write_files(PEOPLE, folder := tmp_path_factory.mktemp("synthetic"))
    return folder


@pytest.fixture
def kind(request, synthetic, tmp_path):
    """Its files are taken from their mirror, into the folder that the test then works in."""
    mirror, checksums = synthetic, {path.name: sha256(path) for path in synthetic.iterdir()}
    if request.param == "real":
        mirror, checksums = Path(MIRROR).resolve(), nhanes_checksums()
    with chdir(tmp_path):
        for name, checksum in checksums.items():
            download(UNUSED, checksum, Path(FOLDER, name), str(mirror))
        yield request.param
    read_nhanes.cache_clear()


def built(wanted, study, config, **changes):
    with blank_pictures():
        return build(wanted, resolved(config, splits=1, studies={study: changes})[study], Path())


def samples(files):
    """The source and the target, with their outcomes."""
    cohorts = Archive(files["cohorts"], Cohorts)[OBSERVED]
    [held_back] = Archive(files["outcomes"], HeldBack)[OBSERVED].targets
    return cohorts.source, held_back.of(*cohorts.targets)


def test_the_workflow_takes_only_files_with_the_listed_checksums(synthetic, tmp_path):
    name = "DEMO_B.xpt"
    with pytest.raises(InputError, match="checksum is not the expected one"):
        download(UNUSED, nhanes_checksums()[name], tmp_path / name, str(synthetic))
    project = Project(tmp_path, mirror=str(synthetic))
    listed = {path.name: sha256(path) for path in synthetic.iterdir()}
    assert set(listed) == set(nhanes_checksums())
    lines = "".join(f"{checksum}  {file}\n" for file, checksum in listed.items())
    (project.own_code() / "data/open_cohorts/nhanes.sha256").write_text(lines)
    project.run(f"{FOLDER}/{name}", configs=["config/nhanes.yaml"])
    assert sha256(tmp_path / FOLDER / name) == listed[name]


@pytest.mark.parametrize("kind", ["synthetic"], indirect=True)
def test_cleaning_finds_the_people_that_the_files_were_made_from(kind):
    source, target = samples(built("cohorts", "nhanes_weighted", "nhanes.yaml"))
    for sample, cycles in [(source, "cycle < 2007"), (target, "cycle == 2007")]:
        truth = CKD.query(cycles).reset_index()
        found = decode(sample.X, sample.encoding)
        assert len(found.columns) == 13
        assert_frame_equal(found, truth[found.columns], check_dtype=False, rtol=1e-9)
        assert_allclose(sample.outcomes.time, truth["months"] / 12)
        assert_array_equal(sample.outcomes.event, truth["status"])
        assert_allclose(sample.weights, truth["weight"] / truth["weight"].mean(), rtol=1e-6)
        assert sample.survey.units_in.tolist() == [2] * 20  # of the whole survey


def expected_counts(kind):
    """The source's numbers after each step, the target's last, and deaths by cause in ten years."""
    if kind == "real":
        return [18_909, 1856, 1594, 1389, 1009], 380, [274, 475]
    steps = [FOLLOWED.query(" and ".join(CKD_STEPS[: k + 1])) for k in range(len(CKD_STEPS))]
    counts = [*map(len, steps), len(CKD.query("cycle < 2007"))]
    deaths = np.bincount(CKD.query("months <= 120")["status"])[1:].tolist()
    return counts, len(CKD.query("cycle == 2007")), deaths


@pytest.mark.parametrize("kind", KINDS, indirect=True)
def test_counts_and_report(kind):
    files = built("report", "nhanes", "nhanes.yaml", **LIGHTER[kind])
    steps, in_target, deaths = expected_counts(kind)
    flow = pd.read_csv(files["flow"]).groupby("cohort")["remaining"].agg(list)
    assert flow[SOURCE][1:6] == steps
    assert flow[TARGET][-1] == in_target
    outcomes = [each.outcomes for each in samples(files)]
    events = np.concatenate([each.event[each.time <= 10] for each in outcomes])
    assert np.bincount(events)[1:].tolist() == deaths
    assert "Survey weights are not used" in files["report"].read_text()


def test_the_pooled_cohort_equations_give_the_guidelines_worked_example():
    people = pd.DataFrame({"sex": [*"FFMM"], "race": ["White", "Black"] * 2}).assign(
        age=55, cholesterol=213, hdl=50, systolic=120, treated=0, smoking=0, diabetes=0
    )
    # The guideline rounds each term, which makes its 5.38 for White men 5.3.
    assert_allclose(100 * equations(people), [2.1, 3.0, 5.3, 6.1], atol=0.09)


@pytest.mark.parametrize("kind", KINDS, indirect=True)
def test_the_equations_overstate_deaths_until_they_are_calibrated(kind, monkeypatch):
    # The tables of sensitivity and contrasts would take ten times as long as the rest.
    monkeypatch.setattr(RecommendedFit, "supplements", lambda *_: [{}])
    source, _ = samples(built("cohorts", "pce", "pce.yaml"))
    assert source.X.shape[1] == 11
    files = built("diagnostics", "pce", "pce.yaml", **LIGHTER[kind])
    table = read_frames(files["diagnostics"])["performance"]
    ratios = table.query("measure == 'observed_over_expected' and subgroup == 'all' and time == 10")
    score, calibrated = (ratios.set_index("model").loc[m] for m in ("score", "score-calibrated"))
    assert score["upper"] < 0.6
    assert calibrated["lower"] < 1 < calibrated["upper"]
    if kind == "synthetic":  # nobody is censored within ten years, so deaths can be counted
        target = FOLLOWED.query(
            "cycle == 2007 and 40 <= age <= 79 and race != 'Other' and has_creatinine and answered"
        )
        deaths = len(target.query("status == 1 and months <= 120"))
        assert score["estimate"] == pytest.approx(deaths / equations(target).sum(), rel=1e-3)
        assert score["lower"] < SHARE_OF_EQUATIONS < score["upper"]
