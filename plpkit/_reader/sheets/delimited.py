"""Find the delimiter of a text, and split the text into a sheet of cells."""

import csv
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from plpkit import _core
from plpkit._reader import source
from plpkit._reader.account import Account
from plpkit._reader.cells import TOP_ROWS, clean, is_value, looks_like_number, value_positions
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Cells, Sheet
from plpkit._reader.vocabulary import TIME_KINDS, UNITS, meaning
from plpkit._utils.text import quoted
from plpkit._utils.typing import IntArray

_SAMPLE_BYTES = 100_000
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


def split_text(text: bytes, options: Options, account: Account) -> Sheet:
    """Return the cells of CSV, TSV or plain text in UTF-8."""
    text, declared = _without_wrapping(text)
    lines = [line.decode(errors="ignore") for line in text[:_SAMPLE_BYTES].splitlines()[:TOP_ROWS]]
    delimiter = options.delimiter or declared or find_delimiter(lines, options)
    if delimiter != ONE_COLUMN:
        account.note(f"Cells are separated by {NAMES.get(delimiter, repr(delimiter))}.")
    mark = "  " if delimiter == " " and is_aligned(lines) else delimiter
    splitter = _within_limits(text or b"\n", mark.encode(errors="replace"))
    if (parts := splitter.split()) is None:
        raise _stray_quote(splitter)
    text, starts, stops, offsets, broken = parts
    sheet = Sheet(Cells(text, starts, stops).without_blanks(), offsets, delimiter)
    _check_no_row_is_quoted(sheet, broken, delimiter, account)
    # A spreadsheet quotes a comma only where commas separate the cells.
    if delimiter == ONE_COLUMN and b'"' in text and _has_quoted_and_bare_numbers(text):
        return replace(sheet, delimiter=",")
    return sheet


def _within_limits(text: bytes, mark: bytes) -> _core.Splitter:
    """Refuse a large text before it takes any memory, unless only padding makes it so."""
    # A spreadsheet pads every row out to the last column that was ever formatted.
    for keeps_padding in (True, False):
        splitter = _core.Splitter(text, mark, keeps_padding)
        if not (source.fits(splitter.n_rows, splitter.n_cells) or splitter.count()):
            raise _stray_quote(splitter)
        if source.fits(splitter.n_rows, splitter.n_cells):
            break
    source.check_shape(splitter.n_rows, splitter.n_cells)
    return splitter


def _stray_quote(splitter: _core.Splitter) -> ReadError:
    return ReadError(
        f"Row {splitter.n_rows + 1} cannot be split into cells, since a quotation mark is not "
        "closed at the end of its cell. Close or remove it.",
        Remedy("delimiter", ..., "if the cells were split wrongly"),
    )


def _without_wrapping(text: bytes) -> tuple[bytes, str | None]:
    """Return the bare lines, and the delimiter if a first line declares one."""
    text = text.removeprefix("\ufeff".encode())
    if b"`" in text:
        text = re.sub(rb"(?<![^\r\n])```\w*(?![^\r\n])", b"", text)
    if declared := re.match(rb'"?sep=([ !#-~\t])"?(?:\r?\n|\r)', text, re.IGNORECASE):
        return text[declared.end() :], declared[1].decode()
    return text, None


def _has_quoted_and_bare_numbers(text: bytes) -> bool:
    return all(re.search(rb"(?<![^\r\n])" + start, text) for start in (rb'"\d+,', rb"\d"))


def _check_no_row_is_quoted(
    sheet: Sheet, broken: IntArray, delimiter: str, account: Account
) -> None:
    """Refuse or warn of a quoted cell that encloses rows, as two ditto marks would make."""
    text, starts, stops, _ = sheet.cells
    rows = np.searchsorted(sheet.offsets, broken, "right") - 1
    known: tuple[int, frozenset[tuple[int, bool]]] | None = None
    for cell, index in zip(broken.tolist(), rows.tolist(), strict=True):
        first, last = sheet.offsets[index : index + 2].tolist()
        # The blanks at the start of the cell count, since it may open with a line end.
        opening, *lines = text[text.rindex(b'"', 0, starts[cell]) + 1 : stops[cell]].splitlines()
        for line in map(bytes.decode, lines):
            cells = line.split(delimiter)
            if len(cells) < last - first or not (values := value_positions(cells)):
                continue
            if known is None or known[0] != index:
                known = index, value_positions(sheet.row(index))
            others = {value for value in known[1] if value[0] != cell - first}
            if others <= values:
                cause = (
                    f"A quotation mark in row {index + 1} encloses the line {quoted(line)}, which "
                    "looks like a row of its own. Remove the mark or the line break."
                )
                # A remark begins with words, and may go on with anything.
                if not (others and opening.strip()):
                    raise ReadError(cause)
                account.warn(cause)
                return


def is_aligned(lines: list[str]) -> bool:
    """Tell whether runs of spaces separate the columns, so that a cell may hold single ones."""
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
