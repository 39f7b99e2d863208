"""What a single cell looks like."""

import re
import unicodedata
from collections.abc import Iterable

# Headers and delimiters are looked for in this many rows at the top.
TOP_ROWS = 200
# What stands in a workbook's cell for a formula without a result, followed by the cell's address.
UNCALCULATED = "#NO RESULT IN "

CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.IGNORECASE)
BROKEN = re.compile(r"#.*[!?]")  # a formula's error, other than that it found nothing
ERROR = re.compile(rf"{BROKEN.pattern}|#n/a", re.IGNORECASE)
MISSING = re.compile(rf"|{ERROR.pattern}|n/a|nan|null", re.IGNORECASE)
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?"
    r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\d{4}[-/.]\d{1,2}[-/.]\d"
    r"|\d{1,2}\.?[-/ ][a-z]{3,9}\.?[-/ ,]+\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4})"
    r"(?:(?:T|,? )\d{1,2}:[\d:.]+ ?(?:[ap]m)? ?(?:Z|UTC|[+-][\d:]+)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d(?:[\d.,]|[ '’]\d{3})*(?:e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:\.\d{3})+")
_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u200b\u200e\u200f\ufeff"))
# Raised and lowered digits and fractions are left alone: 10³ is not 103.
_NORMAL = re.compile("[^²³¹¼-¾\u2070-\u2089\u2150-\u215f\u2460-\u24ff]+")


def clean(cell: str) -> str:
    """Drop stray spaces and invisible characters, and give look-alike letters one form."""
    if not (cell.isascii() and cell.isprintable()):
        cell = _NORMAL.sub(lambda run: unicodedata.normalize("NFKC", run[0]), cell)
        cell = cell.translate(_INVISIBLE)
    return " ".join(cell.split())


def looks_like_date(cell: str) -> bool:
    """Tell whether a clean cell has the shape of a date."""
    return bool(_DATE.fullmatch(cell)) and not _GROUPED.fullmatch(cell)


def looks_like_number(cell: str) -> bool:
    """Tell whether a clean cell has the shape of a number, in any country's style."""
    return bool(_NUMBER.fullmatch(cell)) and not looks_like_date(cell)


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or a date."""
    cell = clean(cell)
    return bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def value_positions(row: Iterable[str]) -> frozenset[tuple[int, bool]]:
    """Return where a row has its numbers and dates, each with whether it is a date."""
    values = [(index, cell) for index, cell in enumerate(row) if cell and is_value(cell)]
    return frozenset((index, looks_like_date(clean(cell))) for index, cell in values)
