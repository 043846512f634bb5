"""Where an output may go: to a new or empty file, a pipe, or over an output of its own kind."""

import os
import re
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mcsurv.errors import InputError
from mcsurv.storage.writing import AnyPath, check_writable, named_failures

_OPENING_BYTES = 65_536


@dataclass(frozen=True)
class Kind:
    """`opening` matches the start of every such file, whichever release wrote it."""

    name: str
    opening: bytes


MODEL = Kind("model", rb'\s*\{\s*"format"\s*:\s*"mcsurv model"')
REPORT = Kind(
    "report", rb"(?s)<!doctype html>.*<style>\s*body \{ font: 15px/1.5 system-ui, [^}]*#1c1c1c;"
)


def check_destination(path: AnyPath, kind: Kind, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse what writing would destroy, or could not do. It changes nothing."""
    if not os.fspath(path):
        raise InputError(f"The name for the {kind.name} is empty. Give the name of a file.")
    with named_failures(path):
        check_writable(path)
        if not Path(path).exists():
            _try_folder(Path(os.path.realpath(path)))
        elif Path(path).is_file():
            if any(Path(each).is_file() and Path(path).samefile(each) for each in inputs):
                raise InputError(f"Writing {path} would replace an input. Choose another name.")
            refuse_other_kind(path, kind)


def refuse_other_kind(path: AnyPath, kind: Kind) -> None:
    with Path(path).open("rb") as file:
        opening = file.read(_OPENING_BYTES)
    if opening and not re.match(kind.opening, opening):
        raise InputError(
            f"{path} is not an mcsurv {kind.name}, so it is not replaced. Move it away, or choose "
            "another name."
        )


def _try_folder(path: Path) -> None:
    """Permissions do not tell of a read-only disk, or of what root may do."""
    tempfile.TemporaryFile(dir=next(each for each in path.parents if each.exists())).close()
