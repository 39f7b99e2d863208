"""Find the rows and columns of the table on a sheet."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from plpkit._reader.account import Account, Fate
from plpkit._reader.cells import TOP_ROWS, is_value
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Sheet
from plpkit._reader.table.column import Column, Style
from plpkit._reader.table.header import has_units, read_top
from plpkit._reader.table.wide import stack_times
from plpkit._reader.values.dates import find_dayfirst
from plpkit._reader.values.numbers import find_number_format
from plpkit._reader.vocabulary import UNITS, meaning, words
from plpkit._utils.text import numbered
from plpkit._utils.typing import IntArray

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean")


def find_columns(
    sheet: Sheet, options: Options, account: Account, skipped: Sequence[int] = ()
) -> list[Column]:
    """Return the columns of the table, without titles, empty rows, footers and `skipped` rows."""
    names, first = read_top(sheet, options, account)
    body = np.flatnonzero(sheet.widths[first:]) + first
    units: list[str] = []
    if names and len(body) and has_units(sheet, body):
        account.mark(Fate.UNITS, body[:1] + sheet.first_number)
        account.note(f"Row {body[0] + sheet.first_number} was read as part of the header.")
        units, body = sheet.row(body[0]), body[1:]
    if not len(body):
        raise ReadError("The file has no rows of data. Check that it was saved in full.")
    if not names and len(body) == 1 and sum(map(is_value, sheet.row(body[0]))) > 1:
        raise ReadError("All the values are in one row. Put each on a line of its own.")
    body = _without_foot(sheet, body, account)
    if len(empty := np.flatnonzero(sheet.widths[body[0] : body[-1]] == 0) + body[0]):
        account.note(f"Skipped as empty: {numbered('row', (empty + sheet.first_number).tolist())}.")
    if skipped and not len(body := np.setdiff1d(body, np.subtract(skipped, sheet.first_number))):
        raise ReadError("No row can be read.", Remedy("bad_rows", "error", "to see why"))

    columns = build_columns(sheet, body, names, units)
    _fill_merged(sheet, body, columns, account)
    _guess_style(columns, sheet, options)
    if stacked := stack_times(columns, options, account):
        return stacked
    if sheet.delimiter is not None:
        _check_widths(sheet, body, first - 1 if names else body[0])
    return columns


def build_columns(sheet: Sheet, body: IntArray, names: list[str], units: list[str]) -> list[Column]:
    """Return the columns that have a header or a cell in the rows of the body."""
    rows, uses, columns = body + sheet.first_number, Counter(names), []
    for index, filled in enumerate(sheet.filled):
        if (header := names[index] if index < len(names) else "") or filled[body].any():
            kind, unit = meaning(header)
            unit = UNITS.get(words(units[index]), unit) if index < len(units) else unit
            name = header if header and uses[header] == 1 else index + 1
            cells = sheet.column(index, body)
            columns.append(Column(cells, rows, index + 1, header, name, kind, unit))
    return columns


def _guess_style(columns: list[Column], sheet: Sheet, options: Options) -> None:
    """Set each column's `style` to the likeliest decimal mark and order of day and month."""
    tops = [c.take(slice(TOP_ROWS)) if len(c) > TOP_ROWS else c for c in columns if c.holds_values]
    decimal = find_number_format(tops, sheet.delimiter, options, account := Account()).decimal
    # Beside whole numbers in the hundreds, 1.000 is more likely a thousand than one.
    shapes = {
        re.sub(r"\d", "9", x) for c in tops for x in c.sample if account.questions and x > "1"
    }
    decimal = "," if {"999", "9.999"} <= shapes else decimal
    style = Style(decimal, find_dayfirst(tops, options, Account()), sheet.counts_from_1904)
    for column in columns:
        column.style = style


def _fill_merged(sheet: Sheet, body: IntArray, columns: list[Column], account: Account) -> None:
    """Give the value of cells that are merged downwards to each of their rows."""
    for at, column in enumerate(columns if sheet.merged else []):
        sources = np.arange(len(body))
        for top, bottom in [(a, b) for a, b, index in sheet.merged if index + 1 == column.number]:
            first, stop = np.searchsorted(body, [top, bottom + 1])
            if stop - first > 1 and body[first] == top:
                sources[first:stop] = first
                account.note(f"Merged cells in {column} give their value to each of their rows.")
        columns[at].cells = column.cells.take(sources)


def _without_foot(sheet: Sheet, body: IntArray, account: Account) -> IntArray:
    while len(body) > 1:
        index, cell = next(((at, x) for at, x in enumerate(sheet.row(body[-1])) if x), (0, ""))
        if (word := words(cell)) not in _TOTALS:
            break
        # A word that other rows have there too is data, such as a severity of "average".
        above = Column(sheet.column(index, body[:-1]), body[:-1])
        if not all(map(is_value, above.sample)) and word in map(words, above.distinct):
            break
        row, body = body[-1] + sheet.first_number, body[:-1]
        account.note(f"Skipped as a summary of the rows above it: row {row}.")
        account.mark(Fate.TOTAL, [row])
    return body


def _check_widths(sheet: Sheet, body: IntArray, model: int) -> None:
    """Refuse a row whose cells have shifted, as after an unquoted '1,200'."""
    widths, is_spaced = sheet.widths[body], sheet.delimiter == " "
    width = sheet.widths[model] if is_spaced else sheet.length(model)
    if (is_odd := widths != width if is_spaced else widths > width).any():
        raise BadRows.at(
            body[is_odd] + 1,
            f"Row {body[is_odd.argmax()] + 1} has {widths[is_odd.argmax()]} cells where the table "
            f"has {width}. Put quotation marks around any cell that holds the delimiter.",
            Remedy("delimiter", ..., "if the cells were split wrongly"),
            Remedy("header", ..., "if another row names the columns"),
        )
