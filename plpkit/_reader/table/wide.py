"""Bring a table with a row of times for each system into one with a time in each row."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from plpkit._reader.account import Account
from plpkit._reader.cells import is_value
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Cells
from plpkit._reader.table.column import Column
from plpkit._reader.vocabulary import TIME_KINDS, meaning

_MOST_RUNS = 12
_NUMBERED = re.compile(r"(\D*?) ?(\d+)(?:st|nd|rd|th)? ?(\D*)")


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
