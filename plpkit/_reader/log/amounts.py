"""Read what each repair cost, and how long its system was down."""

import numpy as np
import pandas as pd

from plpkit._data.calendar import counts_use
from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import greatest
from plpkit._reader.log.ages import in_unit_of
from plpkit._reader.log.build import Log
from plpkit._reader.log.dated import Dated
from plpkit._reader.log.fleet import Fleet
from plpkit._reader.options import Options
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates, holds_serials
from plpkit._reader.values.events import FAILURE
from plpkit._reader.values.numbers import NumberFormat, unit_in_cells
from plpkit._reader.vocabulary import unit_in
from plpkit._utils.text import count, numbered
from plpkit._utils.typing import BoolArray, FloatArray


def read_costs(log: Log, column: Column, numbers: NumberFormat, account: Account) -> FloatArray:
    """Return each event's cost, or NaN."""
    costs = numbers.read(column, _is_work(log.events, len(column)) & column.filled)
    costs = _by_event(log.events, costs)
    known = costs[log.events["event"] == FAILURE]
    credits, n_missing = count(int((known < 0).sum()), "credit"), np.isnan(known).sum()
    account.note(
        f"The costs add up to {np.nansum(known):,.2f}, with {credits} and {n_missing:,} missing."
    )
    return costs


def stops_clock(log: Log, fleet: Fleet) -> bool:
    """Tell whether the log's times are of use, and so leave out the time spent down already."""
    if log.clock.origins is not None:
        return False
    header = fleet.log.time.header if fleet.log.time else ""
    return log.layout == "gaps" or counts_use(log.clock.unit) or counts_use(header)


def read_downtime(
    log: Log, fleet: Fleet, numbers: NumberFormat, options: Options, account: Account
) -> FloatArray:
    """Return the length of each event's outage: NaN if it is not known, and inf if it is open."""
    column = fleet.log.downtime
    assert column is not None
    is_work = _is_work(log.events, len(column))
    needed = is_work & column.filled
    is_dated = isinstance(log.clock, Dated)
    if holds_dates(column) or (is_dated and holds_serials(column)):
        if not is_dated:
            raise ReadError(
                f"The dates of return in {column} need a log of dates.",
                Remedy("time", ..., "with the column of the dates of failure"),
                Remedy("downtime", ..., "with a column of durations"),
            )
        return _until_return(log, fleet, column, needed, account)
    lengths = numbers.read(column, needed, with_units=True)
    if (negative := needed & (lengths < 0)).any():
        raise column.refuse(negative, ", but no outage is negative. Correct it, or leave it empty.")
    if (is_blank := is_work & ~needed).any():
        account.note(f"No downtime is known for {numbered('row', column.rows[is_blank].tolist())}.")
    if stops_clock(log, fleet):
        account.note("The times leave out the time spent down, so the downtime is only recorded.")
        return _by_event(log.events, lengths)
    unit = unit_in_cells(column) or column.unit or unit_in(column.header)
    if unit is None and is_dated and options.unit is None:
        account.warn(
            f"Nothing gives the unit of {column}, so it was taken to be days.",
            Remedy("unit", ..., "with its unit, such as hours"),
        )
    account.note("The time spent down does not count as observed.")
    return _by_event(log.events, lengths) * in_unit_of(log.clock, unit, str(column))


def _until_return(
    log: Log, fleet: Fleet, column: Column, needed: BoolArray, account: Account
) -> FloatArray:
    events = log.events
    times, systems = events["time"].to_numpy(), events["system"].to_numpy()
    lengths = _by_event(events, log.clock.read(column, fleet.system, needed)) - times
    if not any(":" in shape.text for shape in column.shapes):
        # A return without a time of day may be on the day of the failure.
        lengths[(lengths < 0) & (lengths > -in_unit_of(log.clock, "days", ""))] = 0.0
    if (early := lengths < 0).any():
        raise column.refuse(
            pd.Series(early, events.index), ", before that outage began. Correct it."
        )
    is_work = (events["event"] == FAILURE).to_numpy()
    is_blank = is_work & np.isnan(lengths)
    is_open = is_blank & (times >= greatest(times[is_work], systems[is_work], len(fleet))[systems])
    if (is_lost := is_blank & ~is_open).any():
        account.warn(
            f"There is no return in {numbered('row', events['row'][is_lost].tolist())}, though the "
            "system ran again, so that time counts as observed. Fill in the date."
        )
    account.note("The time spent down does not count as observed.")
    if is_open.any():
        rows = numbered("row", events["row"][is_open].tolist())
        waited = (greatest(times, systems, len(fleet))[systems] - times)[is_open].max()
        cause = f"With no return in {rows}, the system counts as down until the end."
        if waited > 2 * np.nanmax(lengths, initial=0.0):
            account.warn(f"{cause} That is far longer than any other outage: fill in any return.")
        else:
            account.note(cause)
    return np.where(is_open, np.inf, lengths)


def _is_work(events: pd.DataFrame, size: int) -> BoolArray:
    """Mark the table's rows that are repairs or preventive work in the data."""
    is_work = np.zeros(size, np.bool_)
    is_work[events.index[events["event"] == FAILURE]] = True
    return is_work


def _by_event(events: pd.DataFrame, values: FloatArray) -> FloatArray:
    return np.where(events["event"] == FAILURE, values[events.index], np.nan)
