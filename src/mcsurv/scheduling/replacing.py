"""What a rule may replace. Snakemake deletes a job's outputs before the job can look at them."""

import hashlib
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

from mcsurv.errors import InputError
from mcsurv.scheduling.plan import EXTENDED_STAGES, FILES, SIMULATED_ESTIMATES
from mcsurv.settings.study import Study
from mcsurv.storage.destinations import REPORT, Kind, refuse_other_kind

_ESTIMATES = Kind("table of estimates", rb"target,estimand,method,")
_TABLES = {
    "flow.csv": Kind("flow table", rb"cohort,step,"),
    "predictions.csv": Kind("table of predictions", rb"target,row,"),
    "validation.csv": Kind("table of sites", rb"site,subgroup,"),
}
_OF_A_STUDY = [
    *FILES.values(),
    *(path for stage in EXTENDED_STAGES.values() for path in stage.outputs.values()),
    SIMULATED_ESTIMATES,
    "data/derived/{study}/readings/*.parquet",
    "reports/{study}/figures/*",
    "logs/{study}/**/*.log",
]
_SHARED = ["reports/index.html", "reports/paper/**/*", "reports/extended/*", "data/derived/paper/*"]
# For each output that is a link or has a mode of its own, an empty file like it.
_NOTES = Path(".snakemake/mcsurv_outputs")


def refuse_inputs_among_outputs(studies: Mapping[str, Study]) -> None:
    """One study may read the tables of another, since Snakemake then runs them in order."""
    readers: dict[tuple[int, int], list[tuple[str, str]]] = {}
    for name, study in studies.items():
        for path in (path for cohort in study.cohorts for path in cohort.files):
            readers.setdefault(_identity(Path(path)), []).append((name, path))
    for writer, output in _existing_outputs(studies) if readers else ():
        for name, path in readers.get(_identity(output), []):
            if writer in (name, None) or output.suffix != ".csv" or "figures" in output.parts[2:]:
                raise InputError(
                    f"{path} is an input of the study {name}, and lies where the workflow writes. "
                    "Move it out of that folder, and correct the path."
                )


def check_outputs(paths: Iterable[str], will_run: bool) -> None:
    """Refuse to replace a page or table of another kind, and note what `restore_outputs` needs."""
    for path in map(Path, paths):
        kind = {".html": REPORT, ".csv": _TABLES.get(path.name, _ESTIMATES)}.get(path.suffix)
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or pipe, where a rule writes. Move it away.")
        if kind and path.exists():
            refuse_other_kind(path, kind)
        if will_run:
            (note := _note(path)).unlink(missing_ok=True)
            # Other links are those of Snakemake's cache, whose files must not be written to.
            if kind if path.is_symlink() else path.exists() and _mode(path) != _usual_mode():
                _imitate(path, note)


def restore_outputs(paths: Iterable[str]) -> None:
    """Put back the links and modes of a job's outputs, for it to write through."""
    for path in map(Path, paths):
        if os.path.lexists(note := _note(path)) and not os.path.lexists(path):
            _imitate(note, path)


def _existing_outputs(studies: Iterable[str]) -> Iterator[tuple[str | None, Path]]:
    patterns: list[tuple[str | None, str]] = [(None, each) for each in _SHARED]
    for name in studies:
        own = {each.format(study=name, draw="*", batch="*", fold="*") for each in _OF_A_STUDY}
        patterns += [(name, each) for each in own]
    for writer, pattern in patterns:
        yield from ((writer, path) for path in Path().glob(pattern) if path.is_file())


def _identity(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_dev, found.st_ino


def _note(path: Path) -> Path:
    return _NOTES / hashlib.sha256(os.fsencode(path)).hexdigest()


def _imitate(original: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    if original.is_symlink():
        copy.symlink_to(original.readlink())
    else:
        copy.touch(0o600)
        copy.chmod(_mode(original))


def _mode(path: Path) -> int:
    return stat.S_IMODE(path.stat().st_mode)


@cache
def _usual_mode() -> int:
    os.umask(mask := os.umask(0o077))
    return 0o666 & ~mask
