"""Read what each event has besides its time: its mode, its cost and its outage."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.calendar import counts_use
from plpkit._data.context import Fixes
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import greatest, has_rows
from plpkit._reader.log.build import EventRows
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import parse_hours
from plpkit._reader.values.events import END, FAILURE
from plpkit._reader.values.fixes import read_fixes
from plpkit._reader.values.labels import read_labels
from plpkit._reader.values.numbers import read_numbers, unit_in_cells
from plpkit._reader.vocabulary import unit_in, words
from plpkit._utils.text import count, numbered
from plpkit._utils.typing import BoolArray, FloatArray


def read_modes(log: EventRows) -> tuple[NDArray[Any] | None, Fixes | None]:
    """Return each row's mode, and the fixes. A fault in fixes not asked for is only a warning."""
    rows, roles, options, account = log.events, log.fleet.log, log.fleet.options, log.fleet.account
    is_asked = bool(options.classification or options.effectiveness)
    if roles.mode is None or (rows["grouped"].any() and not (options.mode or is_asked)):
        return None, None
    failed = ((rows["count"] > 0) & (rows["event"] != END)).to_numpy()
    modes = np.full(len(rows), None)
    if not failed.any():
        return modes, None
    mode = roles.mode.take(positions := rows.index[failed].to_numpy())
    if options.classification is not False:
        classes = roles.classification and roles.classification.take(positions)
        ratings = roles.effectiveness and roles.effectiveness.take(positions)
        try:
            modes[failed], fixes = read_fixes(mode, classes, ratings, account)
            return modes, fixes
        except ReadError as error:
            if is_asked:
                raise
            cause = f"The fixes were not read, so they cannot be projected. {error.cause}"
            account.warn(cause, Remedy("classification", False, "to do without them"))
            if not options.mode:
                return None, None
    modes[failed] = read_labels(mode, account)
    return modes, None


def read_costs(log: EventRows, column: Column) -> FloatArray:
    """Return each event's cost, or NaN."""
    costs = _by_event(log, read_numbers(column, _is_work(log) & column.filled))
    known = costs[log.events["event"] == FAILURE]
    odd = f"{count(int((known < 0).sum()), 'credit')} and {np.isnan(known).sum():,} missing"
    log.fleet.account.note(f"The costs add up to {np.nansum(known):,.2f}, with {odd}.")
    return costs


def stops_clock(log: EventRows) -> bool:
    """Tell whether the log's times are of use, and so leave out the time spent down already."""
    header = log.fleet.log.time.header if log.fleet.log.time else ""
    is_use = log.layout == "gaps" or counts_use(log.clock.unit) or counts_use(header)
    return is_use and log.clock.origins is None


def read_downtime(log: EventRows, column: Column) -> FloatArray:
    """Return the length of each event's outage: NaN if it is not known, and inf if it is open."""
    account, is_dated = log.fleet.account, log.fleet.plan.is_dated
    needed = (is_work := _is_work(log)) & column.filled
    if column.holds_dates and not is_dated:
        remedies = [Remedy("time", ..., "with the column of the dates of failure")]
        remedies += [Remedy("downtime", ..., "with a column of durations")]
        raise ReadError(f"The dates of return in {column} need a log of dates.", *remedies)
    unit = column.unit or unit_in(column.header)
    if re.search(r"(?:\b|time|duration)(?:ms|msecs?|millis\w*)\b", column.words):
        unit = "milliseconds"
    stated = log.fleet.log.downtime_unit
    if column.holds_dates or (is_dated and not (unit or stated) and column.holds_serials):
        return _until_return(log, column, needed)
    lengths, own = read_numbers(column, needed, with_units=True), unit_in_cells(column)
    unit = own or unit
    if stated and not own:
        hours = stated.spread(parse_hours([f"1 {words(cell)}" for cell in stated.distinct]))
        stated.refuse(needed & np.isnan(hours), ". Give the unit of that downtime, such as h.")
        account.note(f"The units of the downtime are in {stated}.")
        lengths, unit = lengths * hours, "hours"
    column.refuse(needed & (lengths < 0), ", but no outage is negative. Correct it, or empty it.")
    if (is_blank := is_work & ~needed).any():
        account.note(f"No downtime is known for {numbered('row', column.rows[is_blank].tolist())}.")
    if stops_clock(log):
        account.note("The times leave out the time spent down, so the downtime is only recorded.")
        return _by_event(log, lengths)
    lengths, unit = (lengths / 1000, "seconds") if unit == "milliseconds" else (lengths, unit)
    if unit is None and is_dated and log.fleet.options.unit is None:
        remedy = Remedy("unit", ..., "with its unit, such as hours")
        account.warn(f"Nothing gives the unit of {column}, so it was taken to be days.", remedy)
    account.note("The time spent down does not count as observed.")
    return _by_event(log, lengths) * log.clock.length_of(unit, str(column))


def _until_return(log: EventRows, column: Column, needed: BoolArray) -> FloatArray:
    events, fleet, account = log.events, log.fleet, log.fleet.account
    times, systems = events["time"].to_numpy(), events["system"].to_numpy()
    lengths = _by_event(log, log.clock.read(column, fleet.system, needed)) - times
    if not column.stamps.has_clock:  # the return may be on the day of the failure
        lengths[(lengths < 0) & (lengths > -log.clock.length_of("days"))] = 0.0
    column.refuse(pd.Series(lengths < 0, events.index), ", before that outage began. Correct it.")
    is_blank = (is_work := (events["event"] == FAILURE).to_numpy()) & np.isnan(lengths)
    is_open = is_blank & (times >= greatest(times[is_work], systems[is_work], len(fleet))[systems])
    if lost := events["row"][is_blank & ~is_open].tolist():
        cause = f"There is no return in {numbered('row', lost)}, though the system ran again"
        account.warn(f"{cause}, so that time counts as observed. Fill in the date.")
    account.note("The time spent down does not count as observed.")
    if rows := events["row"][is_open].tolist():
        waited = (greatest(times, systems, len(fleet))[systems] - times)[is_open].max()
        cause = f"With no return in {numbered('row', rows)}, the system counts as down to the end."
        if waited > 2 * np.nanmax(lengths, initial=0.0):
            account.warn(f"{cause} That is far longer than any other outage: fill in any return.")
        else:
            account.note(cause)
    return np.where(is_open, np.inf, lengths)


def _is_work(log: EventRows) -> BoolArray:
    """Mark the table's rows that are repairs or preventive work in the data."""
    return has_rows(log.events.index[log.events["event"] == FAILURE], len(log.fleet.system))


def _by_event(log: EventRows, values: FloatArray) -> FloatArray:
    return np.where(log.events["event"] == FAILURE, values[log.events.index], np.nan)
