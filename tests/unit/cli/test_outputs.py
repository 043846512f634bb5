"""No command destroys a file, loses its result to a closed stream, or shows a traceback."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from mcsurv import MulticalibratedSurvival
from mcsurv.cli.main import main
from mcsurv.data.cleaning import loading
from samples import cohort_file

SOURCE = "--source a.csv --time months --event status --covariates age,sex --times 24"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "other.csv"):
        cohort_file(150).to_csv(name, index=False)


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def process(body, *arguments, **streams):
    """`body` runs as the command does."""
    code = (
        "import os, signal, sys, tempfile; from mcsurv.cli import main as cli\n"
        f"def body():\n    {body}\n"
        "cli._dispatch = lambda _: body()\nsys.exit(cli.program())"
    )
    streams = {"stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, "-c", code, *arguments], text=True, **streams)


@pytest.mark.parametrize(
    ("command", "path", "message"),
    [
        ("fit -o", "other.csv", "other.csv is not an mcsurv model"),
        ("fit -o", "link.csv", "link.csv would replace an input"),
        ("fit -o", "", "is empty"),
        ("fit -o", "a.csv/m.json", "a.csv/m.json cannot be written"),
        ("estimate --target a.csv --report", "other.csv", "not an mcsurv report"),
        ("estimate --target a.csv --report", "", "is empty"),
        ("audit --score age --score-kind index --report", "other.csv", "not an mcsurv report"),
        ("validate --site sex --report", "other.csv", "not an mcsurv report"),
    ],
)
def test_a_destination_is_refused_before_any_work(command, path, message, capsys, monkeypatch):
    monkeypatch.setattr(loading, "read_table", None)
    os.link("a.csv", "link.csv")
    assert main([*command.split(), path, *SOURCE.split()]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line and Path("other.csv").read_bytes() == Path("a.csv").read_bytes()


def test_a_model_is_written_though_nobody_listens_and_never_over_its_base(closed_pipe, capsys):
    fit = f"fit {SOURCE} -o m.json".split()
    streams = {"stdout": closed_pipe, "stderr": closed_pipe}
    subprocess.run([sys.executable, "-m", "mcsurv", *fit], check=True, **streams)
    MulticalibratedSurvival.load("m.json").save("m.json")
    assert main([*fit, "--base", "./m.json"]) == 1
    assert "would replace an input" in capsys.readouterr().err


def test_a_missing_model_is_named(capsys):
    assert main(["predict", "--model", "m.json", "--target", "a.csv"]) == 1
    assert capsys.readouterr().err.startswith("mcsurv: error: m.json: No such file")


@pytest.mark.parametrize("size", [1, 100_000])
def test_an_answer_that_was_not_delivered_is_no_success(closed_pipe, size):
    ended = process(f"print('x' * {size})", stdout=closed_pipe)
    assert (ended.returncode, ended.stderr) == (141, "")
    ended = process(f"print('x' * {size})", preexec_fn=lambda: os.close(1))
    assert ended.returncode == 1 and "Traceback" not in ended.stderr


def test_messages_may_be_lost_unless_they_are_the_answer(closed_pipe):
    say = "print('x', file=sys.stderr)"
    ended = process(say, "fit", stdout=subprocess.PIPE, preexec_fn=lambda: os.close(2))
    assert (ended.returncode, ended.stdout) == (0, "")
    assert process(say, "check", stderr=closed_pipe).returncode == 141


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_quietly_and_leaves_no_temporary_file(number):
    ended = process(
        f"with tempfile.TemporaryDirectory(dir='.'): signal.raise_signal({number:d})",
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    assert (ended.returncode, ended.stderr) == (128 + number, "")
    assert {path.name for path in Path().iterdir()} == {"a.csv", "other.csv"}


def test_an_unforeseen_error_is_one_line():
    ended = process("1 / 0")
    [line] = ended.stderr.splitlines()
    assert ended.returncode == 1 and "ZeroDivisionError" in line


def test_the_workflow_carries_on_past_a_closed_pipe(closed_pipe):
    ended = process("print('x', flush=True); os.mkdir('done')", "run", stdout=closed_pipe)
    assert (ended.returncode, ended.stderr) == (141, "") and Path("done").exists()
