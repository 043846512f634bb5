"""What a file says about its columns, checked against how the study reads them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsurv.data.labels import label, labels
from mcsurv.data.readers.notes import Note, Notes
from mcsurv.data.readers.options import folded, name_key
from mcsurv.data.readers.value_labels import means_missing
from mcsurv.data.review.findings import finding
from mcsurv.discretion import private

_EVENT = (
    r"dead|death|died|deceased|event|fail(ed|ure)?|relapsed?|recurr\w+|progress\w+|yes|tot|mort"
)
_NO_EVENT = r"(right.)?censor\w*|alive|living|surviv\w+|lost|ltfu|withdr\w+|no|none|zensiert|vivant"
_NEGATION = re.compile(r"\b(no|not|non|without|free)\b|\bun(?=censor)")
# With these in its name, 1 in a column usually means that nothing happened.
_REVERSED = re.compile("censored|alive|survived")
# A labelled value is no measurement if it is this share of their range away from them.
_APART = 0.25


@dataclass(frozen=True)
class Annotations:
    """The notes of a cohort's files, with the columns as they were read."""

    read: pd.DataFrame
    notes: Notes

    def of(self, values: pd.Series) -> Note:
        """The note of the column that these values are, under any name; none once they change."""
        by_name = sorted(self.notes, key=lambda name: name_key(name) != name_key(values.name))
        for name in by_name:
            if name in self.read and self.read.loc[values.index, name].equals(values):
                return self.notes[name]
        return Note()

    def review(self, rows: pd.Index, used: set[str], steps: str, cohort: str) -> None:
        """The codes in the `used` columns, but for those that a step names and so deals with."""
        named = {float(number) for number in re.findall(r"(?<![\w.])-?\d+\.?\d*", steps)}
        in_steps = set(map(name_key, re.findall(r"\w+", steps)))
        for name, note in self.notes.items():
            if name_key(name) not in used | in_steps or name not in self.read:
                continue
            values = self.read.loc[rows, name]
            dealt_with = named if name_key(name) in in_steps else set()
            _review_special_codes(values, note, dealt_with, cohort)
            present = [code for code in note.unlabelled if labels(values).eq(label(code)).any()]
            if codes := [label(code) for code in present if code not in dealt_with]:
                message = (
                    f"{name!r} has labels, but none for {private(', '.join(codes[:5]))}, which is "
                    "read as a category of its own. Recode it, or list it under missing_values."
                )
                finding("unlabelled_code", name, message, cohort)


def _review_special_codes(
    values: pd.Series, note: Note, dealt_with: set[float], cohort: str
) -> None:
    if not note.labels:
        return
    others = values[~values.isin(note.labels)].dropna()
    reach = _APART * (others.max() - others.min())
    for code, words in note.labels.items():
        if code in dealt_with or not values.eq(code).any():
            continue
        apart = code > others.max() + reach or code < others.min() - reach
        if (missing := means_missing(words)) or (apart and others.nunique() > 2):
            message = (
                f"{values.name!r} holds {private(label(code))}, which is labelled "
                f"{private(repr(words))} but would be used as it is. List it under missing_values."
            )
            finding("labelled_value", values.name, message, cohort, stops=missing)


def _says_event(words: str) -> bool | None:
    """None if the words say neither."""
    text = folded(words)
    rest = _NEGATION.sub(" ", text) if len(text.split()) > 1 or len(text) > 4 else text
    event, none = (bool(re.search(rf"\b({each})\b", rest)) for each in (_EVENT, _NO_EVENT))
    return None if event == none else event != (rest != text)


def _is_named_for_no_event(name: str) -> bool:
    """As OS_CNSR and isAlive are, but neither not_censored nor dead_or_alive."""
    words = folded(re.sub(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])", " ", name))
    if "cnsr" in words:  # CDISC's flag, whichever event the rest of the name gives
        return True
    other = _NEGATION.search(words) or re.search(rf"\b({_EVENT})\b", words)
    return bool(_REVERSED.search(words) and not other)


def review_event_coding(
    values: pd.Series, event: pd.Series, note: Note, explicit: bool, cohort: str
) -> None:
    """Stop where the labels contradict the reading. An `explicit` one must be wholly reversed."""
    wrong = {}
    for code, meaning in zip(*_distinct(values, event), strict=True):
        words = note.labels.get(code, code if isinstance(code, str) else "")
        if (says := _says_event(words)) is not None and says != (meaning > 0):
            wrong[meaning > 0] = code, words
    if len(wrong) > explicit:
        is_event, (code, words) = min(wrong.items())
        message = (
            f"In {values.name!r}, {private(label(code))} is labelled {private(repr(words))} but "
            f"would be read as {'an event' if is_event else 'censored'}. Set event_codes."
        )
        finding("event_labels", values.name, message, cohort, stops=True)
    if not (explicit or note.labels) and _is_named_for_no_event(str(values.name)):
        message = (
            f"By its name, 1 or yes in {values.name!r} may mean no event, but it is read as the "
            "event. Set event_codes."
        )
        finding("event_labels", values.name, message, cohort)


def event_coding(values: pd.Series, event: pd.Series, note: Note) -> str:
    """How each code was read, in words."""
    parts = []
    for code, meaning in zip(*_distinct(values, event), strict=True):
        words = f" ({note.labels[code]})" if code in note.labels else ""
        # Codes below 3 are safe: they say no more than their reading does.
        shown = private(label(code) + words, label(code) if code in (0, 1, 2) else "[hidden]")
        parts.append(f"{shown} is {('censored', 'the event', 'competing')[min(int(meaning), 2)]}")
    return f"in {values.name}, {', '.join(parts)}"


def _distinct(values: pd.Series, event: pd.Series) -> tuple[list, np.ndarray]:
    first = event[~values.duplicated()].dropna().sort_values(kind="stable")
    return values[first.index].tolist(), first.to_numpy()
