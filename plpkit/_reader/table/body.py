"""Find the rows and columns of the table on a sheet, and give each time a row of its own."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from plpkit._reader.account import Account, Fate
from plpkit._reader.cells import TOP_ROWS, is_value
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Cells, Sheet
from plpkit._reader.table.column import Column, Style
from plpkit._reader.table.header import has_units, read_top
from plpkit._reader.values.dates import find_dayfirst
from plpkit._reader.values.numbers import find_number_format
from plpkit._reader.vocabulary import TIME_KINDS, UNITS, meaning, words
from plpkit._utils.text import numbered, quoted
from plpkit._utils.typing import IntArray

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean")
_FOOTER = re.compile(
    r"(?i)^\W*(?:\d[\d,.]* (?:rows?|records?|entries|results)\b|page \d+ ?(?:of|/) ?\d|end of rep"
    r"|(?:\w+ )?(?:printed|generated|exported|extracted|downloaded)(?::| on| at| by| from|$)"
    r"|(?:sources?|notes?|completion time|(?:total )?(?:rows|records|count)) ?:|confidential)"
    r"|^[-=_*]{3,}$|^©|^\D+:$"
)
_MOST_RUNS = 12
_NUMBERED = re.compile(r"(\D*?) ?(\d+)(?:st|nd|rd|th)? ?(\D*)")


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
    cells = [cell for column in tops for cell in column.sample] if account.questions else []
    shapes = {re.sub(r"\d", "9", cell) for cell in cells if cell > "1"}
    decimal = "," if {"999", "9.999"} <= shapes else decimal
    style = Style(decimal, find_dayfirst(tops, options, Account()), sheet.counts_from_1904)
    for column in columns:
        column.style = style


def _fill_merged(sheet: Sheet, body: IntArray, columns: list[Column], account: Account) -> None:
    """Give the value of cells that are merged downwards to each of their rows."""
    for column in columns if sheet.merged else []:
        sources = np.arange(len(body))
        for top, bottom in [(a, b) for a, b, index in sheet.merged if index + 1 == column.number]:
            first, stop = np.searchsorted(body, [top, bottom + 1])
            if stop - first > 1 and body[first] == top:
                sources[first:stop] = first
                account.note(f"Merged cells in {column} give their value to each of their rows.")
        column.cells = column.cells.take(sources)


def _without_foot(sheet: Sheet, body: IntArray, account: Account) -> IntArray:
    """Cut off the totals and the footers, and doubt a last row that stands apart."""
    # A few rows below the only empty ones are set apart.
    breaks = np.flatnonzero(np.diff(body) > 1) + 1
    apart = body[breaks[0] :] if len(breaks) and len(body) - breaks[0] <= 6 else body[:0]
    while len(body) > 1:
        row, number = sheet.row(body[-1]), body[-1] + sheet.first_number
        index, cell = next(((at, x) for at, x in enumerate(row) if x), (0, ""))
        is_apart, is_alone = body[-1] in apart, len(row) == index + 1 < sheet.widths[body[0]]
        is_total, is_label = words(cell) in _TOTALS, is_apart and not is_value(cell)
        is_prose = is_label and is_alone and cell.count(" ") > 2
        if not (is_total or is_label or _FOOTER.search(cell)):
            break
        # A word that other rows have there too is data, such as a severity of "average".
        above = Column(sheet.column(index, body[:-1]), body[:-1])
        if not all(map(is_value, above.sample)) and words(cell) in map(words, above.distinct):
            break
        is_footer = _FOOTER.search(cell) and (is_apart or is_alone or len(row) < 3)
        is_footer = is_footer and not above.most(_FOOTER.search)
        if not (is_total or is_prose or is_footer):
            if index == 0 and 4 * len(above.sample) < min(len(above), TOP_ROWS):
                cause = f"Row {number}, {quoted(' '.join(row))}, stands apart below the table"
                account.warn(f"{cause}, and was read as part of it. Remove it if it is a footer.")
            break
        what = "summary of the rows above it" if is_total else "footer"
        account.note(f"Skipped as a {what}: row {number}.")
        account.mark(Fate.TOTAL if is_total else Fate.FOOTER, [number])
        body = body[:-1]
    return body


def _check_widths(sheet: Sheet, body: IntArray, model: int) -> None:
    """Refuse a row whose cells have shifted, as after an unquoted '1,200'."""
    widths, is_spaced = sheet.widths[body], sheet.delimiter == " "
    width = sheet.widths[model] if is_spaced else sheet.length(model)
    if (is_odd := widths != width if is_spaced else widths > width).any():
        cause = f"Row {body[is_odd][0] + 1} has {widths[is_odd][0]} cells where the table has"
        cause += f" {width}. Put quotation marks around any cell that holds the delimiter."
        remedies = [Remedy("delimiter", ..., "if the cells were split wrongly")]
        remedies += [Remedy("header", ..., "if another row names the columns")]
        raise BadRows(body[is_odd] + 1, cause, *remedies)


def stack_times(columns: list[Column], options: Options, account: Account) -> list[Column] | None:
    """Return the table with a run of columns of times stacked into one, if it has such a run."""
    filled = ([column for column in run if column.sample] for run in _runs(columns))
    for run in islice((run for run in filled if len(run) > 1), _MOST_RUNS):
        others = sorted(set(columns) - set(run), key=lambda column: column.number)
        if _holds_histories(run, others, options):
            span = f"Columns {run[0].number} to {run[-1].number}"
            account.note(f"{span} were read as each system's times.")
            return _stack(run, others)
    return None


def _runs(columns: list[Column]) -> Iterator[list[Column]]:
    """Yield columns with those after them that have no header, the same, or the next number."""
    run: list[Column] = []
    for column in columns:
        first, own = (_NUMBERED.fullmatch(each.words) for each in (*run[:1], column, column)[:2])
        following = first and (first[1], str(int(first[2]) + len(run)), first[3])
        if run and (column.header in ("", run[0].header) or (own and own.groups() == following)):
            run.append(column)
        elif column.header:
            yield run
            run = [column]
    yield run


def _holds_histories(run: list[Column], others: list[Column], options: Options) -> bool:
    if (is_named := bool(run[1].header)) and options.time is not None:
        return False  # the user has picked one of them
    if any(column.kind in ("age", "time", "gap", "date", "event") for column in others):
        return False
    cells = [cell for column in run for cell in column.sample]
    has_labels = any(column.number < run[0].number and column.is_unique for column in others)
    if not has_labels or any(not is_value(x) or re.match(r"0\d+$", x) for x in cells):
        return False
    filled = np.column_stack([column.filled for column in run])
    # One more column could be anything: a cost, or the rest of an unquoted 1,200.
    if (len(run) < 3 and (filled.all() or not is_named)) or (filled[:, 1:] > filled[:, :-1]).any():
        return False
    if _kind(run[0]) == "gap" or options.layout == "gaps":
        return True
    times = [column.scale for column in run if column.scale is not None]
    return len(times) == len(run) and not (np.diff(times, axis=0) < 0).any()


def _kind(first: Column) -> str:
    bare = re.sub(r"\d+", "", first.header)
    kind = first.kind if first.kind in TIME_KINDS else meaning(bare).kind
    return kind if kind in ("age", "gap", "date") else "time"


def _stack(run: list[Column], others: list[Column]) -> list[Column]:
    is_kept = np.column_stack([column.filled for column in run])
    is_kept[:, 0] = True  # a system without a failure keeps its row
    rows, places = np.nonzero(is_kept)
    text = pd.concat([column.cells.text for column in run])
    cells = Cells(text, text, np.concatenate([column.cells.stored for column in run]))
    times = replace(run[0].take(rows), cells=cells.take(places * len(is_kept) + rows))
    times.kind = _kind(run[0])
    labels = [column for column in others if column.number < times.number and column.is_unique]
    if len(labels) == 1 and not any(column.kind == "system" for column in others):
        labels[0].kind = "system"
    return sorted([times, *(column.take(rows) for column in others)], key=lambda c: c.number)
