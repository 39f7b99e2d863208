"""Turn a table with a row of times for each system into one with a row for each time."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.cells import is_value
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Cells
from plpkit._reader.table.column import Column
from plpkit._reader.values.scale import on_a_scale
from plpkit._reader.vocabulary import TIME_KINDS, meaning, words

_MOST_RUNS = 12
_NUMBERED = re.compile(r"(\D*?) ?(\d+)(?:st|nd|rd|th)? ?(\D*)")


def stack_times(columns: list[Column], options: Options, account: Account) -> list[Column] | None:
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
    if any(
        column.kind in (*TIME_KINDS, "event") and column.kind != "interval end" for column in others
    ):
        return False
    if not any(column.number < run[0].number and column.is_unique for column in others):
        return False
    if not all(is_value(cell) for column in run for cell in column.sample):
        return False
    filled = np.column_stack([column.filled for column in run])
    # One more column could be anything: a cost, or the rest of an unquoted 1,200.
    if len(run) < 3 and (filled.all() or not is_named):
        return False
    if (filled[:, 1:] & ~filled[:, :-1]).any() or any(
        re.match(r"0\d+$", cell) for column in run for cell in column.sample
    ):
        return False
    if _kind(run[0]) == "gap" or options.layout == "gaps":
        return True
    scales = [on_a_scale(column) for column in run]
    if any(scale is None for scale in scales):
        return False
    steps = np.diff(np.column_stack([scale.values for scale in scales if scale]), axis=1)
    return not (steps < 0).any()


def _kind(first: Column) -> str:
    kind = (
        first.kind if first.kind in TIME_KINDS else meaning(re.sub(r"\d+", "", first.header)).kind
    )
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
