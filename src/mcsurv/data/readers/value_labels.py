"""Value labels: whether they make a column a category, and what their words mean."""

import re
from collections.abc import Mapping

import pandas as pd

from mcsurv.data.labels import label
from mcsurv.data.readers.cells import MISSING, listed_numbers
from mcsurv.data.readers.notes import Note
from mcsurv.data.readers.options import ReadOptions, folded, name_key

_NO_VALUE = re.compile(
    r"\b(missing|unknown|refus\w+|declined|undetermined|indeterminate|unavailable|skipped|dk|"
    r"(do(n.?t| not)|doesn.?t|does not) (know|apply)|no (answer|data|response|information)|"
    r"not (\w+ed|known|done|applicable|available|taken|given))\b"
)
# These match the last pattern, and are ordinary answers.
_ANSWERS = re.compile(r"not (censored|treated|exposed|married|employed|vaccinated|deceased|failed)")


def means_missing(words: str) -> bool:
    text = folded(words)
    return text in MISSING or bool(_NO_VALUE.search(text) and not _ANSWERS.search(text))


def labelled(
    values: pd.Series, name: str, meanings: Mapping[object, str], options: ReadOptions
) -> tuple[pd.Series, Note]:
    """The labels in place of the codes, if most codes have one; else the codes, with a note."""
    values = values.mask(values.isin(listed_numbers(options.missing_in(name))))
    unlabelled = [code for code in values.dropna().unique() if code not in meanings]
    levels = sum(not means_missing(words) for words in meanings.values())
    if not options.value_labels:
        return values, Note()
    if name_key(name) in map(name_key, options.coded_columns) or (
        unlabelled and levels <= max(len(unlabelled), 1)
    ):
        codes = {
            float(code): str(m) for code, m in meanings.items() if isinstance(code, int | float)
        }
        return values, Note(labels=codes)
    names = {**meanings, **{code: label(code) for code in unlabelled}}
    return values.map(names).astype("category"), Note(unlabelled=tuple(unlabelled))
