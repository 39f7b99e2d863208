"""A sheet of cells as text, and what a single cell looks like."""

import re
import unicodedata
from typing import NamedTuple

# Headers and delimiters are looked for in this many rows at the top.
TOP_ROWS = 200

CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.IGNORECASE)
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?"
    r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{4}[-/.]\d{1,2}[-/.]\d"
    r"|\d{1,2}\.?[- ][a-z]{3,9}\.?[- ,]+\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4})"
    r"(?:(?:T|,? )\d{1,2}:[\d:.]+ ?(?:[ap]m)? ?(?:Z|UTC|[+-][\d:]+)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d(?:[\d.,]|[ '’]\d{3})*(?:e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:\.\d{3})+")
_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u200b\u200e\u200f\ufeff"))


class Sheet(NamedTuple):
    """Rows of cells. `rows[0]` is the spreadsheet's row 1, and rows may differ in length."""

    rows: list[list[str]]
    delimiter: str | None = None
    # Cells that a workbook held as numbers: their decimal mark is not in doubt.
    stored_numbers: frozenset[str] = frozenset()


def clean(cell: str) -> str:
    """Drop stray spaces and invisible characters, and give look-alike letters one form."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE)
    return " ".join(cell.split())


def looks_like_date(cell: str) -> bool:
    """Tell whether a clean cell has the shape of a date."""
    return bool(_DATE.fullmatch(cell)) and not _GROUPED.fullmatch(cell)


def looks_like_number(cell: str) -> bool:
    """Tell whether a clean cell has the shape of a number, in any country's style."""
    return bool(_NUMBER.fullmatch(cell)) and not looks_like_date(cell)


def is_value(cell: str) -> bool:
    """Tell numbers and dates from words."""
    cell = clean(cell)
    return bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def is_blank(row: list[str]) -> bool:
    """Tell whether a row shows nothing."""
    text = "".join(row)
    return not (text[:1].isalnum() or clean(text))
