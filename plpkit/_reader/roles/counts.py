"""Look among the leftover columns for the number of failures in each row."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.account import Account
from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, is_constant, previous
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles, only
from plpkit._reader.table.column import Column
from plpkit._reader.values.scale import on_a_scale
from plpkit._reader.vocabulary import topic, unit_in, words
from plpkit._utils.typing import FloatArray

# Under an unknown header, a typical count is at most this: beside any times, and beside even ones.
_SMALL, _MODERATE = 30, 200
_NAMED = ("failures", "failure")
_PER_PERIOD = re.compile(r"\b(?:per|this|in the)\b")
_KEY = re.compile(r"(?:\b(?:number|key|ref|no|nr|order)|id)$")
_LENGTHS = Remedy("layout", "interval_lengths", "if they do and each time is an interval's length")
_MANY_STEPS = 4  # even steps that leave no doubt that the rows are periods


def find_count(roles: Roles, history: RowTimes, options: Options, account: Account) -> None:
    """Use whole numbers beside evenly spaced times, and doubt small ones beside any."""
    is_asked_for = options.layout in GROUPED_LAYOUTS
    found = _whole_numbers(roles, history, is_asked_for)
    if not found:
        return None
    named = [column for column in found if topic(column.header) in _NAMED]
    sizes = {column: _typical(values, history) for column, values in found.items()}
    likely = named or [column for column in found if sizes[column] <= _MODERATE]
    if is_asked_for:
        return roles.give("count", only(likely or list(found), "count", account))

    is_even = not roles.event and options.layout is None and history.is_even
    if is_even and likely and (named or len(history.steps) >= _MANY_STEPS):
        account.note("The times are evenly spaced, so the rows were taken to be periods.")
        return roles.give("count", only(likely, "count", account))
    # Nobody closes an interval at a time of day.
    is_timed = history.is_dated and bool((history.time % 3600 > 0).any())
    for column, values in found.items():
        # Beside a column of events, a count is that of ties: mostly 1.
        is_small = np.mean(values == 1) > 0.4 if roles.event else sizes[column] <= _SMALL
        is_small &= not (is_timed or set(column.sample) == {"0", "1"})  # a flag is doubted as such
        # "Fault" may head a code, but "Faults" does not, and a code is seldom 0.
        is_plural = topic(column.header) == "failures"
        is_named = column in named and (is_plural or sizes[column] <= _SMALL)
        if is_small or is_even or is_named:
            is_certain = is_named and not roles.event and (is_plural or 0 in values)
            (account.ask if is_certain else account.warn)(
                f"The whole numbers in {column} may count the failures in each row.",
                Remedy("count", column.name, "if they do"),
                *[_LENGTHS] * _could_be_lengths(history),
                Remedy("count", False, "if each row is one failure"),
            )
            if is_certain:
                return roles.give("count", column)
    return None


def _whole_numbers(roles: Roles, history: RowTimes, is_asked_for: bool) -> dict[Column, FloatArray]:
    found = {}
    for column in roles.of_kind(None, "number"):
        about = topic(column.header)
        is_amount = unit_in(column.header) and not _PER_PERIOD.search(words(column.header))
        if about not in (*_NAMED, None) or is_amount:
            continue
        if (scale := on_a_scale(column)) is None or scale.is_dated:
            continue
        # A blank or a stray word must not hide the column. It is refused if the column is used.
        values = np.nan_to_num(scale.values, nan=1.0)
        if not ((values >= 0) & (values == np.floor(values))).all():
            continue
        is_key = column.kind == "number" or (_KEY.search(words(column.header)) and column.is_unique)
        is_label = history.is_serial(values) or (values == 1).all()
        if about is None and is_constant(values, history.system):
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
    first = np.isnan(history.before)
    is_total = (rises >= 0).all() and rises[first].max() <= _MODERATE
    return float(np.median(rises if is_total else values))


def _could_be_lengths(history: RowTimes) -> bool:
    """Tell whether the times are numbers that neither rise nor fall throughout."""
    steps = history.time - previous(history.time, history.system)
    return not history.is_dated and bool((steps <= 0).any() and (steps >= 0).any())
