"""Turn the log of events into FailureData, with its covariates, modes, costs and outages."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from plpkit._data import FailureData
from plpkit._data.calendar import SECONDS, Calendar, counts_use
from plpkit._data.context import Context, Fixes
from plpkit._data.covariates import is_categorical, plain_values
from plpkit._data.outages import settle
from plpkit._data.table import Events
from plpkit._reader.account import Account, Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import greatest, has_rows
from plpkit._reader.log.ages import in_unit_of
from plpkit._reader.log.build import EventRows
from plpkit._reader.log.dated import Dated
from plpkit._reader.log.fleet import Roster
from plpkit._reader.log.windows import find_retired, retirement_ages
from plpkit._reader.options import LAST, Options
from plpkit._reader.roles.plan import Roles
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates, holds_serials
from plpkit._reader.values.events import END, FAILURE
from plpkit._reader.values.fixes import read_fixes
from plpkit._reader.values.labels import read_attribute, read_covariate, read_labels
from plpkit._reader.values.numbers import NumberFormat, unit_in_cells
from plpkit._reader.vocabulary import unit_in
from plpkit._utils.frames import as_pandas
from plpkit._utils.text import count, numbered
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_STANDARD = ("system", "time", "event", "count", "start", "grouped")
_MARKS = ("mode", "cost", "downtime")


def as_failure_data(
    log: EventRows, fleet: Roster, options: Options, account: Account
) -> FailureData:
    """Return the data, whose checks name the rows as the spreadsheet does."""
    rows, roles = log.events, fleet.log
    is_end, start = (rows["event"] == END).to_numpy(), rows["start"].to_numpy()
    if roles.count and (several := is_end & (rows["count"] > 1)).any():
        raise ReadError(
            f"Row {rows['row'][several].iloc[0]} ends observation but has a count above 1. "
            "Give each system its own end row, and failures a row with event 1."
        )
    covariates = _read_covariates(log, fleet, account)
    modes, fixes = _read_modes(log, roles, options, account)

    # Systems that were never in service while the records ran get no label.
    is_used = has_rows(system := rows["system"].to_numpy(), len(fleet))
    count = rows["count"].to_numpy(np.int64, copy=True)
    count[is_end] = 0
    events = Events(
        system=system if is_used.all() else (np.cumsum(is_used) - 1)[system],
        labels=fleet.names[is_used],
        time=rows["time"].to_numpy() + 0.0,
        count=count,
        is_end=is_end,
        entry=start if start.any() else None,
        grouped=rows["grouped"].to_numpy(copy=True) if rows["grouped"].any() else None,
        covariates=list(covariates.values()),
        row_names=rows["row"].to_numpy(),
        modes=modes,
        origins=None if log.clock.origins is None else log.clock.origins[is_used],
        zone=log.clock.zone,
        preventive=fleet.is_preventive[rows.index] & ~is_end if fleet.is_preventive.any() else None,
        cost=read_costs(log, roles.cost, roles.numbers, account) if roles.cost else None,
        downtime=read_downtime(log, fleet, options, account) if roles.downtime else None,
    )
    context = Context(
        retired=find_retired(rows, fleet, log.clock)[is_used],
        size=None if options.size is None else [*covariates][-1],
        fixes=fixes and (fixes.effectiveness, fixes.corrected),
        ends_are_known=any(end == LAST for end in options.ends if isinstance(end, str)),
    )
    if fleet.register:
        context = _with_register(context, fleet.register, fleet.entry, options.assets)
        context = _with_schedule(context, log, fleet, is_used)
    try:
        events, joined = settle(events, log.within, stops_clock=stops_clock(log, fleet))
        if joined:
            account.note(f"Joined to the one before: {numbered('row', sorted(joined))}.")
        account.mark(Fate.JOINED, joined)
        account.mark(Fate.FAILURE, events.row_names[events.count > 0])
        if events.grouped is not None:
            account.mark(Fate.INTERVAL, events.row_names[events.grouped])
        return FailureData._from_events(events, tuple(covariates), log.clock.unit, context)
    except ValueError as error:
        message = str(error) if roles.system else str(error).replace("System 0", "The system")
        if roles.event and " end" in message:
            swapped = Remedy("failure", ..., f"if {roles.event} was read the wrong way round")
            raise ReadError(message, swapped) from None
        raise ReadError(message) from None


def _with_register(context: Context, register: Roles, rows: IntArray, source: Any) -> Context:
    """Add these rows of the register, as text and with their types. A row of -1 is blank."""
    # A table in memory has types, which its cells as text do not show.
    frame = frame if isinstance(frame := as_pandas(source), pd.DataFrame) else pd.DataFrame()
    given = {str(name): values for name, values in frame.items()}
    text, typed = {}, {}
    for column in register.columns():
        name = str(column.name)
        is_text = name in given and infer_dtype(plain_values(given[name])) == "string"
        numbers = register.numbers._replace(decimal=column.style.decimal)
        values = pd.Series(read_attribute(column, numbers, is_text))
        if name in given and given[name].dtype.kind in "fM" and values.dtype != bool:
            with suppress(ValueError):  # a column that nothing may use must not stop the read
                values = values.astype(given[name].dtype)
        text[name] = np.array([*column.cells.strings(), ""], object)[rows]
        typed[name] = plain_values(values.reindex(rows))
    roles = register.system, register.start, register.end
    names = [str(column.name) for column in register.columns() if column not in roles]
    categorical = [x for x in names if x in given and is_categorical(given[x])]
    coded = [str(column.name) for column in register.measures]
    return context._replace(
        register=text,
        attributes=typed,
        attribute_names=tuple(names),
        categorical=tuple(x for x in categorical if x not in coded or typed[x].dtype == object),
    )


def _with_schedule(context: Context, log: EventRows, fleet: Roster, is_used: BoolArray) -> Context:
    """Keep the register's rows of the systems observed, and any dates beyond the log's end."""
    text, typed = context.register or {}, context.attributes or {}
    if (origins := log.clock.origins) is not None:
        calendar = Calendar(origins, SECONDS[str(log.clock.unit)])
        end = calendar.dates(log.events["time"], log.events["system"].to_numpy()).max()
        with np.errstate(invalid="ignore"):
            leaves = calendar.dates(retirement_ages(fleet, log.clock), slice(None))
        if (rows := np.where(is_used, leaves > end, origins >= end)).any():
            enters = np.where(is_used, np.datetime64("NaT", "ms"), origins)
            attributes = {name: typed[name][rows] for name in context.attribute_names}
            context = context._replace(
                schedule=(fleet.names[rows], enters[rows], leaves[rows], attributes)
            )
    text, typed = ({name: x[is_used] for name, x in each.items()} for each in (text, typed))
    return context._replace(register=text, attributes=typed)


def _read_modes(
    log: EventRows, roles: Roles, options: Options, account: Account
) -> tuple[NDArray[Any] | None, Fixes | None]:
    """Return each row's mode, and the fixes. A fault in fixes not asked for is only a warning."""
    rows = log.events
    is_asked = bool(options.classification or options.effectiveness)
    if roles.mode is None or (rows["grouped"].any() and not (options.mode or is_asked)):
        return None, None
    modes = np.full(len(rows), None)
    failed = ((rows["count"] > 0) & (rows["event"] != END)).to_numpy()
    if not failed.any():
        return modes, None
    positions = rows.index[failed].to_numpy()
    mode, fixes = roles.mode.take(positions), None
    if options.classification is not False:
        classes = roles.classification.take(positions) if roles.classification else None
        ratings = roles.effectiveness.take(positions) if roles.effectiveness else None
        try:
            modes[failed], fixes = read_fixes(mode, classes, ratings, account)
            return modes, fixes
        except ReadError as error:
            if is_asked:
                raise
            account.warn(
                f"The fixes were not read, so they cannot be projected. {error.cause}",
                Remedy("classification", False, "to do without them"),
            )
            if not options.mode:
                return None, None
    modes[failed] = read_labels(mode, account)
    return modes, None


