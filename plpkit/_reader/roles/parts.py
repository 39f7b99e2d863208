"""Put a date together from several columns, and a duration from its number and its unit."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from plpkit._reader.cells import CLOCK, MONTH
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.roles.plan import ReadPlan
from plpkit._reader.sheets.sheet import Cells
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import DAY, LENGTHS
from plpkit._reader.values.numbers import as_hours, as_plain
from plpkit._utils.text import listed

# The headers of a date's parts, and what they hold.
_PARTS = {
    r"year|yr|yyyy|jahr|a[ñn]n?o|ann[ée]e": r"\d{4}",
    r"month|mon?|mm|monat|m[eê]se?|mois": rf"(?i)[01]?\d|{MONTH}",
    r"day|dy|dd|tag|d[ií]a|jour|giorno": r"[0-3]?\d",
    r"hour|hr|hh|stunde|hora|heure": r"[0-2]?\d",
    r"minute|min|minuto": r"[0-5]?\d",
}
_OF_FAILURE = re.compile(r"^(time( of day| down)?|clock|(uhr)?zeit|hora|heure)$|start|beg|from")
# "Time to restore" and "Resolution time" are lengths.
_OF_RETURN = re.compile(r"^(time )?(to|stop|up|back|bis)( time)?$|\bend|until|finish|ed( at)?$")


def _rank(column: Column) -> int | None:
    """Return which part of a date a column holds, by its header and its cells."""
    is_other = column.topic in ("start", "end", "cost") or column.timing == "after"
    for rank, (names, cells) in enumerate({} if is_other else _PARTS.items()):
        if re.search(rf"\b({names})\b", column.words) and column.most(re.compile(cells).fullmatch):
            return rank
    return None


def joined(parts: list[Column], plan: ReadPlan) -> Column:
    """Return one column of dates: from a date or its three parts, and any time of day."""
    if {0, 1, 2} <= {*map(_rank, parts)}:
        parts = sorted(parts, key=lambda column: (_rank(column) is None, _rank(column) or 0))
    parts = sorted(parts, key=lambda column: not column.holds_dates)
    day, *rest = (column.cells.text.reset_index(drop=True) for column in parts)
    if not parts[0].holds_dates:  # a year and a month, or else three parts in any usual order
        day = day + "/" + rest.pop(0).str.zfill(2)
        day = day + "/" + rest.pop(0) if rest else day
    if rest:
        clock = rest[0] + ":" + rest[1].str.zfill(2) if len(rest) > 1 else rest[0]
        day = day + " " + clock.str.replace(r"^(\d\d?)$", r"\1:00", regex=True)
    plan.account.note(f"The dates were put together from {listed(parts)}.")
    return replace(parts[0], cells=Cells.of(day.where(parts[0].filled, "")), kind="date", unit=None)


def join_date(plan: ReadPlan) -> None:
    """Take the columns of a year, a month and a day as the time, if no other could hold it."""
    log, found = plan.log, {_rank(column): column for column in reversed(plan.log.spare)}
    parts = [found[rank] for rank in takewhile(found.__contains__, range(len(_PARTS)))]
    others = log.of_kind("date", "age", "gap", *["time"] * (not plan.options.speaks_of_dates))
    others += [column for column in log.of_kind("other date") if column.timing == "at"]
    if len(parts) > 2 and plan.options.guess and not log.time and {*others} <= {*parts}:
        log.spare = [column for column in log.spare if column not in parts]
        log.time = joined(parts, plan)


def add_clock(plan: ReadPlan) -> None:
    """Add a column of times of day to dates that have none."""
    log, time = plan.log, plan.log.time
    clocks = [c for c in log.of_kind("clock") if c.topic in (None, "failure")]
    clocks = [column for column in clocks if column.timing != "after"]
    if not (clocks and time and time.holds_dates) or time.stamps.has_clock:
        return
    if not (named := [c for c in clocks if c.timing == "at" or _OF_FAILURE.search(c.words)]):
        if plan.options.time is None:
            remedy = Remedy("time", [time.name, clocks[0].name], "if it has")
            plan.account.warn(f"The failures' times of day may be in {clocks[0]}.", remedy)
        return
    log.spare.remove(clock := min(named, key=lambda column: len(column.words)))
    clock = clock.respelled([cell if CLOCK.fullmatch(cell) else "" for cell in clock.distinct])
    if (is_blank := time.filled & ~clock.filled & plan.is_kept).any():
        plan.account.warn(f"{clock.describe(is_blank)}, so it was taken as midnight. Fill it in.")
    log.time = joined([time, clock], plan)


def find_unit(plan: ReadPlan) -> None:
    """Find a column that gives each downtime's unit, before it can be taken for another thing."""
    if not (down := plan.log.downtime) or down.holds_dates:
        return
    is_export = any(column.holds_dates for column in plan.log.columns())
    for column in list(plan.log.spare):
        is_named = re.search("down|durat", column.words) or any(x[1:] for x in column.sample)
        is_near = is_export or column.number == down.number + 1
        if is_named and is_near and column.most(lambda cell: cell.lower().rstrip(".") in LENGTHS):
            plan.log.give("downtime_unit", None if plan.log.downtime_unit else column)


def as_durations(column: Column, plan: ReadPlan) -> Column:
    """Return a column of downtime with its text, or its times of day of the return, as hours."""
    column, time = as_plain(column, is_money=False), plan.log.time
    is_return = _OF_RETURN.search(column.words) and not re.search("elaps|time to ", column.words)
    if not (is_return and column.all_match(CLOCK)):
        return as_hours(column)
    if not (time and time.holds_dates and time.stamps.has_clock):
        remedy = Remedy("time", ..., "with the columns of the date and of the time of day")
        raise ReadError(f"The returns in {column} need the failures' times of day.", remedy)
    backs = column.respelled([f"1970-01-01 {cell}" for cell in column.distinct])
    starts = time.stamps.seconds + np.nan_to_num(time.stamps.offsets)
    hours = ((backs.stamps.seconds - starts) % DAY / 3600).tolist()
    plan.account.note(f"Each outage lasts until the next time of day that {column} gives.")
    cells = np.where(column.filled, [f"{length!r} h" for length in hours], "").tolist()
    return replace(column, cells=Cells.of(cells, True), unit=None)
