"""The saved-model format: JSON with a version and a checksum. Loading it runs no code.

The content mirrors dataclasses, whose types come from this package and never from the file.
Renaming one of their fields changes the format: raise FORMAT_VERSION, and give `read_model` a
migration of the older content.
"""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mcsurv import __version__
from mcsurv.errors import InputError
from mcsurv.records import plain, rebuilt
from mcsurv.storage.destinations import MODEL, check_destination
from mcsurv.storage.writing import AnyPath, write_text

FORMAT, FORMAT_VERSION = "mcsurv model", 3
_KINDS = {"f": np.float64, "i": np.int64, "b": np.bool_}

Content = TypeVar("Content")


def write_model(path: AnyPath, model: Any) -> None:
    check_destination(path, MODEL)
    content = plain(model, stored_array)
    file = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
    write_text(path, _text(file | {"sha256": _checksum(content), "model": content}) + "\n")


def read_model(
    path: AnyPath, kind: type[Content], migrations: Sequence[Callable[[Any], None]]
) -> Content:
    """`migrations[k]` turns the content of format k + 1 into that of the next, in place."""
    damaged = InputError(
        f"{path} is damaged, or is not an mcsurv model. Copy it again, or fit it again."
    )
    try:
        file = json.loads(Path(path).read_bytes())
        if file["format"] != FORMAT or file["format_version"] < 1:
            raise damaged
        if file["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {file['format_version']}, newer than this mcsurv reads "
                f"({FORMAT_VERSION}). Upgrade mcsurv."
            )
        if file["sha256"] != _checksum(file["model"]):
            raise damaged
        for migrate in migrations[file["format_version"] - 1 :]:
            migrate(file["model"])
        return rebuilt(file["model"], kind, read_array)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise damaged from None


def _text(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def _checksum(content: Any) -> str:
    return hashlib.sha256(_text(content).encode()).hexdigest()


def stored_array(values: np.ndarray) -> dict[str, Any]:
    # Most posterior draws are zero, and JSON has no infinity.
    cells = [
        0 if not cell else str(cell) if abs(cell) == np.inf else cell
        for cell in values.ravel().tolist()
    ]
    return {"kind": values.dtype.kind, "shape": list(values.shape), "values": cells}


def read_array(stored: dict[str, Any]) -> np.ndarray:
    return np.array(stored["values"], dtype=_KINDS[stored["kind"]]).reshape(stored["shape"])
