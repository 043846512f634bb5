import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from mcsurv.methods.catalogue import PAPER_METHODS
from mcsurv.paper import claims
from mcsurv.paper.catalogue import MAIN_STUDIES
from mcsurv.paper.reproduction import agreement
from mcsurv.paper.tables import bias_latex
from mcsurv.settings.config import PROJECT
from studies import resolved

PUBLISHED = pd.read_csv(PROJECT / "data/published/tables.csv")


def test_the_best_cell_is_bold_and_text_stays_text():
    latex = bias_latex(PUBLISHED.query("table == 1").replace("x3=1", "50%_a $x$"), r"\input{x}")
    assert r"all & 5 & 4.91 (0.11) & \textbf{0.55 (0.04)} & - & 3.10 (0.14)" in latex
    assert r"50\%\_a \$x\$ & 5" in latex and r"\textbackslash{}input\{x\}" in latex


def test_agreement_equals_scipy():
    cells = PUBLISHED.rename(columns={"bias_x100": "published"})
    ratio = 2 * np.random.default_rng(0).lognormal(0, 0.2, len(cells))
    cells = cells.assign(ratio=ratio, ours=ratio * cells["published"], z=3)
    rf, result = cells.query("method == 'rf'"), agreement(cells).set_index("method").loc["rf"]
    assert result["rank_correlation"] == pytest.approx(spearmanr(rf["ours"], rf["published"])[0])
    assert result["median_ratio"] == pytest.approx(2, rel=0.05)
    assert not result["close"]


def test_verdicts_follow_the_results():
    bias = dict.fromkeys(PAPER_METHODS, 0.2) | {
        "ipsw": 0.1,
        "ipsw-sub": 0.1,
        "naive": 0.3,
        "lm": 0.3,
    }
    rows = pd.DataFrame(
        {"replicate": r, "estimand": "survival", "method": method, "absolute_bias": value}
        for r in range(3)
        for method, value in bias.items()
    ).assign(cindex_paper=0.7, cindex_harrell=0.7)
    compared = claims.comparisons(dict.fromkeys(MAIN_STUDIES, rows))
    verdicts = claims.verdicts(compared, rows)["verdict"].tolist()
    assert verdicts == [
        "supported",
        "not supported",
        # Half of the comparisons hold, which is no support.
        *["not supported"] * 5,
        "not tested",
    ]


def test_the_matched_config_changes_only_three_outcome_models():
    stated, matched = resolved(), resolved("matched.yaml")
    changed = {
        (name.rpartition("_q")[0], key)
        for name, study in stated.items()
        for key, value in (vars(study.simulation) if study.simulation else {}).items()
        if getattr(matched[name].simulation, key) != value
    }
    assert changed == {
        (design, "failure") for design in ("aft", "dependent_censoring", "two_sources")
    }
