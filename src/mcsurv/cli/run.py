"""`mcsurv run`: the bundled workflow, in the current folder."""

import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from mcsurv.errors import InputError, located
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
    os.execv(
        sys.executable, [sys.executable, "-m", "snakemake", *defaults, *map(_resolved, arguments)]
    )


def _resolved(argument: str) -> str:
    path = Path(argument)
    bundled = PROJECT / path
    if argument.startswith(("config/", "workflow/")) and not path.exists() and bundled.exists():
        return str(bundled)
    return _as_utf8(path) if path.suffix in (".yaml", ".yml") and path.is_file() else argument


def _as_utf8(path: Path) -> str:
    """Snakemake reads UTF-8 only, and Windows tools often save something else."""
    try:
        path.read_bytes().decode()
        return str(path)
    except UnicodeDecodeError:
        from mcsurv.data.readers.delimited import decoded

        copy = Path(".snakemake/configs", path.name)
        with located(f"{path} (save it as UTF-8)"):
            write_text(copy, decoded(path.read_bytes()))
        return str(copy)
