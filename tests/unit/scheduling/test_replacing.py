import os
import stat
from pathlib import Path

import pytest

from mcsurv import InputError
from mcsurv.scheduling.replacing import check_outputs, refuse_inputs_among_outputs, restore_outputs
from project import MINE
from studies import resolved


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("target.csv").touch()


def reading(path, through_link=False):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("age\n50\n")
    if through_link:
        Path("link.csv").symlink_to(path)
    source = {"path": "link.csv" if through_link else path}
    return resolved(studies={"mine": MINE | {"source": source}})


@pytest.mark.parametrize("through_link", [False, True])
@pytest.mark.parametrize(
    "path",
    [
        "reports/mine/estimates.csv",
        "reports/flchain/figures/curves.csv",
        "data/derived/mine/observed/variables.parquet",
        "reports/paper/claims.csv",
    ],
)
def test_an_input_at_an_output_is_refused(path, through_link):
    with pytest.raises(InputError, match="is an input of the study mine"):
        refuse_inputs_among_outputs(reading(path, through_link))


@pytest.mark.parametrize(
    "path", ["data/derived/mine/cohort.csv", "data/derived/flchain/predictions.csv"]
)
def test_an_input_may_lie_beside_the_outputs_or_be_another_studys_table(path):
    refuse_inputs_among_outputs(reading(path))


@pytest.mark.parametrize("name", ["index.html", "estimates.csv", "flow.csv"])
def test_a_file_of_another_kind_is_refused(name):
    Path(name).write_text("age\n50\n")
    with pytest.raises(InputError, match=f"{name} is not an mcsurv"):
        check_outputs([name], will_run=False)


def test_a_pipe_is_refused():
    os.mkfifo("flow.csv")
    with pytest.raises(InputError, match="pipe"):
        check_outputs(["flow.csv"], will_run=False)


def test_links_and_modes_come_back_but_not_the_caches_links_or_what_the_user_removed():
    names = ["flow.csv", "private.npz", "cached.npz"]
    Path("flow.csv").symlink_to("target.csv")
    Path("cached.npz").symlink_to("target.csv")
    Path("private.npz").touch(0o700)
    check_outputs(names, will_run=True)
    for name in names:
        Path(name).unlink()
    restore_outputs(names)
    assert Path("flow.csv").samefile("target.csv") and not Path("cached.npz").exists()
    assert stat.S_IMODE(Path("private.npz").stat().st_mode) == 0o700
    Path("flow.csv").unlink()
    check_outputs(names, will_run=True)
    restore_outputs(names)
    assert not Path("flow.csv").exists()


def test_only_whole_figures_of_an_earlier_run_are_cleared(monkeypatch):
    from mcsurv.stages import figures

    monkeypatch.setattr(figures, "presented", lambda *_: [None] * 3)
    monkeypatch.setattr(figures, "drawings", lambda *_: [])
    kept = {"forest.xlsx", "my_target2.png", "target.csv"}
    for name in (*kept, "forest.png", "forest.pdf", "forest.csv"):
        Path(name).touch()
    figures.run(None, None, None, None, "index.json")
    assert {path.name for path in Path().iterdir()} == {*kept, "index.json"}
