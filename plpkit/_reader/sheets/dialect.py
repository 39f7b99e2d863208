"""Work out from the top of a text what separates its cells."""

import csv
import re
from collections import Counter

from plpkit._reader.cells import clean, is_value, looks_like_number
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.vocabulary import TIME_KINDS, UNITS, meaning
from plpkit._utils.text import quoted

# Text with one column is split on a character that it does not hold.
ONE_COLUMN = "\x1f"
# The first wins a tie: a comma may be a decimal mark, and a space may stand inside a date.
NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ONE_COLUMN: "",
    ",": "commas",
    " ": "spaces",
}
_LONE_UNITS = [[unit] for unit in UNITS]  # as in "17 h"


def is_aligned(lines: list[str]) -> bool:
    """Tell columns set well apart, whose headers and cells may hold single spaces."""
    filled = [line for line in lines if line.strip()]
    return all(re.search(r"\S {2,}\S", line) for line in filled) and any(
        re.search(r"(?i)[a-z] [a-z(]", line) for line in filled
    )


def find_delimiter(lines: list[str], options: Options) -> str:
    """Choose the delimiter that frees a number or a date in the most lines."""
    scores = {mark: sum(_holds_value(line, mark) for line in lines) for mark in NAMES}
    best = max(scores, key=lambda mark: scores[mark])
    if scores[best] == 0:
        best = max("\t;,|", key=lambda mark: _n_alike(lines, mark))
        return best if _n_alike(lines, best) else ONE_COLUMN
    if best == ONE_COLUMN:
        for mark in ", ":
            if scores[mark] == scores[best] and _separates(mark, lines, options):
                return mark
    return best


def _n_alike(lines: list[str], delimiter: str) -> int:
    """Count the lines that are split into the most usual number of cells, if that is several."""
    widths = Counter(len(_cells(line, delimiter)) for line in lines)
    return max((n for width, n in widths.items() if width > 1), default=0)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        rows = csv.reader(
            [line.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True
        )
        return next(rows, [])
    except csv.Error:
        return []


def _holds_value(line: str, delimiter: str) -> bool:
    if delimiter != ONE_COLUMN and delimiter not in line:
        return False
    cells = _cells(line, delimiter)
    if delimiter == " " and (re.search(r"[,;](?!\d)", line) or cells[1:] in _LONE_UNITS):
        return False
    return (len(cells) > 1 or delimiter == ONE_COLUMN) and any(map(is_value, cells))


def _separates(mark: str, lines: list[str], options: Options) -> bool:
    """Tell whether lines such as '17,1' or '2 400' hold two numbers or one."""
    first = next(i for i, line in enumerate(lines) if _holds_value(line, mark))
    if not looks_like_number(clean(lines[first])) or mark in (options.decimal, options.thousands):
        return False
    above = next((line for line in reversed(lines[:first]) if clean(line)), "")
    if meaning(above).kind in TIME_KINDS and (mark == " " or mark not in above):
        return False
    names = _cells(above, mark)
    if len(names) > 1 and (mark == "," or any(meaning(name).kind for name in names)):
        return True
    inside = "decimal" if mark == "," else "thousands"
    raise ReadError(
        f"Row {first + 1} reads {quoted(lines[first])}, which could be one number or several.",
        Remedy(inside, mark, "if it is one"),
        Remedy("delimiter", mark, "if they are columns"),
    )
