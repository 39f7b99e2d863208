"""Read the columns into a log of events, with an age, a start and a count in every row."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._reader.account import Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import previous
from plpkit._reader.log.ages import AgeClock
from plpkit._reader.log.conversion import apply_layout
from plpkit._reader.log.dated import DateClock
from plpkit._reader.log.events import read_events
from plpkit._reader.log.fleet import Roster
from plpkit._reader.log.layout import DESCRIPTIONS, find_layout
from plpkit._reader.log.repeats import find_merge
from plpkit._reader.log.windows import add_idle_systems, observe
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import END, FAILURE, OTHER, START, code
from plpkit._reader.values.numbers import read_numbers
from plpkit._utils.text import numbered
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


class EventRows(NamedTuple):
    """The failures and the ends of observation, indexed by their position in the table."""

    events: pd.DataFrame
    fleet: Roster
    clock: AgeClock
    layout: str
    within: float | None  # the time within which failures are one


def build_log(fleet: Roster) -> EventRows:
    """Return the failures and the ends of observation, with their ages."""
    every = log = _read_rows(fleet)
    roles, is_dated, needed = fleet.log, fleet.plan.is_dated, log["event"].to_numpy() != OTHER
    clock = DateClock(fleet, log) if is_dated else AgeClock(fleet)
    if roles.time:  # a frame would copy an array, and takes a series as it is
        log["time"] = pd.Series(clock.read(roles.time, fleet.system, needed), copy=False)
    else:
        log["time"] = log.groupby("system").cumcount() + 1.0
    log["start"] = 0.0
    if roles.time and roles.start:
        log["start"] = clock.read(roles.start, fleet.system, needed)
        roles.start.refuse((log["start"] < 0) & needed, ", which is before age 0. Correct it.")
    if not needed.all():
        # Other work may lack a time, or precede the installation. A negative gap is an end.
        is_tail = (log["time"] < 0) & (not is_dated)
        log = log[needed | is_tail | log["time"].between(log["start"], np.inf, "left")]

    layout = fleet.options.layout or find_layout(log, fleet)
    if is_dated and layout in ("gaps", "interval_lengths"):
        remedy = Remedy("layout", "ages", "instead")
        raise ReadError(f"The dates in {roles.time} cannot be gaps.", remedy)
    fleet.account.note(DESCRIPTIONS[layout])
    within = find_merge(log, layout, clock)
    log = add_idle_systems(apply_layout(log, layout, fleet), every, clock)
    log = observe(log, clock)
    is_told = {"since", "pauses"} & {*fleet.options.given} or START in every["event"].to_numpy()
    if isinstance(clock, DateClock) and not is_told:
        clock.doubt_early_years(log)
    return EventRows(log, fleet, clock, layout, within)


def _read_rows(fleet: Roster) -> pd.DataFrame:
    """Read all but the times, whose meaning depends on the rest."""
    roles, plan, size = fleet.log, fleet.plan, len(fleet.system)
    event: NDArray[Any] = np.full(size, FAILURE, np.int8)
    if roles.event:
        at_zero = roles.time.numbers() == 0 if roles.time and not plan.is_dated else event < 0
        is_filter = any(one.column is plan.log.event for one in plan.filters)
        event = read_events(roles.event, at_zero, fleet, is_filter)
        if is_filter:
            _doubt_windows(event, fleet)
    elif fleet.options.failure is not None:
        raise ReadError("No column of events was found.", Remedy("event", ..., "with its name"))
    event[(event == FAILURE) & ~fleet.is_kept] = OTHER
    event[is_idle := _names_idle_systems(fleet)] = OTHER
    count = _read_counts(roles.count, event, fleet) if roles.count else (event == FAILURE) * 1.0
    # Preventive work ends a spell as a failure does, and counts none.
    event[fleet.is_preventive], count[fleet.is_preventive] = FAILURE, 0.0
    grouped = np.zeros(size, np.bool_)
    if roles.grouped:
        grouped = roles.grouped.spread([code(c) in ("true", "1") for c in roles.grouped.distinct])
    fates = {Fate.NO_FAILURE: count == 0, Fate.END: event == END, Fate.START: event == START}
    fates |= {Fate.OTHER_WORK: (event == OTHER) & ~is_idle, Fate.PREVENTIVE: fleet.is_preventive}
    for fate, is_met in fates.items():
        fleet.account.mark(fate, roles.rows[is_met])
    columns = {"row": roles.rows, "system": fleet.system, "event": event, "count": count}
    return pd.DataFrame(columns | {"grouped": grouped}, copy=False)


def _doubt_windows(event: IntArray, fleet: Roster) -> None:
    """Turn starts and ends into other work, in place, if they do not enclose the failures."""
    is_mark, time = ((event == START) | (event == END)) & ~fleet.is_kept, fleet.log.time
    is_mixed = is_mark.any() and OTHER in event and fleet.options.layout != "gaps"
    if not (is_mixed and time) or time.scale is None:
        return
    events = event[rows := is_mark | ((event == FAILURE) & fleet.is_kept)]
    before = previous(events, fleet.system[rows], time.scale[rows], np.array([1, 2, 0, 0])[events])
    # A start comes first or after an end, and nothing else follows an end.
    if np.where(events == START, (before == FAILURE) | (before == START), before == END).any():
        cause = f"The starts and ends in {fleet.log.event} do not enclose the failures, so they"
        remedy = Remedy("event", False, "if that is what they are")
        fleet.account.warn(f"{cause} were left out as other work.", remedy)
        event[is_mark] = OTHER


def _names_idle_systems(fleet: Roster) -> BoolArray:
    """Mark the rows with no time that are their system's only one: it never failed."""
    roles = fleet.log
    if not (roles.time and roles.system) or roles.event or roles.count or roles.time.filled.all():
        return np.zeros(len(fleet.system), np.bool_)
    is_idle = ~roles.time.filled & fleet.is_kept & (np.bincount(fleet.system)[fleet.system] == 1)
    if is_idle.any():
        idle = fleet.named(fleet.system[is_idle])
        cause = f"{roles.time.describe(is_idle)}, so {idle} counted as running without failure."
        if roles.end:
            fleet.account.note(cause)
        elif fleet.plan.end is not None or fleet.register.system:
            fleet.account.warn(f"{cause} Fill in the time if there was one.")
    return is_idle


def _read_counts(column: Column, event: IntArray, fleet: Roster) -> FloatArray:
    """Return whole numbers. A start or an end of observation may leave its count empty."""
    if (is_blank := (event == FAILURE) & ~column.filled).any():
        is_plain = not fleet.log.event and column.kind not in ("cumulative count", "frequency")
        # Only where no row says 0 can a blank be the table's way to say it.
        if not (is_plain and column.sample) or 0 in column.numbers():
            column.refuse(is_blank, ". Fill it in, with 0 if there was no failure.")
        rows = numbered("row", column.rows[is_blank].tolist())
        cause = f"{column.describe(is_blank)}. No row has 0, so that was read as no failure"
        fleet.account.warn(f"{cause}, in {rows}. Fill in any count that is missing.")
    counts = read_numbers(column, column.filled & (event != OTHER))
    counts = np.where(event == OTHER, 0.0, np.nan_to_num(counts))
    is_bad = (counts < 0) | (counts >= 2**53) | (counts != np.floor(counts))
    column.refuse(is_bad, ", which is no number of failures. Correct it.")
    return counts
