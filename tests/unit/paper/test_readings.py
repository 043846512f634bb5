"""The settings for each departure from the paper's text, and the verdicts under them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression, Ridge

from mcsurv import IPSW, MCBoost, pseudo_values
from mcsurv.paper import claims
from mcsurv.paper.catalogue import READINGS
from mcsurv.records import plain, rebuilt
from mcsurv.scheduling import readings
from mcsurv.scheduling.in_process import build
from mcsurv.settings.config import merged
from mcsurv.settings.study import Study
from samples import cohort
from studies import resolved

X, Y = cohort(300)
X = X.drop(columns="sex")
PSEUDO = pseudo_values(Y["time"], Y["event"], [60])[:, 0]


def test_as_written_it_is_the_papers_pseudocode():
    scores = 1.3 - X["age"].to_numpy() / 70
    settings = {"clip": False, "bound": "pseudo_values", "whole_range": False, "max_rounds": 4}
    model = MCBoost([60], alpha=0, **settings).fit(X, Y, scores)
    fit, check = (
        np.isin(np.arange(300), rows) for rows in (model.calibration_rows_, model.validation_rows_)
    )
    current, half = scores.copy(), PSEUDO.max() / 2
    for _ in range(4):
        audits = [
            Ridge().fit(X[fit & inside], (current - PSEUDO)[fit & inside]).predict(X) * inside
            for inside in (
                (current >= 0) & (current < half),
                (current >= half) & (current <= 2 * half),
            )
            if (fit & inside).any()
        ]
        current -= 0.3 * max(audits, key=lambda h: abs(h[check] @ (current - PSEUDO)[check]))
    assert_allclose(model.predict(X, scores)[:, 0], current, atol=1e-9)


def test_pooled_sources_share_the_papers_one_denominator():
    sources, target = np.arange(300) < 100, cohort(200, 1, older_by=6)[0][list(X)]
    weights = np.empty(300)
    for rows in (sources, ~sources):
        both, label = pd.concat([X[rows], target]), np.arange(rows.sum() + 200) >= rows.sum()
        fitted = LogisticRegression(C=1e9, tol=1e-10, max_iter=999).fit(both, label)
        weights[rows] = rows.sum() / 200 * np.exp(fitted.decision_function(X[rows]))
    found = IPSW([60], pooled=True).fit(X, Y, sources).estimate(target)
    assert found["estimate"][0] == pytest.approx(np.average(PSEUDO, weights=weights), abs=1e-5)


@pytest.mark.parametrize(
    ("held", "verdict"), [(1, "not supported"), (9, "partly supported"), (16, "supported")]
)
def test_partly_supported_needs_most_comparisons(held, verdict):
    compared = pd.DataFrame({"claim": "a", "ratio": 1.0, "holds": np.arange(16) < held})
    assert claims.verdicts(compared)["verdict"].tolist() == [verdict]


def test_each_reading_equals_a_run_from_nothing_with_its_settings(tmp_path):
    study = resolved(replicates=2, base_model={"rf": {"trees": 3}})["two_sources_q3"]
    readings.run(study, tmp_path / "summary", tmp_path / "by_replicate")
    table = pd.read_parquet(tmp_path / "summary")
    assert table.groupby("reading")["estimate"].sum().nunique() == len(READINGS)
    for name in ("unclipped", "pooled"):
        own = rebuilt(merged(plain(study), READINGS[name].settings), Study)
        expected = pd.read_parquet(build("summary", own, tmp_path / name)["summary"])
        assert_allclose(table.loc[table["reading"] == name, "estimate"], expected["estimate"])
