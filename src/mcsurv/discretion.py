"""Keeping what a restricted file holds out of messages, and so out of logs and reports.

A message passes anything that may come from a file through `private`. tests/unit/test_messages.py
fails for a message with any other value that is neither safe by its origin nor reviewed. Other
libraries' errors and warnings are not known to be safe, so only their kind and place get through.
"""

import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from mcsurv.errors import InputError, McsurvWarning

_DISCREET = ContextVar("discreet", default=False)


def private(content: object, stand_in: str = "[hidden]") -> str:
    return stand_in if _DISCREET.get() else str(content)


def rounded(value: float) -> str:
    """Someone's own time, or a quantile; only roughly if it must not be shown."""
    return private(f"{value:.10g}", f"about {float(f'{value:.2g}'):g}")


@contextmanager
def discreet(active: bool) -> Iterator[None]:
    if not active or _DISCREET.get():
        yield
        return
    token, show = _DISCREET.set(True), warnings.showwarning

    def shown(message: Warning | str, category: type[Warning], *where: Any) -> None:
        show(message if issubclass(category, McsurvWarning) else "[hidden]", category, *where)

    warnings.showwarning = shown  # type: ignore[assignment]
    try:
        yield
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise InputError(
            f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}. Its "
            "message may quote the data, so it is hidden; run without restricted and min_cell to "
            "see it."
        ) from None
    finally:
        warnings.showwarning = show
        _DISCREET.reset(token)
