"""A command as a process: its signals, its standard streams, and errors that nobody foresaw."""

import io
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

# What a shell reports for a program that a closed pipe has ended.
CLOSED_PIPE = 141
_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class _Forgiving(io.FileIO):
    """That nobody reads this stream is no reason to stop the work."""

    lost = False

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError:
            self.lost = True
            return len(content)


def as_process(command: Callable[[], int], name: str) -> int:
    """The command's status. It is 0 only if its answer was delivered."""
    signals = _catch_signals()
    _fill_closed_streams()
    # The workflow's files matter more than what it prints.
    output = (_Forgiving if name == "run" else io.FileIO)(1, "w", closefd=False)
    messages = _Forgiving(2, "w", closefd=False)
    sys.stdout = _text(output, sys.stdout, output.isatty())
    sys.stderr = _text(messages, sys.stderr, True)
    try:
        status = _status_of(command, signals)
        _handle_signals(signal.SIG_DFL)
    except KeyboardInterrupt:
        status = 130
    if signals:
        status = 128 + signals[0]
    try:
        sys.stdout.flush()
    except OSError as error:
        # Or Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        status = status or (CLOSED_PIPE if isinstance(error, BrokenPipeError) else 1)
    lost = getattr(output, "lost", False) or (name == "check" and messages.lost)
    return status or CLOSED_PIPE * lost


def _status_of(command: Callable[[], int], signals: list[int]) -> int:
    try:
        return command()
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        if not signals:  # an interrupted import may fail in any way
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(
                f"mcsurv: error: {type(error).__name__} in {Path(place.filename).name}, line "
                f"{place.lineno}: {' '.join(str(error).split())[:200].rstrip('.')}. Look for an "
                "extreme value in the input, or report this; PYTHONDEVMODE=1 shows the details.",
                file=sys.stderr,
            )
    return 1


def _catch_signals() -> list[int]:
    """Each unwinds as Ctrl-C does, which removes temporary files. Returns those that have come."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        _handle_signals(signal.SIG_DFL)
        raise KeyboardInterrupt

    def unraisable(failure: Any) -> None:
        # In a finaliser or a compiler's callback, the interruption would be printed and dropped.
        if received:
            os._exit(128 + received[0])
        sys.__unraisablehook__(failure)

    _handle_signals(stop)
    sys.unraisablehook = unraisable
    return received


def _handle_signals(handler: Any) -> None:
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, handler)


def _fill_closed_streams() -> None:
    """Their numbers would go to the next files opened. Writes to the stand-in fail."""
    with suppress(OSError):
        while (spare := os.open(os.devnull, os.O_RDONLY)) <= 2:
            os.set_inheritable(spare, True)
        os.close(spare)


def _text(file: io.FileIO, given: Any, by_line: bool) -> io.TextIOWrapper:
    """Always buffered, since a bare file may write a part and say nothing."""
    encoding = given.encoding if given else "utf-8"
    return io.TextIOWrapper(io.BufferedWriter(file), encoding, "backslashreplace", None, by_line)
