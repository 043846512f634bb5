"""A stage's records for a batch of replicates, as one .npz file that is streamed both ways.

Each draw has `<draw>.json`, the record with a placeholder for each array, and `<draw>.npy`, the
bytes of those arrays. What a real study computes once is stored under `observed`, and answers for
every replicate.
"""

import io
import json
import logging
import math
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from mcsurv.errors import recorded_warnings
from mcsurv.records import plain, rebuilt
from mcsurv.settings.replicates import OBSERVED, Draw
from mcsurv.storage.writing import AnyPath, atomic

Record = TypeVar("Record")
Other = TypeVar("Other")

log = logging.getLogger(__name__)
# More than this many would bury a report; the log has them all.
_KEPT_WARNINGS = 30
_ALIGNMENT = 8
_APPENDIX = "appendix"


class Archive(Generic[Record]):
    def __init__(self, path: AnyPath, kind: type[Record]) -> None:
        self._zip, self._kind = zipfile.ZipFile(path), kind
        about = json.loads(self._zip.read("about.json"))
        self.draws: list[Draw] = about["draws"]
        self.warnings: list[str] = about["warnings"]
        self._observed: Record | None = None

    @property
    def is_observed(self) -> bool:
        return self.draws == [OBSERVED]

    def __getitem__(self, draw: Draw) -> Record:
        if not self.is_observed:
            return self._read(draw, self._kind)
        if self._observed is None:
            self._observed = self._read(OBSERVED, self._kind)
        return self._observed

    def appendix(self, kind: type[Other]) -> Other:
        return self._read(_APPENDIX, kind)

    def _read(self, draw: Draw, kind: type[Other]) -> Other:
        content = np.lib.format.read_array(self._zip.open(f"{draw}.npy"))

        def array(place: dict[str, Any]) -> np.ndarray:
            count = math.prod(place["shape"])
            return np.frombuffer(content, place["type"], count, place["at"]).reshape(place["shape"])

        return rebuilt(json.loads(self._zip.read(f"{draw}.json")), kind, array)


def write_archive(
    path: AnyPath,
    draws: Sequence[Draw],
    compute: Callable[[Any], object],
    warnings: Sequence[str] = (),
    appendix: Callable[[], object] | None = None,
) -> None:
    """Store `compute(draw)` for each draw, with `warnings` and those that it gives.

    The `appendix` is made last: a record of another kind, which most readers need not know.
    """
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        with recorded_warnings() as given:
            for draw in _with_progress(draws):
                _write_record(archive, draw, compute(draw))
        if appendix:
            _write_record(archive, _APPENDIX, appendix())
        warnings = list(dict.fromkeys([*warnings, *given]))
        for message in warnings:
            log.warning(message)
        about = {"draws": list(draws), "warnings": warnings[:_KEPT_WARNINGS]}
        # A bare ZipInfo has a fixed date, so equal results give equal files.
        archive.writestr(zipfile.ZipInfo("about.json"), json.dumps(about))


def _write_record(archive: zipfile.ZipFile, draw: Draw, record: object) -> None:
    arrays: list[np.ndarray] = []
    size = 0

    def placeholder(values: np.ndarray) -> dict[str, Any]:
        nonlocal size
        arrays.append(values)
        place = {"type": values.dtype.str, "shape": values.shape, "at": size}
        size += values.nbytes + -values.nbytes % _ALIGNMENT
        return place

    about, content = json.dumps(plain(record, placeholder)), io.BytesIO()
    header = {"descr": "|u1", "fortran_order": False, "shape": (size,)}
    np.lib.format.write_array_header_1_0(content, header)
    for values in arrays:
        content.write(values.tobytes() + bytes(-values.nbytes % _ALIGNMENT))
    archive.writestr(zipfile.ZipInfo(f"{draw}.json"), about, zipfile.ZIP_DEFLATED, 1)
    archive.writestr(zipfile.ZipInfo(f"{draw}.npy"), content.getbuffer(), zipfile.ZIP_DEFLATED, 1)


def _with_progress(draws: Sequence[Draw], seconds: float = 5) -> Iterator[Draw]:
    """The draws, with a log line every few seconds and at the end."""
    started = reported = time.monotonic()
    for done, draw in enumerate(draws, start=1):
        yield draw
        if (now := time.monotonic()) - reported > seconds or done == len(draws):
            log.info("%d of %d done in %.1f s", done, len(draws), now - started)
            reported = now
