"""`mcsurv run`: the bundled workflow, in the current folder."""

import runpy
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from mcsurv.errors import InputError, located
from mcsurv.settings.bounded_yaml import NotYamlError, bounded_bytes, composed, loaded
from mcsurv.settings.schema import PROJECT
from mcsurv.storage.writing import write_text

_HELP = f"""usage: mcsurv run [snakemake arguments]

Run the bundled workflow in this folder, on all cores unless --cores says otherwise.

  mcsurv run all                                              the paper and the open cohorts
  mcsurv run all --configfile config/quick.yaml               the same with a few replicates
  mcsurv run reports/mine/report.html --configfile mine.yaml  a study of your own

A path under config/ or workflow/ that is not in this folder means the bundled one, in
{PROJECT}. `snakemake --help` lists the other arguments."""


def run(arguments: Sequence[str]) -> NoReturn:
    if {"-h", "--help"} & set(arguments):
        print(_HELP)
        sys.exit(0)
    if not find_spec("snakemake"):
        raise InputError(
            'The workflow needs Snakemake. Install mcsurv with its extra: pip install ".[workflow]"'
        )
    defaults = ["--cores", "all", "--snakefile", str(PROJECT / "workflow/Snakefile")]
    sys.argv = ["snakemake", *defaults, *_checked(arguments)]
    threading.setprofile(_hold_interrupts)
    # In this process, whose handling of signals and closed streams then covers it.
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    sys.exit(0)


def _hold_interrupts(*_: object) -> None:
    """As each thread starts. Its jobs inherit the hold, until `_job.py` can end them quietly."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    sys.setprofile(None)


def _checked(arguments: Sequence[str]) -> Iterator[str]:
    """Snakemake loads configs before the Snakefile can look at them, and without limits."""
    flag = ""
    for argument in arguments:
        start, value = "", argument
        if argument.startswith("-"):
            flag, equals, value = argument.partition("=")
            start = flag + equals
        if flag in ("--config", "-C"):
            key, _, text = value.partition("=")
            with located(f"--config {key}"), suppress(NotYamlError):
                composed(text)
        elif value.startswith(("config/", "workflow/")) and not Path(value).exists():
            value = str(PROJECT / value) if (PROJECT / value).exists() else value
        elif flag in ("--configfile", "--configfiles") and Path(value).is_file():
            value = str(_readable(Path(value)))
        yield start + value


def _readable(path: Path) -> Path:
    """Snakemake reads UTF-8 only, and Windows tools often save something else."""
    with located(str(path)):
        raw = bounded_bytes(path)
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            from mcsurv.data.readers.delimited import decoded

            with located("It is not UTF-8"):
                text = decoded(raw)
            write_text(path := Path(".snakemake/configs", path.name), text)
        if not isinstance(loaded(text), dict):
            raise InputError("It holds no settings. Write them as `key: value`.")
    return path
