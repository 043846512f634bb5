"""Half-written files that an interrupted job left beside its output."""

import errno
import os
import subprocess
import sys

import pytest

from mcsurv.storage.writing import atomic, write_text


def test_only_those_that_nobody_is_writing_are_removed(tmp_path):
    with atomic(path := tmp_path / "table.csv") as partial:
        partial.write_text("old")
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    stem, writer, _ = partial.name.rsplit(".", 2)
    here = writer.partition("-")[0]
    gone, working, elsewhere, stale = (
        tmp_path / f"{stem}.{each}.partial"
        for each in (f"{here}-{ended.pid}", f"{here}-{os.getppid()}", f"far-{ended.pid}", "far-7")
    )
    for each in (gone, working, elsewhere, stale):
        each.write_text("half")
    os.utime(stale, (0, 0))
    write_text(path, "new")
    assert set(tmp_path.iterdir()) == {path, working, elsewhere}


@pytest.mark.parametrize(("problem", "left"), [(errno.ENOSPC, "old"), (errno.EPERM, "new")])
def test_a_file_is_written_in_place_unless_the_disk_is_full(tmp_path, monkeypatch, problem, left):
    def fail(*_):
        raise OSError(problem, "")

    (path := tmp_path / "table.csv").write_text("old")
    monkeypatch.setattr("shutil.copystat", fail)
    if problem == errno.ENOSPC:
        with pytest.raises(OSError, match=r"table\.csv cannot be written"):
            write_text(path, "new")
    else:
        write_text(path, "new")
    assert path.read_text() == left and list(tmp_path.iterdir()) == [path]
