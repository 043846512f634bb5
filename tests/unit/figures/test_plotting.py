import io

import matplotlib
import pandas as pd
import pytest
from matplotlib import font_manager

from mcsurv import plot_estimates
from mcsurv.errors import DataWarning

ESTIMATES = pd.DataFrame(
    {"time": [60, 24], "estimate": [0.4, 0.7], "lower": [0.3, 0.6], "upper": [0.5, 0.8]}
)


def test_estimates_are_drawn_in_order_and_no_setting_changes():
    before = dict(matplotlib.rcParams)
    [panel] = plot_estimates(ESTIMATES).axes
    assert panel.lines[0].get_xydata().tolist() == [[24, 0.7], [60, 0.4]]
    assert dict(matplotlib.rcParams) == before


def test_both_intervals_are_drawn():
    both = ESTIMATES.assign(prediction_lower=[0.1, 0.45], prediction_upper=[0.65, 0.95])
    inner, outer = plot_estimates(both).axes[0].collections[:2]
    assert set(inner.get_paths()[0].vertices[:, 1]) == {0.3, 0.6, 0.5, 0.8}
    assert set(outer.get_paths()[0].vertices[:, 1]) == {0.1, 0.45, 0.65, 0.95}


@pytest.mark.filterwarnings("error")
def test_a_script_that_the_font_lacks_takes_an_installed_one():
    """Matplotlib ships STIX, which has this kana; DejaVu Sans does not."""
    plot_estimates(ESTIMATES.assign(subgroup="\u306e")).savefig(io.BytesIO())


def test_a_script_that_no_font_has_is_a_warning(monkeypatch):
    house = [each for each in font_manager.fontManager.ttflist if each.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", house)
    with pytest.warns(DataWarning, match="No installed font"):
        plot_estimates(ESTIMATES.assign(subgroup="\u5973\u6027"))
