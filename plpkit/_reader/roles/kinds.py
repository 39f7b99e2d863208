"""Judge the kind of each column by its cells as well as its header."""

import numpy as np

from plpkit._reader.account import Fate
from plpkit._reader.cells import CLOCK, is_value
from plpkit._reader.roles.plan import ReadPlan
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import code, event_word
from plpkit._reader.values.numbers import as_hours
from plpkit._reader.vocabulary import COUNT_KINDS, EVENT_KINDS, TIME_KINDS, UNITS, words
from plpkit._utils.text import numbered

_OWN_HEADERS = ["system", "time", "event", "start"]  # those of FailureData.to_frame
# Seconds or milliseconds since 1970, for the years 2001 to 2033.
_UNIX_TIME = r"1\d{9}(?:\d{3}|\.\d+)?"


def classify(plan: ReadPlan) -> list[int]:
    """Set the kinds, and return the numbers of the standard columns of a saved FailureData."""
    named, own = [column for column in plan.log.spare if column.header], []
    if [column.header for column in named[:4]] == _OWN_HEADERS and not named[1].holds_dates:
        # Its covariates may have any name.
        own = named[:4] + [column for column in named[4:7] if column.header in ("count", "mode")]
    for at, column in enumerate(plan.log.spare):
        # A spreadsheet shows a duration of a day or more as 30:00, and gives it to us as 30 h.
        is_long = column.kind in ("age", "time", "gap") and not column.all_match(CLOCK)
        if is_long and column.all_match(r"\d+:[0-5]\d(?::[\d.]+)?|[\d.]+ h"):
            plan.log.spare[at] = column = as_hours(column)
        column.kind = column.kind if column in own else _kind(column)
    _drop_unused_rows(plan)
    return [column.number for column in own]


def _kind(column: Column) -> str | None:
    if not (cells := column.sample):
        return None if column.kind == "id" else column.kind
    if (kind := column.kind) in ("time", "start", None) and column.most(CLOCK.fullmatch):
        return "clock"
    is_timed = not column.unit and (kind == "time" or column.timing == "at")
    is_unix = is_timed and column.all_match(_UNIX_TIME)
    if kind in ("time", None) and (column.holds_dates or is_unix):
        return "date" if kind else "other date"
    if kind in ("time", None) and column.holds_months:
        return "month"
    if column.words in ("year", "decimal year") and column.holds_decimal_years:
        return "date"
    if kind in ("system", None) and all(map(_is_unit, cells)):
        return "unit" if all(map(_is_unit, column.distinct)) else kind
    if kind == "type":
        return "event" if any(event_word(cell) is not None for cell in cells) else None
    if kind == "grouped":
        return kind if {*map(code, column.distinct)} <= {"true", "false", "0", "1"} else None
    if kind == "id" and all(map(is_value, cells)) and column.is_unique:
        return "number"
    # "Failure" or "Cumulative failures" over 1, 2, 3... numbers the failures.
    if kind in ("event", "cumulative count") and column.words != "cfc" and len(cells) > 2:
        values, numbers = column.numbers(), np.arange(1, len(column) + 1)
        return "number" if (values == numbers).all() or (values == numbers[::-1]).all() else kind
    return kind


def _is_unit(cell: str) -> bool:
    # A capital H or D is more likely the name of a system.
    return (words(cell) if len(cell) > 1 else cell) in UNITS


def _drop_unused_rows(plan: ReadPlan) -> None:
    """Cut off last rows that have neither time nor event, such as rows numbered in advance."""
    columns = plan.log.spare
    kinds = {column.kind for column in columns}
    if kinds.isdisjoint(["system", "id", *EVENT_KINDS, *COUNT_KINDS, "cumulative count"]):
        return  # an empty time alone may be a failure that lacks its time
    ignorable = ["number", *[None] * bool(plan.options.time is None and kinds & {*TIME_KINDS})]
    is_used = np.any([column.filled for column in columns if column.kind not in ignorable], axis=0)
    n_rows = len(is_used) - int(is_used[::-1].argmax())
    if unused := columns[0].rows[n_rows:].tolist():
        plan.account.mark(Fate.EMPTY, unused)
        plan.account.note(f"Skipped as holding no event: {numbered('row', unused)}.")
        plan.log.spare = [column.take(slice(n_rows)) for column in columns]
