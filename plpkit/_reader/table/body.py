"""Find the rows and columns of the table on a sheet, with one time in each row."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from plpkit._reader.account import Account, Fate
from plpkit._reader.cells import is_value
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Cells, Sheet
from plpkit._reader.source import check_shape
from plpkit._reader.table.column import Column
from plpkit._reader.table.header import has_units, read_top
from plpkit._reader.values.scale import guess_style, on_a_scale
from plpkit._reader.vocabulary import TIME_KINDS, UNITS, meaning, words
from plpkit._utils.text import numbered
from plpkit._utils.typing import IntArray

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean")
_MOST_RUNS = 12
_NUMBERED = re.compile(r"(\D*?) ?(\d+)(?:st|nd|rd|th)? ?(\D*)")


def find_columns(
    sheet: Sheet, options: Options, account: Account, skipped: Sequence[int] = ()
) -> list[Column]:
    """Return the columns of the table, without titles, empty rows, totals and `skipped` rows."""
    names, first = read_top(sheet, options, account)
    body = _filled_rows(sheet, first)
    units: list[str] = []
    if names and len(body) and has_units(sheet, body):
        account.mark(Fate.UNITS, body[:1] + sheet.first_number)
        account.note(f"Row {body[0] + sheet.first_number} was read as part of the header.")
        units, body = sheet.row(body[0]), body[1:]
    if not len(body):
        raise ReadError("The file has no rows of data. Check that it was saved in full.")
    if not names and len(body) == 1 and sum(map(is_value, sheet.row(body[0]))) > 1:
        raise ReadError("All the values are in one row. Put each on a line of its own.")
    body = _without_totals(sheet, body, account)
    if len(body) <= body[-1] - body[0]:
        empty = np.delete(np.arange(body[0], body[-1] + 1), body - body[0]) + sheet.first_number
        account.note(f"Skipped as empty: {numbered('row', empty.tolist())}.")

    if len(skipped):
        body = np.setdiff1d(body, np.subtract(skipped, sheet.first_number))
    if not len(body):
        raise ReadError("No row can be read.", Remedy("bad_rows", "error", "to see why"))
    columns = build_columns(sheet, body, names, units)
    _fill_merged(sheet, body, columns, account)
    guess_style(columns, sheet, options)
    if stacked := _stack_times(columns, options, account):
        return stacked
    if sheet.delimiter is not None:
        _check_widths(sheet, body, first - 1 if names else body[0])
    return columns


def build_columns(sheet: Sheet, body: IntArray, names: list[str], units: list[str]) -> list[Column]:
    """Return the columns that have a header or a cell in the rows of the body."""
    indices = [index for index, name in enumerate(names) if name]
    if sheet.widths[body].max() > len(indices) or len(indices) < len(names):
        indices = sorted({*indices, *sheet.filled_columns(body)})
    check_shape(len(body), len(body) * len(indices))
    rows, uses, columns = body + sheet.first_number, Counter(names), []
    for index in indices:
        header = names[index] if index < len(names) else ""
        kind, unit = meaning(header)
        unit = UNITS.get(words(units[index]), unit) if index < len(units) else unit
        name = header if header and uses[header] == 1 else index + 1
        columns.append(Column(sheet.column(index, body), rows, index + 1, header, name, kind, unit))
    return columns


def _fill_merged(sheet: Sheet, body: IntArray, columns: list[Column], account: Account) -> None:
    """Give the value of cells that are merged downwards to each of their rows."""
    ranges: dict[int, list[IntArray]] = {}
    for top, bottom, index in sheet.merged:
        rows = np.arange(*np.searchsorted(body, [top, bottom + 1]))
        if len(rows) > 1 and body[rows[0]] == top:
            ranges.setdefault(index + 1, []).append(rows)
    for column in [column for column in columns if column.number in ranges]:
        sources = np.arange(len(body))
        for rows in ranges[column.number]:
            sources[rows] = rows[0]
        column.cells = column.cells.take(sources)
        account.note(f"Merged cells in {column} give their value to each of their rows.")


def _filled_rows(sheet: Sheet, first: int) -> IntArray:
    is_filled = sheet.widths[first:] > 0
    is_one_column = sheet.offsets[-1] - sheet.offsets[first] == len(is_filled)
    if sheet.delimiter and is_one_column and is_filled.any() and not is_filled.all():
        # In one column, a line with "" on it is a missing value and no mere spacing.
        before = np.frombuffer(sheet.cells.text, np.uint8)[
            (sheet.cells.starts[-len(is_filled) :] - 1).clip(0)
        ]
        is_above_last = np.logical_or.accumulate(is_filled[::-1])[::-1]
        is_filled |= (before == ord('"')) & is_above_last
    return np.arange(first, len(sheet)) if is_filled.all() else np.flatnonzero(is_filled) + first


def _without_totals(sheet: Sheet, body: IntArray, account: Account) -> IntArray:
    while len(body) > 1:
        row = sheet.row(body[-1])
        index = next((index for index, cell in enumerate(row) if cell), 0)
        if not row or (word := words(row[index])) not in _TOTALS:
            break
        # A word that other rows have there too is data, such as a severity of "average".
        above = Column(sheet.column(index, body[:-1]), body[:-1])
        if not all(map(is_value, above.sample)) and word in map(words, above.distinct):
            break
        account.note(
            f"Skipped as a summary of the rows above it: row {body[-1] + sheet.first_number}."
        )
        account.mark(Fate.TOTAL, body[-1:] + sheet.first_number)
        body = body[:-1]
    return body


def _check_widths(sheet: Sheet, body: IntArray, model: int) -> None:
    """Refuse a row whose cells have shifted, as after an unquoted '1,200'."""
    widths = sheet.widths[body]
    if sheet.delimiter == " ":
        is_odd = widths != (width := sheet.widths[model])
    else:
        is_odd = widths > (width := sheet.lengths[model])
    if is_odd.any():
        raise BadRows.at(
            body[is_odd] + 1,
            f"Row {body[is_odd.argmax()] + 1} has {widths[is_odd.argmax()]} cells where the table "
            f"has {width}. Put quotation marks around any cell that holds the delimiter.",
            Remedy("delimiter", ..., "if the cells were split wrongly"),
            Remedy("header", ..., "if another row names the columns"),
        )


def _stack_times(columns: list[Column], options: Options, account: Account) -> list[Column] | None:
    """Return the table with a run of columns of times stacked into one, if it has such a run."""
    filled = ([column for column in run if not column.is_empty] for run in _runs(columns))
    for run in islice((run for run in filled if len(run) > 1), _MOST_RUNS):
        others = sorted(set(columns) - set(run), key=lambda column: column.number)
        if _holds_histories(run, others, options):
            account.note(
                f"Columns {run[0].number} to {run[-1].number} were read as each system's times."
            )
            return _stack(run, others)
    return None


def _runs(columns: list[Column]) -> Iterator[list[Column]]:
    """Yield columns with those after them that have no header, the same, or the next number."""
    run: list[Column] = []
    for column in columns:
        if run and (column.header in ("", run[0].header) or _is_next(column, run)):
            run.append(column)
        elif column.header:
            yield run
            run = [column]
    yield run


def _is_next(column: Column, run: list[Column]) -> bool:
    first, own = (_NUMBERED.fullmatch(words(each.header[:200])) for each in (run[0], column))
    return bool(
        first and own and own.groups() == (first[1], str(int(first[2]) + len(run)), first[3])
    )


def _holds_histories(run: list[Column], others: list[Column], options: Options) -> bool:
    is_named = bool(run[1].header)
    if is_named and options.time is not None:
        return False  # the user has picked one of them
    if any(column.kind in ("age", "time", "gap", "date", "event") for column in others):
        return False
    if not any(column.number < run[0].number and column.is_unique for column in others):
        return False
    cells = [cell for column in run for cell in column.sample]
    if not all(map(is_value, cells)):
        return False
    filled = np.column_stack([column.filled for column in run])
    # One more column could be anything: a cost, or the rest of an unquoted 1,200.
    if len(run) < 3 and (filled.all() or not is_named):
        return False
    if (filled[:, 1:] & ~filled[:, :-1]).any() or any(re.match(r"0\d+$", c) for c in cells):
        return False
    if _kind(run[0]) == "gap" or options.layout == "gaps":
        return True
    times = [scale.values for column in run if (scale := on_a_scale(column))]
    return len(times) == len(run) and not (np.diff(times, axis=0) < 0).any()


def _kind(first: Column) -> str:
    kind = first.kind
    if kind not in TIME_KINDS:
        kind = meaning(re.sub(r"\d+", "", first.header)).kind
    return kind if kind in ("age", "gap", "date") else "time"


def _stack(run: list[Column], others: list[Column]) -> list[Column]:
    is_kept = np.column_stack([column.filled for column in run])
    is_kept[:, 0] = True  # a system without a failure keeps its row
    rows = np.nonzero(is_kept)[0]

    def stacked(part: str) -> Any:
        arrays = [getattr(column.cells, part) for column in run]
        return None if arrays[0] is None else np.column_stack(arrays)[is_kept]

    cells = Cells(run[0].cells.text, stacked("starts"), stacked("stops"), stacked("stored"))
    times = replace(run[0], cells=cells, rows=run[0].rows[rows], kind=_kind(run[0]))
    labels = [column for column in others if column.number < times.number and column.is_unique]
    if len(labels) == 1 and not any(column.kind == "system" for column in others):
        labels[0].kind = "system"
    return sorted([times, *(column.take(rows) for column in others)], key=lambda c: c.number)
