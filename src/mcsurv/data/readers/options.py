"""How to read a cohort file, and the limits on what is read."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

MAX_BYTES = 4_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000


@dataclass(frozen=True)
class ReadOptions:
    """A user's settings, each found from the file when None; then what the study expects of it.

    `missing_values` holds codes for every column, and mappings from a column to its own codes.
    `coded_columns` keep their codes in place of labels, and `key_columns` their spelling. So do
    `category_columns`, where two of their codes would be one number.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    missing_values: Collection[Any] = ()
    value_labels: bool = True
    expected_columns: Collection[str] = ()
    coded_columns: Collection[str] = ()
    key_columns: Collection[str] = ()
    category_columns: Collection[str] = ()

    @property
    def columns_with_codes(self) -> list[str]:
        return [name for each in self.missing_values if isinstance(each, dict) for name in each]

    def is_key(self, column: object) -> bool:
        return name_key(column) in map(name_key, self.key_columns)

    def is_category(self, column: object) -> bool:
        return name_key(column) in map(name_key, self.category_columns)

    def missing_in(self, column: object) -> set[str]:
        """The codes listed for this column, folded."""
        codes: list[object] = []
        for each in self.missing_values:
            for name, own in each.items() if isinstance(each, dict) else [(column, [each])]:
                codes += own if name_key(name) == name_key(column) else []
        return {folded(str(code)) for code in codes}


def folded(text: str) -> str:
    """What two spellings of one label share: no case, and single inner spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u200b", "")
    return " ".join(text.casefold().split())


@lru_cache(maxsize=2 * MAX_COLUMNS, typed=True)
def name_key(name: object) -> str:
    """What two spellings of one column name share."""
    return re.sub(r"[ _-]+", "", folded(str(name)))
