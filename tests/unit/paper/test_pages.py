"""The pages of the targets `readings` and `extended`, from made-up results."""

from itertools import product

import numpy as np
import pandas as pd

from disclosure import page_tables
from mcsurv.methods.catalogue import PAPER_METHODS
from mcsurv.paper import extended
from mcsurv.paper.catalogue import ALL_STUDIES, MAIN_STUDIES, READINGS
from mcsurv.paper.wording import by_design, design_words
from mcsurv.settings.config import PROJECT
from mcsurv.stages import extended_report, readings_report
from readability import obstacles
from studies import resolved

PUBLISHED = PROJECT / "data/published/tables.csv"


def results(path, scores, **levels):
    table = pd.DataFrame(product(*levels.values()), columns=list(levels))
    table[scores] = np.random.default_rng(0).uniform(0.1, 0.9, (len(table), len(scores)))
    table.assign(replicates=3, carried_flat=0).to_parquet(path)
    return path


def test_the_readings_have_a_table_for_each_measure(tmp_path):
    cells, biases = pd.read_csv(PUBLISHED), ["absolute_bias", "relative_bias"]
    levels = {"reading": list(READINGS)[:2], "study": MAIN_STUDIES, "method": PAPER_METHODS}
    levels["estimand"] = ["survival", "rmst"]
    scores = [*biases, *(f"{each}_se" for each in biases), "absolute_error", "relative_error"]
    summary = results(
        tmp_path / "a", scores, **levels, subgroup=cells["subgroup"].unique(), time=[5.0]
    )
    scores = [*biases, "cindex_paper", "cindex_harrell"]
    replicates = results(tmp_path / "b", scores, **levels, replicate=range(3))
    agreement, verdicts, page = (tmp_path / name for name in ("a.csv", "v.csv", "report.html"))
    inputs = {"stated": [summary]}, {"stated": [replicates]}
    readings_report.run(None, PUBLISHED, *inputs, agreement, verdicts, page)
    assert obstacles(page.read_text()) == []
    _, counts, _, *shown = page_tables(page.read_text())
    ours = pd.read_csv(agreement).query("reading == 'ours'")
    for table, name in zip(shown, ("median_ratio", "rank_correlation"), strict=True):
        assert np.allclose(table["Our readings"].astype(float), ours[name], atol=0.0051)
    held = counts["Our readings"] + " of " + counts["Comparisons made"]
    evidence = pd.read_csv(verdicts).query("reading == 'ours'")["evidence"]
    assert all(f"in {a} comparisons" in b for a, b in zip(held, evidence, strict=True))


def test_the_extended_page_names_its_designs_in_words(tmp_path):
    scores = ["absolute_error", "coverage", "extrapolated"]
    file = results(tmp_path / "a", scores, method=extended.COMPARED, estimand=["survival"])
    names = [f"{design}_q{q}" for design in ("ph", "curved", "<b>mine") for q in (1, 2, 3)]
    designs = extended.Designs(["curved", "<b>mine"], [], ["ph"])
    outputs = [tmp_path / name for name in ("table.csv", "errors.png", "report.html")]
    extended_report.run(None, designs, dict.fromkeys(names, file), *outputs)
    page = outputs[-1].read_text()
    assert obstacles(page) == [] and "<b>" not in page
    *_, coverage = page_tables(page)
    assert set(coverage["Design"]) == {"Weibull hazards", "Curved effects", "<b>mine"}
    assert "coverage_ipsw" in pd.read_csv(outputs[0])


def test_every_bundled_design_has_words():
    further = {name.rpartition("_q")[0] for name in resolved("extended.yaml", "stress.yaml")}
    further = {name for name in further if name}
    assert len(further) > 20 and all(design_words(name) != name for name in further)
    designs = by_design(pd.DataFrame({"study": ALL_STUDIES}))
    assert not designs.duplicated().any() and not designs["design"].str.contains("_").any()
