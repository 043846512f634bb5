"""Outputs go where the shell's `>` would put them, and replace only their own kind."""

import os
import stat
import tempfile

import pytest

from mcsurv import InputError
from mcsurv.storage.destinations import MODEL, REPORT, check_destination
from mcsurv.storage.model_file import write_model
from mcsurv.storage.writing import atomic, write_text


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old").write_text("old")
    return path


def test_a_private_file_is_private_throughout(old):
    old.chmod(0o600)
    with atomic(old) as partial:
        assert stat.S_IMODE(partial.stat().st_mode) == 0o600
        partial.write_text("new")
    assert (old.read_text(), stat.S_IMODE(old.stat().st_mode)) == ("new", 0o600)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_is_written_through_and_only_when_all_is_there(old, link):
    link(old, other := old.with_name("link"))
    with pytest.raises(ZeroDivisionError), atomic(other) as partial:
        partial.write_text("half")
        raise ZeroDivisionError
    assert old.read_text() == "old"
    write_text(other, "new")
    assert old.read_text() == "new" and other.samefile(old)
    assert set(old.parent.iterdir()) == {old, other}


def test_a_pipe_gets_the_model_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_model(pipe, [1])
    assert os.read(reader, 1000).endswith(b'"model":[1]}\n') and pipe.is_fifo()
    os.close(reader)


def test_a_read_only_file_is_kept(old, monkeypatch):
    old.chmod(0o444)
    if os.geteuid() == 0:  # who may write anything
        monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(PermissionError, match="old cannot be written: Permission denied"):
        write_text(old, "new")
    assert old.read_text() == "old"


def test_a_model_replaces_an_empty_file_or_a_model_and_nothing_else(old):
    with tempfile.NamedTemporaryFile(dir=old.parent) as file:
        write_model(file.name, [1])
        assert b'"model":[1]' in file.read()
    for content in ([1], [2]):
        write_model(longest := old.with_name("m" * 255), content)
    assert '"model":[2]' in longest.read_text()
    with pytest.raises(InputError, match="old is not an mcsurv model"):
        write_model(old, [1])
    with pytest.raises(InputError, match="is not an mcsurv report"):
        check_destination(longest, REPORT)
    assert old.read_text() == "old"


@pytest.mark.parametrize("name", ["", "new/", "old/m.json", "loop", "m" * 300])
def test_a_place_that_cannot_be_written_is_named(old, name):
    old.with_name("loop").symlink_to("loop")
    with pytest.raises(OSError, match=f"{name} cannot be written"):
        check_destination(f"{old.parent}/{name}", MODEL)


def test_a_report_replaces_a_report_but_no_other_page(tmp_path):
    from mcsurv.report.pages import render

    render("index.html", page := tmp_path / "page.html", title="", notice=None, reports={})
    check_destination(page, REPORT)
    page.write_text("<!doctype html>\n<style>\nbody { font: 15px serif }</style>")
    with pytest.raises(InputError, match="not an mcsurv report"):
        check_destination(page, REPORT)
