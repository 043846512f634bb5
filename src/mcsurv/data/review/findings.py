"""Findings: what can be used, but probably does not mean what it seems to."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from mcsurv.data.readers.options import name_key
from mcsurv.errors import DataWarning, InputError, warn


@dataclass(frozen=True)
class _Review:
    accepted: set[str]
    columns: Mapping[str, str]
    reported: set[tuple[str, str]] = field(default_factory=set)


_STUDY: ContextVar[_Review | None] = ContextVar("review", default=None)


@contextmanager
def reviewing(accepted: Collection[str], columns: Mapping[str, str]) -> Iterator[None]:
    """For a study: the findings that it accepts, and its own `columns` for roles such as `time`."""
    token = _STUDY.set(_Review(set(map(name_key, accepted)), columns))
    try:
        yield
    finally:
        _STUDY.reset(token)


def column_of(role: str) -> str:
    return study.columns.get(role, role) if (study := _STUDY.get()) else role


def remedy(in_a_study: str, in_python: str) -> str:
    return in_a_study if _STUDY.get() else in_python


def finding(kind: str, column: object, message: str, cohort: str = "", stops: bool = False) -> None:
    """Warn, or refuse if it `stops`; once, and not if the study accepts `kind:column`."""
    key, place = f"{kind}:{column}", f"{cohort}: " if cohort and not stops else ""
    if study := _STUDY.get():
        if name_key(key) in study.accepted or (cohort, key) in study.reported:
            return
        study.reported.add((cohort, key))
        message += f" If the data are right, list {key!r} under accept."
    else:
        message += f" If the data are right, filter warnings that match '.*{kind}'."
    if stops:
        raise InputError(message)
    warn(DataWarning, place + message)
