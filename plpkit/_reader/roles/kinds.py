"""Settle the headers that mean different things over different values."""

import re

from plpkit._reader.cells import CLOCK, is_value
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates, holds_decimal_years, holds_months
from plpkit._reader.values.events import END, FAILURE, code, event_word
from plpkit._reader.vocabulary import UNITS, timing, words

# Seconds or milliseconds since 1970, for the years 2001 to 2033.
_UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")
_PROGRESS = re.compile(
    r"(?:new|open|opened|reopened|closed?|done|to ?do|backlog|assigned|resolved|fixed|verified"
    r"|in (?:progress|review)|inprg|comp|completed?|teco|clsd|rel|released|w?appr|approved|on hold"
    r"|pending|waiting|blocked|finished|can|cancell?ed|rejected|duplicate)\b"
)


def kind_by_content(column: Column) -> str | None:
    """Return the kind of a column, judged by its cells as well as its header."""
    cells, kind = column.sample, column.kind
    if column.is_empty:
        return None if kind == "id" else kind
    if kind in ("time", "start", None) and all(map(CLOCK.fullmatch, cells)):
        return "clock"
    if kind in ("time", None) and holds_dates(column):
        return "date" if kind else "other date"
    if kind in ("time", None) and holds_months(column):
        return "month"
    if words(column.header) in ("year", "decimal year") and holds_decimal_years(column):
        return "date"
    is_timed = kind == "time" or (kind is None and timing(column.header) == "at")
    if is_timed and column.unit is None and all(map(_UNIX_TIME.fullmatch, cells)):
        return "date" if kind else "other date"
    if kind in ("system", None) and all(map(_is_unit, cells)):
        return "unit" if all(map(_is_unit, column.distinct)) else kind
    if kind == "type":
        return "event" if any(event_word(cell) is not None for cell in cells) else None
    if kind == "grouped":
        return kind if {*map(code, column.distinct)} <= {"true", "false", "0", "1"} else None
    if kind == "id" and all(map(is_value, cells)) and column.is_unique:
        return "number"
    # "Failure" or "Cumulative failures" over 1, 2, 3... numbers the failures.
    if kind in ("event", "cumulative count") and words(column.header) != "cfc":
        return "number" if _counts_rows(column) else kind
    return kind


def tracks_progress(column: Column) -> bool:
    """Tell the status of a work order or an issue, such as 'Open', from that of a system."""
    names = [words(cell) for cell in column.sample]
    n_known = sum(bool(_PROGRESS.match(name)) for name in names)
    return 2 * n_known >= len(names) > 0 and not {FAILURE, END} & set(map(event_word, names))


def _is_unit(cell: str) -> bool:
    # A capital H or D is more likely the name of a system.
    return (words(cell) if len(cell) > 1 else cell) in UNITS


def _counts_rows(column: Column) -> bool:
    if len(column.sample) < 3 or not column.is_unique:
        return False
    numbers = [str(number) for number in range(1, len(column) + 1)]
    return list(map(code, column.distinct)) in (numbers, numbers[::-1])
