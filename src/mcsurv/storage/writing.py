"""Output files that are either complete or absent, and checksums."""

import errno
import glob
import hashlib
import json
import os
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

AnyPath = str | os.PathLike[str]
_MACHINE = f"{zlib.crc32(socket.gethostname().encode()):08x}"
_ABANDONED_SECONDS = 86_400
# Characters of a name that leave room for a partial file's additions.
_SHORT_NAME = 50


@contextmanager
def atomic(path: AnyPath) -> Iterator[Path]:
    """A temporary path whose content goes to `path` only if the block ends without an error.

    As with the shell's `>`, a link or pipe is written through, and a file keeps its mode and owner.
    """
    with named_failures(path):
        check_writable(path)
        real = Path(os.path.realpath(path))
        partial = _stand_in(real) if _can_be_swapped(Path(path)) else None
    if partial:
        try:
            with named_failures(path, partial):
                yield partial
                partial.replace(real)
        finally:
            partial.unlink(missing_ok=True)
        return
    with tempfile.TemporaryDirectory() as folder:
        whole = Path(folder, "whole")
        with named_failures(path, whole):
            yield whole
        with named_failures(path), whole.open("rb") as source, Path(path).open("wb") as file:
            shutil.copyfileobj(source, file)


@contextmanager
def named_failures(path: AnyPath, partial: Path | None = None) -> Iterator[None]:
    """An error names `path`, unless it is about another file than the given `partial`."""
    try:
        yield
    except OSError as error:
        if not error.errno or (partial and str(error.filename or partial) != str(partial)):
            raise
        named = type(error)(
            f"{path} cannot be written: {os.strerror(error.errno)}. Mend that, or write elsewhere."
        )
        named.errno = error.errno
        raise named from None


def check_writable(path: AnyPath) -> None:
    """A rename would succeed where opening the file would not."""
    if os.fspath(path).endswith(os.sep) or Path(path).is_dir():
        raise OSError(errno.EISDIR, "")
    with suppress(FileNotFoundError):
        Path(path).stat()  # fails for a loop of links, or a name that is too long
        if not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, "")


def _can_be_swapped(path: Path) -> bool:
    """An empty file has nothing to lose, and whoever made it may be holding it open."""
    return not path.exists() or (
        path.is_file() and path.stat().st_nlink == 1 and path.stat().st_size > 0
    )


def _stand_in(path: Path) -> Path | None:
    """An empty file beside `path`, with its mode and owner; None if no new file can have them."""
    path.parent.mkdir(parents=True, exist_ok=True)
    name = f"{path.name[:_SHORT_NAME]}.{zlib.crc32(os.fsencode(path.name)):08x}"
    # A job from an interrupted run may still be writing its own, perhaps on another machine.
    for other in path.parent.glob(f".{glob.escape(name)}.*.partial"):
        with suppress(OSError):
            if time.time() - other.stat().st_mtime > _ABANDONED_SECONDS or _writer_is_gone(other):
                other.unlink()
    partial = path.with_name(f".{name}.{_MACHINE}-{os.getpid()}.partial")
    if not path.exists():
        return partial
    try:
        partial.touch(0o600)
        if hasattr(os, "chown"):
            os.chown(partial, path.stat().st_uid, path.stat().st_gid)
        shutil.copystat(path, partial)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        if error.errno in (errno.ENOSPC, errno.EDQUOT):  # writing in place would lose the old one
            raise
        return None
    return partial


def _writer_is_gone(partial: Path) -> bool:
    machine, _, process = partial.suffixes[-2][1:].rpartition("-")
    if machine not in ("", _MACHINE) or not process.isdigit() or os.name != "posix":
        return False
    try:
        os.kill(int(process), 0)
    except ProcessLookupError:
        return True
    return False


def write_text(path: AnyPath, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: AnyPath, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1) + "\n")


def read_json(path: AnyPath) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def sha256(path: AnyPath) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
