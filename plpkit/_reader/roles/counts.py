"""Find the column with the number of failures in each row."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.cells import UNCALCULATED
from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, is_constant, previous
from plpkit._reader.roles.plan import Clue, ReadPlan
from plpkit._reader.table.column import Column
from plpkit._reader.vocabulary import COUNT_KINDS, unit_in
from plpkit._utils.typing import FloatArray

KINDS = (*COUNT_KINDS, "cumulative count")
# Under an unknown header, a typical count is at most this: beside any times, and beside even ones.
_SMALL, _MODERATE = 30, 200
_NAMED = ("failures", "failure")
_PER_PERIOD = re.compile(r"\b(?:per|this|in the)\b")
_KEY = re.compile(r"(?:\b(?:number|key|ref|no|nr|order)|id)$")
_LENGTHS = Remedy("layout", "interval_lengths", "if they do and each time is an interval's length")
_MANY_STEPS = 4  # even steps that leave no doubt that the rows are periods


def by_header(plan: ReadPlan) -> list[list[Column]]:
    """Prefer counts to their running total, unless that is asked for."""
    found = [[c for c in plan.log.spare if c.kind in kinds] for kinds in (KINDS[:-1], KINDS[-1:])]
    return found[::-1] if plan.options.layout == "cumulative_counts" else found


def by_values(plan: ReadPlan) -> Iterator[Clue]:
    """Use whole numbers beside evenly spaced times, and doubt small ones beside any."""
    is_asked_for, has_events = plan.options.layout in GROUPED_LAYOUTS, bool(plan.log.event)
    if not (found := _whole_numbers(plan, is_asked_for)):
        return
    history, named = plan.history, [column for column in found if column.topic in _NAMED]
    sizes = {column: _typical(values, history) for column, values in found.items()}
    likely = named or [column for column in found if sizes[column] <= _MODERATE]
    is_even = not has_events and plan.options.layout is None and history.is_even
    if are_periods := is_even and likely and (named or len(history.steps) >= _MANY_STEPS):
        plan.account.note("The times are evenly spaced, so the rows were taken to be periods.")
    if (is_asked_for or are_periods) and (chosen := plan.only(likely or list(found), "count")):
        yield Clue(chosen)
        return
    # Nobody closes an interval at a time of day.
    is_timed = history.is_dated and bool((history.time % 3600 > 0).any())
    # Lengths neither rise nor fall throughout.
    steps = history.time - previous(history.time, history.system)
    lengths = [_LENGTHS] * bool(not history.is_dated and (steps <= 0).any() and (steps >= 0).any())
    for column, values in found.items():
        # Beside a column of events, a count is that of ties: mostly 1.
        is_small = np.mean(values == 1) > 0.4 if has_events else sizes[column] <= _SMALL
        is_small &= not (is_timed or set(column.sample) == {"0", "1"})  # a flag is doubted as such
        # "Fault" may head a code, but "Faults" does not, and a code is seldom 0.
        is_plural = column.topic == "failures"
        is_named = column in named and (is_plural or sizes[column] <= _SMALL)
        is_certain = is_named and not has_events and (is_plural or 0 in values)
        if is_small or is_even or is_named:
            cause = f"The whole numbers in {column} may count the failures in each row."
            yield Clue(column, cause, is_certain, is_certain, lengths)
        if is_certain:
            return


def _whole_numbers(plan: ReadPlan, is_asked_for: bool) -> dict[Column, FloatArray]:
    found = {}
    for column in plan.log.of_kind(None, "number"):
        is_amount = unit_in(column.header) and not _PER_PERIOD.search(column.words)
        is_other = column.topic not in (*_NAMED, None) or is_amount or column.is_dated
        if is_other or column.scale is None:
            continue
        # A blank or a stray word must not hide the column. It is refused if the column is used.
        values, history = np.nan_to_num(column.scale, nan=1.0), plan.history
        if not ((values >= 0) & (values == np.floor(values))).all():
            continue
        is_key = column.kind == "number" or (_KEY.search(column.words) and column.is_unique)
        is_label = history.is_serial(values) or (values == 1).all()
        if column.topic is None and is_constant(values, history.system):
            is_label |= history.n_repeats > 0 or not np.ptp(values)
        if is_asked_for or not (is_label or (is_key and not history.is_even)):
            found[column] = values
    if is_asked_for and len(found) > 1:
        found = {c: values for c, values in found.items() if not history.is_serial(values)} or found
    # Of counts and their running total, the counts are enough.
    for (_, counts), (column, totals) in permutations(list(found.items())[:12], 2):
        if len(found) > 1 and (pd.Series(counts).groupby(history.system).cumsum() == totals).all():
            found.pop(column, None)
    return found


def _typical(values: FloatArray, history: RowTimes) -> float:
    """Return the median count, or the median rise if the values could be a running total."""
    rises = values - np.nan_to_num(previous(values, history.system, history.time))
    is_total = (rises >= 0).all() and rises[np.isnan(history.before)].max() <= _MODERATE
    return float(np.median(rises if is_total else values))


def doubt_unreadable(plan: ReadPlan) -> None:
    """Warn of a column that could hold counts, but lacks its values."""
    for column in plan.log.spare:
        is_empty = not (column.sample or plan.log.count)
        if is_empty and column.topic in _NAMED and plan.history.is_even:
            plan.account.warn(f"The times are evenly spaced, but {column} has no counts. Add them.")
        elif column.kind is None and column.topic not in ("cost", "remark", "label"):
            for cell in [cell for cell in column.sample if cell.startswith(UNCALCULATED)][:1]:
                plan.account.warn(f"{column.describe(cell)}, so that column was not used.")
