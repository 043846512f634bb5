"""Follow-up times with their event codes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, Rows
from mcsurv.data.arguments import as_numbers, check_paired, read_start, refuse_rows, standing_in
from mcsurv.discretion import private, rounded
from mcsurv.errors import DataWarning, InputError, warn

# Each cause gets a model of its own, and higher codes are likelier a mistake.
MAX_CAUSES = 20
# A curve is unknown if nobody was at risk for this share of its time.
_UNSEEN_SHARE = 0.05


@dataclass(frozen=True)
class Outcomes:
    """`event` is 0 for censored, or 1, 2, ... for the cause. `Outcomes.checked` takes input.

    With `entry`, people are at risk on (entry, time]. `weight` is that of their `Sample`.
    Risks are for those who reach `start`, whenever the first of these people enters.
    """

    time: Floats
    event: Ints
    entry: Floats | None = None
    weight: Floats | None = None
    start: float = 0.0

    @classmethod
    def checked(cls, time: Any, event: Any) -> "Outcomes":
        check_paired({"time": time, "event": event})
        time, codes = as_numbers(time, "time"), as_numbers(event, "event")
        if time.ndim != 1 or time.shape != codes.shape or not len(time):
            raise InputError(
                "time and event must be one-dimensional, equally long and not empty; "
                f"their shapes are {time.shape} and {codes.shape}."
            )
        impossible = ~np.isfinite(time) | (time < 0)
        refuse_rows(impossible, time, "time", "it must be finite and at least 0")
        unfit = ~np.isfinite(codes) | (codes < 0) | (codes != np.round(codes))
        refuse_rows(unfit, codes, "event", "it must be 0 for censored, or 1, 2, ... for the cause")
        _report_unclear_codes(np.unique(codes))
        return cls(time, codes.astype(np.int64))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Rows) -> "Outcomes":
        entry, weight = (None if each is None else each[rows] for each in (self.entry, self.weight))
        return Outcomes(self.time[rows], self.event[rows], entry, weight, self.start)

    def entering(self, entry: Any, start: Any = None, kept: Bools | None = None) -> "Outcomes":
        """With checked times of entry, none of them before `start`; by default, the first."""
        if entry is not None:
            entry = as_numbers(entry, "delayed_entry")
            if entry.shape != self.time.shape:
                raise InputError(f"delayed_entry needs one time for each of the {len(self)} rows.")
            entry = entry if kept is None else entry[standing_in(kept)]
            rule = "it must be at least 0, and not after the end of that person's follow-up"
            refuse_rows(~((entry >= 0) & (entry <= self.time)), entry, "delayed_entry", rule)
        elif (entry := self.entry) is None:
            entry = np.zeros(len(self))
        if read_start(start) is None:
            start = entry[entry < self.time].min(initial=entry.max())
        entry = np.maximum(entry, start)
        return replace(self, entry=entry if entry.any() else None, start=float(start))

    @property
    def weights(self) -> Floats:
        return np.ones(len(self)) if self.weight is None else self.weight

    @property
    def origin(self) -> float:
        """Estimates are for those who reach this time, before which nobody is seen."""
        return 0.0 if self.entry is None or not len(self) else float(self.entry.min())

    @property
    def truncated(self) -> bool:
        """Whether people enter at different times."""
        return self.entry is not None and bool(np.ptp(self.entry))

    @property
    def ever_at_risk(self) -> Bools:
        return np.ones(len(self), dtype=bool) if self.entry is None else self.time > self.entry

    @property
    def failed(self) -> Bools:
        """Who had an event, of any cause."""
        return self.event > 0

    @property
    def causes(self) -> list[int]:
        return np.unique(self.event[self.failed]).tolist()

    def counting(self, failed: Bools) -> "Outcomes":
        """With these people's events as the one cause, and everyone else censored."""
        return replace(self, event=failed.astype(np.int64))

    def at_risk(self, times: Floats) -> Ints:
        entered = len(self) if self.entry is None else np.searchsorted(np.sort(self.entry), times)
        return entered - np.searchsorted(np.sort(self.time), times)

    def beyond_follow_up(self, times: Floats) -> Bools:
        """The times at which the survival curve is unknown: it ends before them, above zero."""
        longest = self.time.max()
        return (times > longest) & np.any(self.event[self.time == longest] == 0)

    def unknown_at(self, times: Floats) -> Bools:
        """The times past the follow-up, or by which nobody was at risk for long since `start`."""
        if self.entry is None:
            return self.beyond_follow_up(times)
        left, enters = self._empty_stretches(self.entry)
        unseen = np.maximum(np.minimum(enters, times[:, None]) - left, 0).sum(axis=1)
        return self.beyond_follow_up(times) | (unseen >= _UNSEEN_SHARE * (times - self.start))

    def _empty_stretches(self, entry: Floats) -> tuple[Floats, Floats]:
        """The beginnings and the ends of the times at which nobody is at risk yet, or any more."""
        order = np.argsort(entry)
        left = np.maximum.accumulate(np.append(self.start, self.time[order]))[:-1]
        empty = entry[order] > left
        return left[empty], entry[order][empty]

    def check_reaches(self, times: Floats) -> None:
        if (beyond := self.beyond_follow_up(times)).any():
            raise InputError(
                f"Time {times[beyond].min():.10g} is past the longest follow-up, "
                f"{rounded(self.time.max())}, where the survival curve has not reached zero. Ask "
                "for earlier times, and check that they are in the unit of the follow-up."
            )
        if self.entry is not None:
            self._check_risk_sets(self.entry, times)

    def _check_risk_sets(self, entry: Floats, times: Floats) -> None:
        if times.min() <= self.origin:
            raise InputError(
                f"Nobody is at risk by time {times.min():.10g}: the first enters at "
                f"{rounded(self.origin)}. Ask for later times, on the scale of the follow-up."
            )
        left, enters = self._empty_stretches(entry)
        if (empty := (left > self.start) & (left < times.max())).any():
            raise InputError(
                f"Nobody is at risk between {rounded(left[empty][-1])} and "
                f"{rounded(enters[empty][-1])}, so survival through that stretch is unknown. Set "
                "start to a later time, or ask for earlier times."
            )


def hides_censoring(codes: Floats) -> bool:
    """Whether these distinct codes, in order, could be like R's, where 1 is censored."""
    return len(codes) > 0 and codes[0] > 0 and codes[-1] > 1


def _report_unclear_codes(codes: Floats) -> None:
    if codes[-1] > MAX_CAUSES:
        warn(
            DataWarning,
            f"event holds {private(int(codes[-1]))}, which is read as a cause. Check that it is "
            "not a code for missing, and that time and event are not swapped.",
        )
    elif hides_censoring(codes):
        listed = ", ".join(f"{code:g}" for code in codes[:5])
        warn(
            DataWarning,
            f"event is coded {private(listed)} with no 0, so nobody "
            f"counts as censored. If {private(int(codes[0]))} means censored, recode it as 0.",
        )
