"""What a single cell looks like."""

import re
import unicodedata
from collections.abc import Iterable

# Headers and delimiters are looked for in this many rows at the top.
TOP_ROWS = 200
# What stands in a workbook's cell for a formula without a result, followed by the cell's address.
UNCALCULATED = "#NO RESULT IN "

_MONTHS = "january february march april may june july august september october november december"
MONTHS = {name[:end]: n for n, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, None)}
MONTH = f"(?:{'|'.join(MONTHS)})"
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
# What may follow a time of day.
ZONE = r"(?P<half>[ap]m)? ?(?P<name>[a-z]{1,5})? ?(?P<offset>[+-]\d\d?:?(?:\d\d)?)?(?: \(.+\))?"
CLOCK = re.compile(r"(?i)(?:[01]?\d|2[0-4]):\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?")
BROKEN = re.compile(r"#.*[!?]")  # a formula's error, other than that it found nothing
ERROR = re.compile(rf"{BROKEN.pattern}|#n/a", re.IGNORECASE)
MISSING = re.compile(rf"|{ERROR.pattern}|n/a|nan|null", re.IGNORECASE)
_DATE = re.compile(
    rf"(?i){WEEKDAY}(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{2,4}}|\d{{4}}[-/.]\d\d?[-/.]\d"
    r"|\d\d?\. \d\d?\. \d{4}|\d{4}[.年년] ?\d\d?[.月월] ?\d\d?[.日일]"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{MONTH}\.?[-/ ,]*(?:\d\d){{1,2}}"
    # A month in another language is not read, but the message should speak of dates.
    r"|\d\d?\.? [a-z]{3,9}\.?,? (?:19|20)\d\d"
    rf"|{MONTH}\.? \d\d?(?:st|nd|rd|th)?,? (?:\d\d:[\d:]+ (?:[a-z]+ )?)?\d{{4}}(?: [+-]\d{{4}})?)"
    rf"(?:(?:T|,? |:)\d\d?:[\d:.]+ ?{ZONE})?"
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d(?:[\d.,]|[ '’]\d{3})*(?:e[-+]?\d+)?", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u200b\u200e\u200f\ufeff"))
# Raised and lowered digits and fractions are left alone: 10³ is not 103.
_NORMAL = re.compile("[^²³¹¼-¾\u2070-\u2089\u2150-\u215f\u2460-\u24ff]+")
_SIGNS = {"−": "-", "’": "'"}


def tidy(cell: str) -> str:
    """Drop stray spaces and invisible characters, and join each accent to its letter."""
    return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())


def clean(cell: str) -> str:
    """Tidy a cell, and give look-alike letters one form, and the digits of any script too."""
    if not cell.isascii():
        cell = _NORMAL.sub(lambda run: unicodedata.normalize("NFKC", run[0]), cell)
        if re.fullmatch(r"[\W\d]+\w{0,7}", cell):
            cell = "".join(str(unicodedata.decimal(one, _SIGNS.get(one, one))) for one in cell)
    return tidy(cell)


def looks_like_date(cell: str) -> bool:
    """Tell whether a clean cell has the shape of a date."""
    return bool(_DATE.fullmatch(cell))


def looks_like_number(cell: str) -> bool:
    """Tell whether a clean cell has the shape of a number, in any country's style."""
    return bool(_NUMBER.fullmatch(cell)) and not looks_like_date(cell)


def is_value(cell: str) -> bool:
    """Tell whether a clean cell is a number or a date."""
    return bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def value_positions(row: Iterable[str]) -> frozenset[tuple[int, bool]]:
    """Return where a row has its numbers and dates, each with whether it is a date."""
    return frozenset((at, looks_like_date(cell)) for at, cell in enumerate(row) if is_value(cell))
