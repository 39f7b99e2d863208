"""Split text into a sheet of cells.

Array operations find the separators. Text whose quotation marks do not simply pair up is first
rewritten by the csv module, so that they do.
"""

import csv
import io
import re
from dataclasses import replace

import numpy as np

from plpkit._reader import source
from plpkit._reader.account import Account
from plpkit._reader.cells import TOP_ROWS, value_positions
from plpkit._reader.errors import ReadError
from plpkit._reader.options import Options
from plpkit._reader.sheets.dialect import NAMES, ONE_COLUMN, find_delimiter, is_aligned, reader
from plpkit._reader.sheets.separators import ALIGNED, Separators, check_size, find_separators
from plpkit._reader.sheets.sheet import Cells, Sheet
from plpkit._reader.source import check_shape
from plpkit._utils.text import quoted

_SAMPLE_BYTES = 100_000


def split_text(text: bytes, options: Options, account: Account) -> Sheet:
    """Return the cells of CSV, TSV or plain text in UTF-8."""
    sample, declared = _without_wrapping(text[:_SAMPLE_BYTES])
    lines = sample.decode(errors="ignore").split("\n")[:-1][:TOP_ROWS]
    delimiter = options.delimiter or declared or find_delimiter(lines, options)
    if delimiter != ONE_COLUMN:
        account.note(f"Cells are separated by {NAMES.get(delimiter, repr(delimiter))}.")
    mark = ALIGNED if delimiter == " " and is_aligned(lines) else delimiter
    if len(text) > source.MAX_ROWS:
        text = _within_limits(text, mark)

    text = _without_wrapping(text)[0]
    separators = find_separators(text, mark) if mark.isascii() else None
    if separators is None:
        text = _rewritten(text, mark)
        separators = find_separators(text, "\t")
        assert separators is not None
    offsets = np.append(0, np.flatnonzero(separators.row_ends) + 1)
    check_shape(len(offsets) - 1, offsets[-1])
    cells = Cells.between(text, separators.ends, is_padded=separators.is_padded)
    sheet = Sheet(cells.unquoted() if b'"' in text else cells, offsets, delimiter)
    _check_no_row_is_quoted(sheet, separators, delimiter, account)
    # A spreadsheet quotes a comma only where commas separate the cells.
    if delimiter == ONE_COLUMN and b'"' in text and _has_quoted_and_bare_numbers(text):
        return replace(sheet, delimiter=",")
    return sheet


def _within_limits(text: bytes, mark: str) -> bytes:
    """Refuse a large text before any copy is made of it, unless only padding makes it so."""
    if not mark.isascii():
        return text
    try:
        check_size(text, mark)
    except ReadError:
        # A spreadsheet pads every row out to the last column that was ever formatted.
        unit = re.escape(mark[0].encode())
        if not re.search(unit * 2 + rb"\r?\n", text[:_SAMPLE_BYTES]):
            raise
        padding = re.compile(rb"%b(?<!%b%b)%b*+(?=\r?\n)" % ((unit,) * 4))
        blocks = range(0, len(text), _SAMPLE_BYTES)
        text = b"".join(padding.sub(b"", text[at : at + _SAMPLE_BYTES]) for at in blocks)
        check_size(text, mark)
    return text


def _without_wrapping(text: bytes) -> tuple[bytes, str | None]:
    """Return the bare lines, each with its end, and the delimiter if a first line declares one."""
    text = text.removeprefix("\ufeff".encode())
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"`" in text:
        text = re.sub(rb"(?m)^```\w*$", b"", text)
    delimiter = None
    if declared := re.match(rb'"?sep=([ !#-~\t])"?\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1].decode()
    return text if text.endswith(b"\n") else text + b"\n", delimiter


def _has_quoted_and_bare_numbers(text: bytes) -> bool:
    return bool(re.search(rb'(?m)^"\d+,', text) and re.search(rb"(?m)^\d", text))


def _rewritten(text: bytes, mark: str) -> bytes:
    """Return the same cells between tabs, with quotation marks that pair up."""
    lines = (line.decode().rstrip(" \n") + "\n" for line in io.BytesIO(text))
    if mark == ALIGNED:
        lines, mark = (re.sub(r"(?<=\S) {2,}(?=\S)", "\t", line) for line in lines), "\t"
    file = io.TextIOWrapper(rewritten := io.BytesIO(), "utf-8", newline="")
    write = csv.writer(file, delimiter="\t", lineterminator="\n").writerow
    n_rows = n_cells = 0
    try:
        for row in reader(lines, mark):
            check_shape(n_rows := n_rows + 1, n_cells := n_cells + len(row))
            write(row)
    except csv.Error as error:
        raise ReadError(
            f"Row {n_rows + 1} cannot be split into cells ({error}). "
            "Close or remove the quotation mark in it."
        ) from None
    file.flush()
    return rewritten.getvalue()


def _check_no_row_is_quoted(
    sheet: Sheet, separators: Separators, delimiter: str, account: Account
) -> None:
    """Two stray quotation marks, ditto marks say, would make one cell of the rows between."""
    ends = separators.ends
    for cell in np.unique(np.searchsorted(ends, separators.quoted_breaks)).tolist():
        content = sheet.cells.text[ends[cell - 1] + 1 if cell else 0 : ends[cell]].decode()
        opening, *lines = content.strip(" ")[1:-1].split("\n")
        index = int(np.searchsorted(sheet.offsets, cell, "right")) - 1
        for line in lines:
            cells = line.split(delimiter)
            if len(cells) < sheet.offsets[index + 1] - sheet.offsets[index]:
                continue
            own = cell - sheet.offsets[index]
            others = {value for value in value_positions(sheet.row(index)) if value[0] != own}
            if (values := value_positions(cells)) and others <= values:
                cause = (
                    f"A quotation mark in row {index + 1} encloses the line {quoted(line)}, which "
                    "looks like a row of its own. Remove the mark or the line break."
                )
                # A remark begins with words, and may go on with anything.
                if not (others and opening.strip()):
                    raise ReadError(cause)
                account.warn(cause)
                return