def _read_covariates(log: EventRows, fleet: Roster, account: Account) -> dict[str, NDArray[Any]]:
    """Read the covariates in the rows that are used, so that a gap elsewhere does no harm."""
    found: dict[str, NDArray[Any]] = {}
    system = log.events["system"].to_numpy()
    tables = [*filter(None, (fleet.log, fleet.register))]
    sizes = [table.size for table in tables if table.size]
    for column in [*(each for table in tables for each in table.covariates), *sizes]:
        positions = fleet.entry[system] if column.place else log.events.index.to_numpy()
        if (positions < 0).any():
            lacking = fleet.named(system[positions < 0])
            raise ReadError(
                f"There is no row for {lacking} in the table with {column}, and so no covariate. "
                "Give each a row, or put the covariate in a register of all systems."
            )
        numbers = fleet.table_of(column).numbers
        name = column.header or f"column {column.number}"
        values = read_covariate(column.take(positions), numbers, account)
        is_standard = name in _STANDARD or (name in _MARKS and getattr(fleet.log, name))
        if name in found or (is_standard and values.dtype != object):
            raise ReadError(f"The covariate in {column} needs a name of its own. Rename it.")
        found[name] = values
    return found


def read_costs(
    log: EventRows, column: Column, numbers: NumberFormat, account: Account
) -> FloatArray:
    """Return each event's cost, or NaN."""
    costs = numbers.read(column, _is_work(log.events, len(column)) & column.filled)
    costs = _by_event(log.events, costs)
    known = costs[log.events["event"] == FAILURE]
    credits, n_missing = count(int((known < 0).sum()), "credit"), np.isnan(known).sum()
    account.note(
        f"The costs add up to {np.nansum(known):,.2f}, with {credits} and {n_missing:,} missing."
    )
    return costs


def stops_clock(log: EventRows, fleet: Roster) -> bool:
    """Tell whether the log's times are of use, and so leave out the time spent down already."""
    if log.clock.origins is not None:
        return False
    header = fleet.log.time.header if fleet.log.time else ""
    return log.layout == "gaps" or counts_use(log.clock.unit) or counts_use(header)


def read_downtime(log: EventRows, fleet: Roster, options: Options, account: Account) -> FloatArray:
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
    lengths = fleet.log.numbers.read(column, needed, with_units=True)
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
    log: EventRows, fleet: Roster, column: Column, needed: BoolArray, account: Account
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
    return has_rows(events.index[events["event"] == FAILURE], size)


def _by_event(events: pd.DataFrame, values: FloatArray) -> FloatArray:
    return np.where(events["event"] == FAILURE, values[events.index], np.nan)
