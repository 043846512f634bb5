"""Hashes that tell the workflow when a stage's code or data has changed."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from mcsurv.scheduling.imports import imported_by, module_file
from mcsurv.settings.schema import PROJECT
from mcsurv.storage.writing import sha256

# Files that a module reads, and that count as its code.
_RESOURCES = {
    "figures/style.py": "*.mplstyle",
    "report/pages.py": "templates/*",
    "paper/readings.py": "*.csv",
    "open_cohorts/nhanes_files.py": "nhanes.sha256",
}


def code_fingerprint(script: Path, modules: Iterable[str] = ()) -> str:
    """Covers the mcsurv modules that `script` and `modules` can reach, and the pinned libraries."""
    found, pending = set(), [*_used_by(script), *filter(None, map(module_file, modules))]
    while pending:
        if (module := pending.pop()) not in found:
            found.add(module)
            pending += _used_by(module)
    files = [*sorted(found), PROJECT / "envs/analysis.yaml"]
    return hashlib.sha256("".join(map(_cached_sha256, files)).encode()).hexdigest()[:16]


def file_fingerprints(paths: Iterable[str]) -> list[str | None]:
    return [sha256(path) if Path(path).is_file() else None for path in paths]


_cached_sha256 = cache(sha256)


@cache
def _used_by(file: Path) -> list[Path]:
    if file.suffix != ".py":
        return []
    pattern = _RESOURCES.get("/".join(file.parts[-2:]))
    # A package's own file holds no code that a job runs, and the top one names the whole library.
    modules = [each for each in imported_by(file) if each.name != "__init__.py"]
    return [*modules, *(file.parent.glob(pattern) if pattern else [])]
